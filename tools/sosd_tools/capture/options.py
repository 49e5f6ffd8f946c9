"""What a user can say about a capture. Whatever is left out is found from the file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Final

from sosd_model.errors import InputError, one_of
from sosd_tools.readers.table import LARGEST, Hints

KINDS: Final = ("samples", "z")


@dataclass(frozen=True, kw_only=True)
class Options:
    """Amplitudes are in the file's own unit. One sample of I/Q is an I with its Q.

    Attributes:
        kind: "samples", or "z" for rows of correlations.
        sample_rate: In hertz.
        symbol_period: In samples, whole or not; below a thousandth, in seconds.
        offset: Where the reference symbol's window starts, in the same way.
        gain: ADC steps per unit, or for z rows, z words per unit.
        noise: The RMS of the noise on a real sample, or on I or Q alone.
        dc: The level of no signal.
        bits: The bits that were sent: "prbs15", or the name of a file.
        carrier_offset: In hertz, of I/Q samples. 0 leaves them as they are.
    """

    kind: str | None = None
    sample_rate: float | None = None
    symbol_period: float | None = None
    offset: float | None = None
    gain: float | None = None
    noise: float | None = None
    dc: complex | None = None
    bits: str | None = None
    carrier_offset: float | None = None
    hints: Hints = field(default_factory=Hints)

    def __post_init__(self) -> None:
        if self.kind is not None:
            one_of("input", self.kind, KINDS)
        for name in ("sample_rate", "symbol_period", "gain", "noise"):
            value = getattr(self, name)
            if value is not None and not 1 / LARGEST < value < LARGEST:
                raise InputError(f"{name} must be a positive number, not {value!r}")
        if self.offset is not None and not 0 <= self.offset < math.inf:
            raise InputError(f"offset must be a number of 0 or more, not {self.offset!r}")
        for name in ("dc", "carrier_offset"):
            value = getattr(self, name)
            if value is not None and not abs(value) < LARGEST:
                raise InputError(f"{name} must be a finite number, not {value!r}")

    def refuse(self, names: Iterable[str], reason: str) -> None:
        """Refuse the first of these that was given."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{self.hints.prefix}{name.replace('_', '-')} {reason}")
