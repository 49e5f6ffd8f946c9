"""A vector set on disk: a manifest, its design, and tables of hex words that `$readmemh` reads."""

import json
import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError, naming, one_of
from sosd_model.files.atomic import SIGNATURE, require_replaceable, write_text
from sosd_model.files.design_file import design_text, read_design_values
from sosd_model.files.text import read_text
from sosd_model.fixed.detector import Detection
from sosd_model.fixed.formats import Format, llr_format, node_format, sample_format, z_format
from sosd_model.settings import (
    Design,
    Settings,
    make_design,
    no_limit_words,
    setting_words,
)
from sosd_model.vectors.frames import Change, Frame, Vectors

FORMAT_VERSION: Final = 1
MANIFEST: Final = "vectors.toml"
DESIGN: Final = "design.toml"

#: The words on a line of frames.hex. The settings come twice: at the start, and after the change.
SETTINGS_COLUMNS: Final = ("clip", "stop", "budget", "z_gain", "z_shift")
FRAME_COLUMNS: Final = ("beats", "symbols", "truncated", "saturations", "change_after")

_COMMENT = re.compile(r"//.*")
_WORD = re.compile(r"[0-9a-fA-F]+")


@dataclass(frozen=True)
class _Table:
    word: Format
    columns: int
    line: str


def settings_columns(config: Config) -> tuple[str, ...]:
    return SETTINGS_COLUMNS if config.takes_z else (*SETTINGS_COLUMNS, "memory")


def _tables(config: Config) -> dict[str, _Table]:
    columns = [*FRAME_COLUMNS, *2 * settings_columns(config)]
    bit = Format(1, signed=False)
    return {
        "frames": _Table(Format(60, signed=False), len(columns), f"a frame: {' '.join(columns)}"),
        "samples": _Table(sample_format(config), config.lanes, "a beat: ADC codes, lane 0 first"),
        "z": _Table(z_format(config), config.block_size, "a symbol i: z(i-1,i) to z(i-L,i)"),
        "llr": _Table(llr_format(config), 1, "a symbol: its LLR"),
        "decisions": _Table(bit, 1, "a symbol: 0 for +1, 1 for -1"),
        "nodes": _Table(node_format(config), 1, "a block: C_SD"),
        "flags": _Table(bit, 2, "a block: stopped, cut off"),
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


def vector_texts(vectors: Vectors) -> dict[str, str]:
    """The files of a set, by name."""
    config = vectors.design.config
    words = [frame_words(frame, config) for frame in vectors.frames]
    texts = {}
    for name, table in _tables(config).items():
        if name not in words[0]:
            continue
        lines = [
            f"// {SIGNATURE} vectors, format {FORMAT_VERSION}. Words are {table.word}.",
            f"// A line is {table.line}",
        ]
        for number, frame in enumerate(vectors.frames):
            lines.append(f"// frame {number}: {json.dumps(frame.name)}")
            lines += _hex_lines(words[number][name], table.word, padded=name != "frames")
        texts[f"{name}.hex"] = "\n".join(lines) + "\n"
    return texts | {DESIGN: design_text(vectors.design), MANIFEST: _manifest(vectors)}


def _hex_lines(rows: Ints, word: Format, padded: bool) -> Iterable[str]:
    line = " ".join([f"%0{-(-word.bits // 4) if padded else 1}x"] * rows.shape[1])
    return (line % tuple(row) for row in (rows.astype(np.int64) % (1 << word.bits)).tolist())


def _manifest(vectors: Vectors) -> str:
    lines = [
        f"# {SIGNATURE} vectors",
        f"format = {FORMAT_VERSION}",
        f'input = "{"samples" if vectors.has_samples else "z"}"',
        "frames = [",
        *(f"    {json.dumps(frame.name, ensure_ascii=False)}," for frame in vectors.frames),
        "]",
    ]
    return "\n".join(lines) + "\n"


def require_writable(folder: Path) -> None:
    """Refuse a folder in which a set would replace files that are not ours."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} exists and is not a folder")
    for name in [MANIFEST, DESIGN, *(f"{table}.hex" for table in _tables(Config()))]:
        require_replaceable(folder / name)


def write_vectors(folder: Path, vectors: Vectors) -> list[Path]:
    """Write a set, or replace an earlier one. Other files in the folder are left alone."""
    require_writable(folder)
    texts = vector_texts(vectors)
    # The manifest goes first and comes back last, so a half-replaced set is no set.
    for name in (MANIFEST, "samples.hex"):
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


def read_vectors(folder: Path) -> Vectors:
    """Read a set as it stands. Nothing is recomputed."""
    manifest, design = _read_manifest(folder / MANIFEST), _read_design(folder / DESIGN)
    config, tables = design.config, _tables(design.config)

    def read(name: str, lengths: Sequence[int]) -> list[Ints]:
        rows = _read_table(folder / f"{name}.hex", tables[name], sum(lengths))
        return np.split(rows, np.cumsum(lengths)[:-1])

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


def _read_manifest(path: Path) -> dict[str, Any]:
    with naming(path):
        try:
            manifest = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(str(error)) from None
        if (version := manifest.get("format")) != FORMAT_VERSION:
            raise InputError(f"it has format {version!r}, and this release reads {FORMAT_VERSION}")
        one_of("input", manifest.get("input"), ("samples", "z"))
        names = manifest.get("frames")
        if not isinstance(names, list) or not names or not all(isinstance(n, str) for n in names):
            raise InputError("frames must be a list of one or more names")
    return manifest


def _read_design(path: Path) -> Design:
    values = read_design_values(path)
    with naming(path):
        design = make_design(values)
        if missing := [key for key in design.values() if key not in values]:
            raise InputError(f"it must set every key, and {missing[0]} is missing")
    return design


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


def _read_table(path: Path, table: _Table, lines: int) -> Ints:
    words, limit = [], 1 << table.word.bits
    with naming(path):
        text = read_text(path)
    for number, line in enumerate(_COMMENT.sub("", text).split("\n"), start=1):
        for word in line.split():
            if not _WORD.fullmatch(word) or (value := int(word, 16)) >= limit:
                problem = f"{word[:20]!r} is not a hex word of {table.word.bits} bits"
                raise InputError(f"{path}, line {number}: {problem}")
            words.append(value)
    if len(words) != lines * table.columns:
        raise InputError(f"{path} holds {len(words)} words, not {lines * table.columns}")
    rows = np.array(words, dtype=np.int64).reshape(lines, table.columns)
    return np.where(rows >= limit // 2, rows - limit, rows) if table.word.signed else rows
