"""Configuration files: TOML with one key per Config or Settings field."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from sosd_model.errors import InputError, known_key, naming
from sosd_model.files.atomic import SIGNATURE
from sosd_model.files.text import read_text
from sosd_model.settings import DESIGN_KEYS, Design

FORMAT_VERSION = 1

#: TOML has no null, so this word stands for one.
NONE = "none"


def read_design_values(path: Path) -> dict[str, Any]:
    """The keys that a configuration file sets, ready for `make_design`."""
    with naming(path):
        values = _parse(read_text(path))
        version = values.pop("format", FORMAT_VERSION)
        if version != FORMAT_VERSION:
            raise InputError(f"it has format {version!r}, and this release reads {FORMAT_VERSION}")
        for key, value in values.items():
            if isinstance(value, dict):
                raise InputError(f"keys stand at the top level; remove the heading [{key}]")
            known_key(key, DESIGN_KEYS)
        if not values:
            raise InputError("it sets no key")
    return {key: None if value == NONE else value for key, value in values.items()}


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
        raise InputError(
            f"{error}: {line[:80]!r}; TOML wants key = value, with a decimal point, "
            'true or false, and words in straight quotes, as in search = "paper"'
        ) from None


def design_text(design: Design) -> str:
    """A configuration file that sets every key, so that no later default can change it."""
    lines = [f"# {SIGNATURE} configuration", f"format = {FORMAT_VERSION}", ""]
    for key, value in design.values().items():
        lines.append(f"{key} = {json.dumps(NONE if value is None else value)}")
    return "\n".join(lines) + "\n"
