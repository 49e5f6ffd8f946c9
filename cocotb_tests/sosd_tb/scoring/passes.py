"""What a harness is asked to do at a top's ports, and what it reports back.

A bench is a list of passes. A pass begins with a reset of one clock, with its first beat on offer
straight after; then come its steps; then the counters are read, cleared and read again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final, Protocol

import numpy as np
from numpy.typing import NDArray

from sosd_hdl.tops.description import Description
from sosd_model.arrays import Flags, Ints
from sosd_model.vectors.cases import Case

#: Longer than any pipeline: after this, a beat that was taken has had its effect.
SETTLE_CLOCKS: Final = 40
#: A top that floods its output is given up after this many beats more than were awaited.
SPARE_BEATS: Final = 1 << 12
#: The clock's period in our own simulations.
CLOCK_NS: Final = 10
NEVER: Final = 1 << 40

Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Step:
    """Set the `pins`, send the beats, wait for `outputs` beats since the reset, and settle.

    If sending and waiting take `limit` clocks, the pass is given up.
    """

    pins: dict[str, int]
    tdata: Bytes
    tlast: Flags
    outputs: int
    limit: int


@dataclass(frozen=True)
class Pass:
    """From one reset to the next.

    Attributes:
        frames: The test cases that it plays, by their number in the set.
        idles, stalls: Clocks of going and of pausing in turn, over and over, for tvalid at the
            input and tready at the output. An empty one never pauses.
        cut_short: It is meant to be given up, so that the next reset finds work in progress.
        priors, prior_idles: For a top with that second input, all its beats and their pauses. They
            are sent from the reset on, whatever the steps do.
    """

    frames: dict[int, Case]
    steps: list[Step]
    idles: Sequence[int] = ()
    stalls: Sequence[int] = ()
    cut_short: bool = False
    priors: Bytes | None = None
    prior_idles: Sequence[int] = ()


@dataclass(frozen=True)
class Seen:
    """What a harness saw in one pass.

    Attributes:
        tdata, tuser, tlast, taken_at: For each output beat, its ports and its clock.
        held: Clocks on which an input beat was offered and not taken.
        unsteady: Clocks on which a stalled output beat changed or was withdrawn.
        counters, cleared: The counters at the end, and after `stat_clear`.
        start_ns, clock_ns: In a simulation, the time of clock 0's rising edge, and the period.
    """

    tdata: Bytes
    tuser: Ints
    tlast: Ints
    taken_at: Ints
    clocks: int
    held: int
    unsteady: int
    given_up: bool
    counters: dict[str, int]
    cleared: dict[str, int]
    start_ns: float | None = None
    clock_ns: float = CLOCK_NS

    def since(self, origin_ns: float) -> Seen:
        """The same, as if the simulation had begun at this time."""
        return replace(self, start_ns=self.start_ns and round(self.start_ns - origin_ns, 3))


class Harness(Protocol):
    """A way to reach a top's ports. It only plays and watches: the scoreboard judges.

    Attributes:
        name: What a report calls it.
        benches: Those that it can play.
    """

    name: str
    benches: Sequence[str]

    def play(self, top: Description, passes: Sequence[Pass]) -> list[Seen]:
        """A fault of the harness itself raises `ToolError`, and so is never a mismatch."""
