"""The tables of a vector set for the receiver, the transmitter or the decoder."""

from pathlib import Path
from typing import Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError, naming
from sosd_model.fixed.formats import Format
from sosd_model.vectors.exchanges import COUNTS, Exchange, PacketVectors, input_word
from sosd_model.vectors.set_files import (
    DESIGN,
    MANIFEST,
    Table,
    description_texts,
    read_design,
    read_manifest,
)

TABLES: Final = ("exchanges", "input", "output")
#: A line of exchanges.hex holds these, and then the top's `COUNTS`.
EXCHANGE_COLUMNS: Final = ("beats", "silence", "outputs")

_MOST_SILENCE: Final = 1 << 28


def _tables(config: Config, top: str) -> dict[str, Table]:
    columns, (word, lanes) = (*EXCHANGE_COLUMNS, *COUNTS[top]), input_word(config, top)
    return {
        "exchanges": Table(Format(32, signed=False), len(columns), " ".join(columns)),
        "input": Table(word, lanes + 1, "a beat: tdata, lane 0 first, and then tlast"),
        "output": Table(Format(8, signed=False), 3, "a beat: tdata, tuser and tlast"),
    }


def exchange_words(exchange: Exchange) -> dict[str, Ints]:
    """What an exchange adds to each table, one line a row."""
    sizes = len(exchange.given), exchange.silence, len(exchange.output)
    return {
        "exchanges": np.array([[*sizes, *exchange.counts.values()]]),
        "input": np.column_stack([exchange.given, exchange.given_last]),
        "output": exchange.output,
    }


def texts(vectors: PacketVectors) -> dict[str, str]:
    names = [exchange.name for exchange in vectors.exchanges]
    words = [exchange_words(exchange) for exchange in vectors.exchanges]
    return {
        f"{name}.hex": table.text(names, (part[name] for part in words), padded=name == "input")
        for name, table in _tables(vectors.design.config, vectors.top).items()
    } | description_texts(vectors.design, vectors.top, names)


def read(folder: Path) -> PacketVectors:
    manifest, design = read_manifest(folder / MANIFEST), read_design(folder / DESIGN)
    top, names = manifest["input"], manifest["frames"]
    with naming(folder / DESIGN):
        tables = _tables(design.config, top)
    lines = np.vstack(tables["exchanges"].read(folder / "exchanges.hex", [1] * len(names))).tolist()
    inputs = tables["input"].read(folder / "input.hex", [line[0] for line in lines])
    outputs = tables["output"].read(folder / "output.hex", [line[2] for line in lines])
    exchanges = []
    for name, line, given, output in zip(names, lines, inputs, outputs, strict=True):
        if not len(given) or not given[-1, -1] or line[1] > _MOST_SILENCE:
            raise InputError(
                f"{folder}: {name!r} needs input that ends in tlast, "
                f"and at most {_MOST_SILENCE} clocks of silence"
            )
        counts = dict(zip(COUNTS[top], line[len(EXCHANGE_COLUMNS) :], strict=True))
        exchanges.append(Exchange(name, given[:, :-1], given[:, -1] != 0, line[1], output, counts))
    return PacketVectors(design, top, tuple(exchanges))
