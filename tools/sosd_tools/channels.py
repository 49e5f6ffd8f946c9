"""A channel by its name, or from a file of measured impulse responses."""

from pathlib import Path

from sosd_model.errors import InputError
from sosd_model.link.channels import MODELS, Channel, Measured
from sosd_tools.readers.responses import read_responses
from sosd_tools.readers.table import Hints


def load_channel(spec: str, hints: Hints | None = None) -> Channel:
    """The model of that name, or else the measured responses in the file of that name."""
    if spec.lower() in MODELS:
        return MODELS[spec.lower()]
    path = Path(spec)
    if not spec or not path.exists():
        raise InputError(f"channel {spec!r} is neither a file nor one of {', '.join(MODELS)}")
    return Measured(read_responses(path, hints), path.name)
