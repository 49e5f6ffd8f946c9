"""Writing and reading vector sets, with the tables of those that end in LLRs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.files.atomic import require_replaceable, write_text
from sosd_model.fixed.detector import Detection
from sosd_model.fixed.formats import Format, llr_format, node_format, sample_format, z_format
from sosd_model.settings import (
    Design,
    Settings,
    no_limit_words,
    setting_words,
)
from sosd_model.vectors import packet_set
from sosd_model.vectors.exchanges import PACKET_TOPS, PacketVectors
from sosd_model.vectors.frames import Change, Frame, Vectors
from sosd_model.vectors.set_files import (
    DESIGN,
    MANIFEST,
    Table,
    description_texts,
    read_design,
    read_manifest,
)

AnyVectors = Vectors | PacketVectors

#: The words on a line of frames.hex. The settings come twice: at the start, and after the change.
SETTINGS_COLUMNS: Final = ("clip", "stop", "budget", "z_gain", "z_shift")
FRAME_COLUMNS: Final = ("beats", "symbols", "truncated", "saturations", "change_after")


def settings_columns(config: Config) -> tuple[str, ...]:
    return SETTINGS_COLUMNS if config.takes_z else (*SETTINGS_COLUMNS, "memory")


def _tables(config: Config) -> dict[str, Table]:
    columns = [*FRAME_COLUMNS, *2 * settings_columns(config)]
    bit = Format(1, signed=False)
    return {
        "frames": Table(Format(60, signed=False), len(columns), f"a frame: {' '.join(columns)}"),
        "samples": Table(sample_format(config), config.lanes, "a beat: ADC codes, lane 0 first"),
        "z": Table(z_format(config), config.block_size, "a symbol i: z(i-1,i) to z(i-L,i)"),
        "llr": Table(llr_format(config), 1, "a symbol: its LLR"),
        "decisions": Table(bit, 1, "a symbol: 0 for +1, 1 for -1"),
        "nodes": Table(node_format(config), 1, "a block: C_SD"),
        "flags": Table(bit, 2, "a block: stopped, cut off"),
    }


def frame_words(frame: Frame, config: Config) -> dict[str, Ints]:
    """What a frame adds to each table, one line a row."""
    found, change = frame.detection, frame.change or Change(0, frame.settings)
    beats = 0 if frame.samples is None else len(frame.samples)
    line = [beats, len(frame.z), int(frame.truncated), frame.saturations, change.after]
    for settings in (frame.settings, change.settings):
        line += setting_words(settings, config).values()
    return {
        "frames": np.array([line]),
        **({} if frame.samples is None else {"samples": frame.samples}),
        "z": frame.z,
        "llr": found.llr[:, None],
        "decisions": (found.signs < 0).astype(np.int8)[:, None],
        "nodes": found.nodes[:, None],
        "flags": np.column_stack([found.stopped, found.cut_off]).astype(np.int8),
    }


def vector_texts(vectors: AnyVectors) -> dict[str, str]:
    """The files of a set, by name."""
    if isinstance(vectors, PacketVectors):
        return packet_set.texts(vectors)
    config, names = vectors.design.config, [frame.name for frame in vectors.frames]
    words = [frame_words(frame, config) for frame in vectors.frames]
    texts = {
        f"{name}.hex": table.text(names, (part[name] for part in words), padded=name != "frames")
        for name, table in _tables(config).items()
        if name in words[0]
    }
    return texts | description_texts(
        vectors.design, "samples" if vectors.has_samples else "z", names
    )


_FILES = (MANIFEST, DESIGN, *(f"{name}.hex" for name in (*_tables(Config()), *packet_set.TABLES)))


def require_writable(folder: Path) -> None:
    """Refuse a folder in which a set would replace files that are not ours."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} exists and is not a folder")
    for name in _FILES:
        require_replaceable(folder / name)


def write_vectors(folder: Path, vectors: AnyVectors) -> list[Path]:
    """Write a set, or replace an earlier one. Other files in the folder are left alone."""
    require_writable(folder)
    texts = vector_texts(vectors)
    # The manifest goes first and comes back last, so a half-replaced set is no set.
    for name in (MANIFEST, *(name for name in _FILES if name not in texts)):
        (folder / name).unlink(missing_ok=True)
    for name, text in texts.items():
        write_text(folder / name, text)
    return [folder / name for name in texts]


def find_sets(folder: Path) -> list[Path]:
    """The folder if it is a set, or else the sets directly inside it."""
    if (folder / MANIFEST).is_file():
        return [folder]
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder of vectors")
    sets = sorted({path.parent for path in folder.glob("*/*.hex")})
    if not sets:
        raise InputError(f"{folder} holds no {MANIFEST}, nor any folder of vectors")
    return sets


def read_set(folder: Path) -> AnyVectors:
    """Read a set for any top, as it stands. Nothing is recomputed."""
    for_packets = read_manifest(folder / MANIFEST)["input"] in PACKET_TOPS
    return packet_set.read(folder) if for_packets else read_vectors(folder)


def read_vectors(folder: Path) -> Vectors:
    """Read a set of samples or of z."""
    manifest, design = read_manifest(folder / MANIFEST), read_design(folder / DESIGN)
    config, tables = design.config, _tables(design.config)

    def read(name: str, lengths: Sequence[int]) -> list[Ints]:
        return tables[name].read(folder / f"{name}.hex", lengths)

    lines = [rows[0].tolist() for rows in read("frames", [1] * len(manifest["frames"]))]
    beats, symbols = [line[0] for line in lines], [line[1] for line in lines]
    blocks = [-(-count // config.block_symbols) for count in symbols]
    has_samples = manifest["input"] == "samples"
    samples = read("samples", beats) if has_samples else None
    z, llr, decisions = (read(name, symbols) for name in ("z", "llr", "decisions"))
    nodes, flags = read("nodes", blocks), read("flags", blocks)

    frames = []
    for n, (name, line) in enumerate(zip(manifest["frames"], lines, strict=True)):
        truncated, saturations, after = line[2:5]
        try:
            _check_lengths(line, has_samples, config)
            halves = np.array_split(line[len(FRAME_COLUMNS) :], 2)
            first, then = (_settings(half.tolist(), design) for half in halves)
        except InputError as error:
            raise InputError(f"{folder / 'frames.hex'}: frame {n}: {error}") from None
        signs, (stopped, cut_off) = 1 - 2 * decisions[n][:, 0], flags[n].T.astype(bool)
        found = Detection(signs, llr[n][:, 0], nodes[n][:, 0], stopped, cut_off)
        change = Change(after, then) if after else None
        codes = samples[n].astype(np.int8) if samples else None
        frames.append(Frame(name, first, change, codes, z[n], saturations, bool(truncated), found))
    return Vectors(design, tuple(frames))


def _check_lengths(line: list[int], has_samples: bool, config: Config) -> None:
    beats, symbols, truncated, _, after = line[: len(FRAME_COLUMNS)]
    if has_samples and symbols != (beats - 1) // config.symbol_beats:
        raise InputError(f"{beats} beats do not make {symbols} information symbols")
    if not has_samples and (beats or not symbols):
        raise InputError("a frame of z has no beats of samples, and at least one symbol")
    if truncated > 1 or (after and after >= symbols):
        raise InputError("truncated must be 0 or 1, and change_after less than symbols")


def _settings(words: list[int], design: Design) -> Settings:
    config = design.config
    values: dict[str, Any] = dict(zip(settings_columns(config), words, strict=True))
    for name, all_ones in no_limit_words(config).items():
        values[name] = None if values[name] >= all_ones else values[name]
    values["stop"] = {0: False, 1: True}.get(values["stop"], values["stop"])
    if "memory" in values:
        values["memory"] = 1 << min(values["memory"], 60)
    return Design(config, replace(design.settings, **values)).settings
