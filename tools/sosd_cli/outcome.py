"""What a command hands back, in both of the forms it can be printed in."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    """`data` for `--json`, `text` for people, and whether the command's checks held.

    `interrupted` says that Ctrl-C cut it short, and these are the results up to then.
    """

    data: dict[str, Any]
    text: str
    passed: bool = True
    interrupted: bool = False

    def printed(self, as_json: bool) -> str:
        return json.dumps(self.data, allow_nan=False) if as_json else self.text


def labelled(rows: dict[str, str]) -> str:
    return "\n".join(f"{name:<15}{value}" for name, value in rows.items())


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Plain columns: the first set to the left, the others to the right."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    first, *others = (max(map(len, column)) for column in zip(*cells, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], others, strict=True)]).rstrip()
        for row in cells
    )
