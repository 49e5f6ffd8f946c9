"""Which tables hold a set's test cases. There is one for each stream, and an index."""

from dataclasses import dataclass, replace
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.formats import (
    Format,
    llr_format,
    node_format,
    prior_format,
    sample_format,
    z_format,
)
from sosd_model.settings import Design, Settings, no_limit_words, setting_words
from sosd_model.vectors.cases import Case, Change
from sosd_model.vectors.hex_tables import HexTable

#: The words on a line of frames.hex, in a design that adds none.
FRAME_COLUMNS: Final = ("beats", "symbols", "truncated", "saturations", "change_after")
SETTINGS_COLUMNS: Final = ("clip", "stop", "budget", "z_gain", "z_shift")

_MOST_SILENCE: Final = 1 << 28


@dataclass(frozen=True)
class Layout:
    """How the test cases of one set are stored.

    Attributes:
        kind: What the manifest calls their input.
        index: The table with a line for each case.
        tables: The index, and then a table for each stream.
        columns: The first words of the index: the streams' lengths, the case's `counts`, and its
            `silence` or `change_after`.
        settings: The words that follow them twice: at the case's start, and after its change.
    """

    kind: str
    index: str
    tables: dict[str, HexTable]
    columns: tuple[str, ...]
    settings: tuple[str, ...] = ()

    @property
    def reset_between(self) -> bool:
        """Whether each case starts from a reset. Those that store settings play back to back."""
        return not self.settings

    def words(self, case: Case, config: Config) -> dict[str, Ints]:
        """What a case adds to each table, one line a row."""
        change = case.change or Change(0, case.settings)
        named = {"beats": 0, "silence": case.silence, "change_after": change.after, **case.counts}
        named |= {self.tables[name].rows: len(rows) for name, rows in case.streams.items()}
        line = [named[column] for column in self.columns]
        for settings in (case.settings, change.settings):
            line += [setting_words(settings, config)[name] for name in self.settings]
        return {self.index: np.array([line]), **case.streams}

    def lengths(self, line: list[int], config: Config) -> dict[str, int]:
        """The rows of each stream, according to a line of the index."""
        named = dict(zip(self.columns, line, strict=False))
        named["blocks"] = -(-named.get("symbols", 0) // config.block_symbols)
        return {name: named[t.rows] for name, t in self.tables.items() if name != self.index}

    def case(self, name: str, line: list[int], streams: dict[str, Ints], design: Design) -> Case:
        """The case that was stored so. One that contradicts itself raises `InputError`."""
        counts = dict(zip(self.columns, line, strict=False))
        beats, symbols, _, silence, after = (
            counts.pop(key, 0) for key in ("beats", "symbols", "outputs", "silence", "change_after")
        )
        if self.reset_between:
            if not beats or not streams["input"][-1, -1] or silence > _MOST_SILENCE:
                most = f"at most {_MOST_SILENCE} clocks of silence"
                raise InputError(f"it needs input that ends in tlast, and {most}")
            return Case(name, design.settings, streams, counts, silence=silence)
        if "samples" in streams:
            if symbols != (beats - 1) // design.config.symbol_beats:
                raise InputError(f"{beats} beats do not make {symbols} information symbols")
            streams["samples"] = streams["samples"].astype(np.int8)
        elif beats or not symbols:
            raise InputError("a frame of z has no beats of samples, and at least one symbol")
        if counts["truncated"] > 1 or (after and after >= symbols):
            raise InputError("truncated must be 0 or 1, and change_after less than symbols")
        halves = np.array_split(line[len(self.columns) :], 2)
        first, then = (self._settings(half.tolist(), design) for half in halves)
        return Case(name, first, streams, counts, Change(after, then) if after else None)

    def _settings(self, words: list[int], design: Design) -> Settings:
        values: dict[str, Any] = dict(zip(self.settings, words, strict=True))
        for name, all_ones in no_limit_words(design.config).items():
            values[name] = None if values[name] >= all_ones else values[name]
        values["stop"] = {0: False, 1: True}.get(values["stop"], values["stop"])
        if "memory" in values:
            values["memory"] = 1 << min(values["memory"], 60)
        return Design(design.config, replace(design.settings, **values)).settings


def settings_columns(config: Config) -> tuple[str, ...]:
    return SETTINGS_COLUMNS if config.takes_z else (*SETTINGS_COLUMNS, "memory")


def frame_layout(kind: str, config: Config) -> Layout:
    """Frames of "samples" or of "z", with what leaves the correlator and the detector."""
    narrow = ("accumulator_saturations",) * config.accumulator_saturates
    narrow += ("metric_saturations",) * config.metric_saturates
    columns, settings = (*FRAME_COLUMNS[:-1], *narrow, FRAME_COLUMNS[-1]), settings_columns(config)
    line, lanes = columns + 2 * settings, config.lanes
    bit, wide = Format(1, signed=False), Format(60, signed=False)
    codes = HexTable(sample_format(config), lanes, "a beat: ADC codes, lane 0 first", "beats")
    priors = HexTable(prior_format(config), 1, "a symbol: its a-priori LLR")
    tables = {
        "frames": HexTable(wide, len(line), f"a frame: {' '.join(line)}", padded=False),
        **({"samples": codes} if kind == "samples" else {}),
        "z": HexTable(z_format(config), config.block_size, "a symbol i: z(i-1,i) to z(i-L,i)"),
        **({"prior": priors} if config.prior_bits else {}),
        "llr": HexTable(llr_format(config), 1, "a symbol: its LLR"),
        "decisions": HexTable(bit, 1, "a symbol: 0 for +1, 1 for -1"),
        "nodes": HexTable(node_format(config), 1, "a block: C_SD", "blocks"),
        "flags": HexTable(bit, 2, "a block: stopped, cut off", "blocks"),
    }
    return Layout(kind, "frames", tables, columns, settings)


def port_layout(
    top: str, word: Format, lanes: int, output: Format, counts: tuple[str, ...]
) -> Layout:
    """The beats at a top's two streams, and the stat_ ports named in `counts`. It suits any top."""
    columns, wide = ("beats", "silence", "outputs", *counts), Format(32, signed=False)
    tables = {
        "exchanges": HexTable(wide, len(columns), " ".join(columns), padded=False),
        "input": HexTable(word, lanes + 1, "a beat: tdata, lane 0 first, and then tlast", "beats"),
        "output": HexTable(output, 3, "a beat: tdata, tuser and tlast", "outputs", padded=False),
    }
    return Layout(top, "exchanges", tables, columns)


def frame_words(frame: Case, config: Config) -> dict[str, Ints]:
    """The first release's name for `Layout.words`."""
    return frame_layout("samples", config).words(frame, config)
