"""What the link simulator takes from files: measured channels, and recordings as interferers."""

from pathlib import Path

from sosd_model.errors import InputError, naming
from sosd_model.link.channels import MODELS, Channel, Measured
from sosd_model.link.interference import LONGEST_RECORDING, Recording
from sosd_tools.capture.options import Options
from sosd_tools.capture.samples import as_samples
from sosd_tools.readers.opening import open_table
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


def load_recording(path: Path, rate: float | None = None, hints: Hints | None = None) -> Recording:
    """The samples of any file that a capture may be. `rate`, in Hz, overrides the file's own."""
    hints = hints or Hints()
    with naming(path):
        options = Options(kind="samples", sample_rate=rate, hints=hints)
        samples = as_samples(open_table(path, hints), options, None, free_running=True)
        if not samples.rate:
            raise InputError(f"it does not state its sample rate; give {hints.prefix}rate")
        played = samples.read(0, min(len(samples), LONGEST_RECORDING))
    hints.warn(*samples.table.warnings)
    if len(played) < len(samples):
        hints.report(f"only the first {len(played)} samples of {path} are played")
    return Recording(played, samples.rate, path.name)
