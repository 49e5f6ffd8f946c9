"""The one kind of test case, for every top."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from sosd_model.arrays import Ints
from sosd_model.fixed.detector import Detection
from sosd_model.settings import Settings


@dataclass(frozen=True)
class Change:
    """New settings, applied once `after` information symbols of a frame have gone in."""

    after: int
    settings: Settings

    def first_symbol(self, block_size: int) -> int:
        """Where it takes effect: the block that has begun keeps the settings it began with."""
        return -(-self.after // block_size) * block_size


@dataclass(frozen=True)
class Case:
    """A stimulus, and the model's response to it.

    Attributes:
        streams: The inputs and the expected outputs, by name. Each is a matrix, and is stored as
            the file of that name. A top's description says which of them reach which ports.
        counts: What the case leaves in the stat_ ports that do not follow from its streams.
        silence: The beats of zeros that must follow the input for all of the output to appear.
        sent: The symbols that were transmitted, if they are known. They are not stored.
    """

    name: str
    settings: Settings
    streams: Mapping[str, Ints]
    counts: Mapping[str, int]
    change: Change | None = None
    silence: int = 0
    sent: Ints | None = None

    @property
    def samples(self) -> Ints | None:
        return self.streams.get("samples")

    @property
    def z(self) -> Ints:
        return self.streams["z"]

    @property
    def prior(self) -> Ints | None:
        return self.streams["prior"][:, 0] if "prior" in self.streams else None

    @property
    def saturations(self) -> int:
        return self.counts["saturations"]

    @property
    def truncated(self) -> bool:
        return bool(self.counts["truncated"])

    @cached_property
    def detection(self) -> Detection:
        """The streams that leave a detector, in the form that `detect` returns."""
        decisions, llr, nodes = (self.streams[name][:, 0] for name in ("decisions", "llr", "nodes"))
        return Detection(1 - 2 * decisions, llr, nodes, *self.streams["flags"].T.astype(bool))
