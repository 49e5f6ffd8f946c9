"""What tops share whose test cases are simply the beats at their ports."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sosd_hdl.tops.description import Description, last_beat, unpacked
from sosd_model.arrays import Flags, Ints
from sosd_model.fixed.formats import Format
from sosd_model.link.channels import Channel
from sosd_model.settings import Design
from sosd_model.vectors.cases import Case
from sosd_model.vectors.layouts import Layout, PortLayout
from sosd_model.vectors.vector_set import Vectors

_NO_OUTPUT = np.zeros((0, 2), int)

#: Makers of input frames, by the name of their test case. Each draws its numbers when called.
Stimuli = Mapping[str, Callable[[], list[Ints]]]


class Response(NamedTuple):
    """What a model makes of some frames. `silence` and `counts` are those of a `Case`.

    Attributes:
        packets: For each output packet, the tdata and the tuser of its beats.
    """

    packets: Iterable[tuple[Ints, Ints | Flags]]
    counts: dict[str, int]
    silence: int = 0


class PacketTop(Description):
    """Each test case starts from a reset. `counts` names the stat_ ports that it stores."""

    unit = "packets"
    counts: tuple[str, ...]

    @abstractmethod
    def model(self, frames: Sequence[Ints], design: Design, reference: bool) -> Response:
        """The response to frames of beats. With `reference`, no compiled kernel may be used."""

    @abstractmethod
    def stimuli(self, design: Design, channel: Channel | None, rng: np.random.Generator) -> Stimuli:
        """The input of its corner cases."""

    def case(
        self, name: str, frames: Sequence[Ints], design: Design, reference: bool = False
    ) -> Case:
        beats = [np.reshape(frame, (-1, self.interface.source.lanes.count)) for frame in frames]
        packets, counts, silence = self.model(beats, design, reference)
        modulus = 1 << self.interface.sink.lanes.total_bits
        outputs = [np.column_stack([data.astype(int) % modulus, user]) for data, user in packets]
        streams = {"input": _with_tlast(beats), "output": _with_tlast([_NO_OUTPUT, *outputs])}
        return Case(name, design.settings, streams, counts, silence=silence)

    def recomputed(self, case: Case, design: Design, reference: bool) -> Case:
        stored = case.streams["input"]
        frames = np.split(stored[:, :-1], np.flatnonzero(stored[:-1, -1]) + 1)
        return self.case(case.name, frames, design, reference)

    @property
    def layout(self) -> Layout:
        lanes, sink = self.interface.source.lanes, self.interface.sink.lanes
        output_bits = max(sink.total_bits, self.interface.user_bits)
        word = Format(lanes.bits, lanes.signed)
        return PortLayout(self.name, word, lanes.count, output_bits, self.counts)

    @classmethod
    def takes(cls, vectors: Vectors) -> bool:
        return vectors.kind == cls.name

    def corners(
        self,
        design: Design,
        seed: int = 0,
        channel: Channel | None = None,
        only: Collection[str] | None = None,
    ) -> Vectors:
        stimuli = self.stimuli(design, channel, np.random.default_rng(seed))
        names = (name for name in stimuli if only is None or name in only)
        return self.vectors(design, (self.case(name, stimuli[name](), design) for name in names))

    def short_corners(self, design: Design, clocks: int) -> Vectors:
        chosen: list[Case] = []
        for case in self.corners(design).frames:
            if not chosen or sum(map(self.clocks, [*chosen, case])) <= clocks:
                chosen.append(case)
        return self.vectors(design, chosen)

    def stimulus(self, case: Case) -> tuple[Ints, Flags]:
        beats = np.pad(case.streams["input"], ((0, case.silence), (0, 0)))
        return beats[:, :-1], beats[:, -1] != 0

    def outputs(self, case: Case) -> int:
        return len(case.streams["output"])

    def expected(self, case: Case) -> tuple[Ints, Ints, Ints]:
        tdata, tuser, tlast = case.streams["output"].T
        octets = tdata[:, None] >> np.arange(0, self.interface.sink.lanes.total_bits, 8) & 0xFF
        return unpacked(octets, self.interface.sink.lanes), tuser, tlast

    def clocks(self, case: Case) -> int:
        return len(case.streams["input"]) * self.beat_clocks + case.silence + self.outputs(case)

    def delicate_moments(
        self, cases: Mapping[int, Case], rng: np.random.Generator
    ) -> Iterator[tuple[int, int, Sequence[int]]]:
        for number in rng.choice([*cases], 2).tolist():
            busy = self.clocks(cases[number]) - cases[number].silence // 2
            yield number, int(rng.integers(1, busy + 1)), ()


def _with_tlast(frames: Iterable[Ints]) -> Ints:
    return np.concatenate([np.column_stack([frame, last_beat(len(frame))]) for frame in frames])
