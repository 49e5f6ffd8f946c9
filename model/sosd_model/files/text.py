"""Decoding text as editors, spreadsheets and instruments save it. Every reader starts here."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from sosd_model.errors import InputError

_HEAD_BYTES = 4096
_PIECE = 1 << 16
_LEGACY = "sosd-legacy"
# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    # Numbers and keys are ASCII in every code page, so a wrong guess can only garble a label.
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_code_page)


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero beside every ASCII character.
    for encoding, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return "utf-8-sig"


def open_text(path: Path, otherwise: str = "") -> TextIO:
    """Open a file in whichever encoding it has, with "\\n" for every kind of line end.

    A binary file is refused, with the advice in `otherwise`.
    """
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    encoding = _encoding(head)
    if _CONTROL.search(head.decode(encoding, "replace")):
        raise InputError(f"it is not text{otherwise}")
    return path.open(encoding=encoding, errors=_LEGACY)


def read_text(path: Path) -> str:
    """A small file's whole text, without the end-of-file mark that DOS tools add."""
    with open_text(path) as file:
        return file.read().lstrip("\ufeff").rstrip("\x1a")


def text_head(path: Path, otherwise: str = "") -> str:
    """Enough of a file's start to tell its format by."""
    with open_text(path, otherwise) as file:
        return file.read(_PIECE)


def printable(text: str) -> str:
    """Text from a file, with escapes for whatever a terminal would obey rather than show."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def line_pieces(file: TextIO) -> Iterator[tuple[int, str]]:
    """Each line with its number. A very long one comes in pieces, cut between cells."""
    line, rest = 1, ""
    while piece := file.readline(_PIECE):
        text, rest = rest + piece, ""
        if len(piece) == _PIECE and not piece.endswith("\n"):
            cut = text.rfind(" ") + 1 or text.rfind(",") + 1 or len(text)
            text, rest = text[:cut], text[cut:]
        yield line, text
        line += piece.endswith("\n")
    if rest:
        yield line, rest
