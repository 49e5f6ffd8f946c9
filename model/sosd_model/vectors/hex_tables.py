"""A table of hex words, as `$readmemh` reads it."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.errors import InputError, naming
from sosd_model.files.atomic import SIGNATURE
from sosd_model.files.text import read_text
from sosd_model.fixed.formats import Format

FORMAT_VERSION: Final = 1

_COMMENT = re.compile(r"//.*")
_WORD = re.compile(r"[0-9a-fA-F]+")


@dataclass(frozen=True)
class HexTable:
    """A file of hex words. `line` says what one line holds, and `rows` what the lines count."""

    word: Format
    columns: int
    line: str
    rows: str = "symbols"
    padded: bool = True

    def text(self, names: Iterable[str], parts: Iterable[Ints]) -> str:
        """The rows of each test case, under its name."""
        lines = [
            f"// {SIGNATURE} vectors, format {FORMAT_VERSION}. Words are {self.word}.",
            f"// A line is {self.line}",
        ]
        form = " ".join([f"%0{-(-self.word.bits // 4) if self.padded else 1}x"] * self.columns)
        for number, (name, rows) in enumerate(zip(names, parts, strict=True)):
            lines.append(f"// frame {number}: {json.dumps(name)}")
            words = rows.astype(np.int64) % (1 << self.word.bits)
            lines += (form % tuple(row) for row in words.tolist())
        return "\n".join(lines) + "\n"

    def read(self, path: Path, lengths: Sequence[int]) -> list[Ints]:
        """The rows of each test case, given how many each has."""
        words, lines, limit = [], sum(lengths), 1 << self.word.bits
        with naming(path):
            text = read_text(path)
        for number, line in enumerate(_COMMENT.sub("", text).split("\n"), start=1):
            for word in line.split():
                if not _WORD.fullmatch(word) or (value := int(word, 16)) >= limit:
                    problem = f"{word[:20]!r} is not a hex word of {self.word.bits} bits"
                    raise InputError(f"{path}, line {number}: {problem}")
                words.append(value)
        if len(words) != lines * self.columns:
            raise InputError(f"{path} holds {len(words)} words, not {lines * self.columns}")
        rows = np.array(words, dtype=np.int64).reshape(lines, self.columns)
        rows[rows > self.word.limits[1]] -= limit  # Only a signed word has such values.
        return np.split(rows, np.cumsum(lengths)[:-1])
