"""What every vector set has on disk: a manifest, a design, and hex tables for `$readmemh`."""

import json
import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import InputError, naming, one_of
from sosd_model.files.atomic import SIGNATURE
from sosd_model.files.design_file import design_text, read_design_values
from sosd_model.files.text import read_text
from sosd_model.fixed.formats import Format
from sosd_model.settings import Design, make_design
from sosd_model.vectors.exchanges import PACKET_TOPS

FORMAT_VERSION: Final = 1
MANIFEST: Final = "vectors.toml"
DESIGN: Final = "design.toml"

_COMMENT = re.compile(r"//.*")
_WORD = re.compile(r"[0-9a-fA-F]+")


@dataclass(frozen=True)
class Table:
    """A file of hex words. `line` says what one line holds."""

    word: Format
    columns: int
    line: str

    def text(self, names: Iterable[str], parts: Iterable[Ints], padded: bool = True) -> str:
        """The rows of each frame, under its name."""
        lines = [
            f"// {SIGNATURE} vectors, format {FORMAT_VERSION}. Words are {self.word}.",
            f"// A line is {self.line}",
        ]
        form = " ".join([f"%0{-(-self.word.bits // 4) if padded else 1}x"] * self.columns)
        for number, (name, rows) in enumerate(zip(names, parts, strict=True)):
            lines.append(f"// frame {number}: {json.dumps(name)}")
            words = rows.astype(np.int64) % (1 << self.word.bits)
            lines += (form % tuple(row) for row in words.tolist())
        return "\n".join(lines) + "\n"

    def read(self, path: Path, lengths: Sequence[int]) -> list[Ints]:
        """The rows of each frame, given how many each has."""
        return np.split(_read_table(path, self, sum(lengths)), np.cumsum(lengths)[:-1])


def description_texts(design: Design, kind: str, names: Iterable[str]) -> dict[str, str]:
    """A set's design, and then its manifest."""
    lines = [
        f"# {SIGNATURE} vectors",
        f"format = {FORMAT_VERSION}",
        f'input = "{kind}"',
        "frames = [",
        *(f"    {json.dumps(name, ensure_ascii=False)}," for name in names),
        "]",
    ]
    return {DESIGN: design_text(design), MANIFEST: "\n".join(lines) + "\n"}


def read_manifest(path: Path) -> dict[str, Any]:
    with naming(path):
        try:
            manifest = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(str(error)) from None
        if (version := manifest.get("format")) != FORMAT_VERSION:
            raise InputError(f"it has format {version!r}, and this release reads {FORMAT_VERSION}")
        one_of("input", manifest.get("input"), ("samples", "z", *PACKET_TOPS))
        names = manifest.get("frames")
        if not isinstance(names, list) or not names or not all(isinstance(n, str) for n in names):
            raise InputError("frames must be a list of one or more names")
    return manifest


def read_design(path: Path) -> Design:
    values = read_design_values(path)
    with naming(path):
        design = make_design(values)
        if missing := [key for key in design.values() if key not in values]:
            raise InputError(f"it must set every key, and {missing[0]} is missing")
    return design


def _read_table(path: Path, table: Table, lines: int) -> Ints:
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
