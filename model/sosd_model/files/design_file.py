"""Configuration files: TOML with one key per Config or Settings field."""

import json
import tomllib
from pathlib import Path
from typing import Any

from sosd_model.errors import InputError, known_key
from sosd_model.files.atomic import SIGNATURE
from sosd_model.settings import DESIGN_KEYS, Design

FORMAT_VERSION = 1

#: TOML has no null, so this word stands for one.
NONE = "none"


def read_design_values(path: Path) -> dict[str, Any]:
    """The keys that a configuration file sets, ready for `make_design`."""
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8"))
        version = values.pop("format", FORMAT_VERSION)
        if version != FORMAT_VERSION:
            raise InputError(f"it has format {version!r}, and this release reads {FORMAT_VERSION}")
        for key in values:
            known_key(key, DESIGN_KEYS)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return {key: None if value == NONE else value for key, value in values.items()}


def design_text(design: Design) -> str:
    """A configuration file that sets every key, so that no later default can change it."""
    lines = [f"# {SIGNATURE} configuration", f"format = {FORMAT_VERSION}", ""]
    for key, value in design.values().items():
        lines.append(f"{key} = {json.dumps(NONE if value is None else value)}")
    return "\n".join(lines) + "\n"
