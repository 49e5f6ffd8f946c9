"""The description of a top, which is all that simulation, synthesis and export know of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from amaranth import Value
from amaranth.lib.data import View
from amaranth.lib.wiring import Component
from numpy.typing import NDArray

from sosd_hdl.ports import Interface, Lanes
from sosd_hdl.radio.stages import Stage
from sosd_model.arrays import Flags, Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed.formats import Format
from sosd_model.link.channels import Channel
from sosd_model.settings import Design
from sosd_model.vectors.cases import Case
from sosd_model.vectors.layouts import Layout, port_layout
from sosd_model.vectors.vector_set import Vectors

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


class Description(ABC):
    """One top of one configuration.

    A new top sets `name` and the first four attributes, and writes `ports`, `model` and `stimuli`.
    Its test cases are then the beats at its ports, each from a reset.

    Attributes:
        title: What a data sheet calls it.
        blocks: The blocks that it holds. It checks their keys, and no others.
        circuits: In the signal's order. Each has the streams `i` and `o` and the input `clear`. A
            field of its `settings` is a cfg_ port, and any other output is a stat_ port. An
            output beat holds `last` and the fields of tuser, directly or in its `verdict`.
        counts: The stat_ ports that a stored test case holds.
        source, sink: The streams of a test case that are its input and its output.
        templates: Those of its testbench, and of its data sheet if none has the top's name.
        parts: Smaller tops that are simulated with it, when no top is stated.
        unit: What a run of it is counted in.
        free_running: It never holds up its input, and drops packets if its output stalls.
        last_stage: The circuit behind the last of its `stages`.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    blocks: ClassVar[tuple[str, ...]]
    circuits: ClassVar[tuple[tuple[str, Callable[[Config], Component]], ...]]
    counts: tuple[str, ...] = ()
    source: ClassVar[str] = "input"
    sink: ClassVar[str] = "output"
    templates: ClassVar[str] = "plain"
    unit: ClassVar[str] = "packets"
    parts: ClassVar[tuple[str, ...]] = ()
    exported: ClassVar[bool] = True
    free_running: ClassVar[bool] = False
    last_stage: ClassVar[str] = ""

    def __init__(self, config: Config) -> None:
        if "acr" in self.blocks:
            config.require_acr()
        self.config = config
        self.interface = self.ports()

    @property
    def takes_idles(self) -> bool:
        """Whether a clock with no input beat changes nothing but the timing."""
        return True

    @property
    def label(self) -> str:
        """The main keys of its blocks, for a line of a report."""
        config, words = self.config, []
        if "detector" in self.blocks:
            flips = config.stop_fill == "flip" and not config.fixed_time
            words.append(config.search + "+flip" * flips)
            words += [f"pipeline={config.engines or 1}x{config.pipeline_depth}"] * config.pipelined
        if {"acr", "detector"} & {*self.blocks}:
            words = [f"L={config.block_size}", *words, f"z={config.z_bits}"]
        words += [f"adc={config.adc_bits} lanes={config.lanes}"] * ("acr" in self.blocks)
        words += [f"nu={config.code_memory}"] * ("code" in self.blocks)
        return " ".join(words)

    # Ports and circuit

    @abstractmethod
    def ports(self) -> Interface: ...

    def output_values(self, beat: View) -> list[Value]:
        """The lanes of tdata, in a beat that leaves the last circuit."""
        return lane_values(beat, self.interface.sink.lanes)

    def stages(self) -> list[Stage]:
        """The inner streams that can be compared with `stage_beats`, in the signal's order."""
        return []

    def figures(self, design: Design) -> dict[str, Any]:
        """What its data sheet needs beyond the ports and the packet format."""
        return {}

    # Model

    def model(self, frames: Sequence[Ints], design: Design, reference: bool) -> Response:
        """The response to frames of beats. With `reference`, no compiled kernel may be used."""
        raise NotImplementedError

    def case(
        self, name: str, frames: Sequence[Ints], design: Design, reference: bool = False
    ) -> Case:
        """The test case for these frames, each of which fills whole beats."""
        beats = [np.reshape(frame, (-1, self.interface.source.lanes.count)) for frame in frames]
        packets, counts, silence = self.model(beats, design, reference)
        modulus = 1 << self.interface.sink.lanes.total_bits
        outputs = [np.column_stack([data.astype(int) % modulus, user]) for data, user in packets]
        streams = {
            "input": _with_tlast(beats),
            "output": _with_tlast([np.zeros((0, 2), int), *outputs]),
        }
        return Case(name, design.settings, streams, counts, silence=silence)

    def recomputed(self, case: Case, design: Design, reference: bool) -> Case:
        """A stored case, with the response to its input worked out again."""
        stored = case.streams["input"]
        frames = np.split(stored[:, :-1], np.flatnonzero(stored[:-1, -1]) + 1)
        return self.case(case.name, frames, design, reference)

    def stage_beats(self, case: Case, design: Design) -> dict[str, Ints]:
        """What the model has at each of the `stages`, a beat a row."""
        return {}

    # Vectors

    @property
    def layout(self) -> Layout:
        """How its test cases are stored."""
        lanes, sink = self.interface.source.lanes, self.interface.sink.lanes
        output = Format(max(sink.total_bits, self.interface.user_bits), signed=False)
        word = Format(lanes.bits, lanes.signed)
        return port_layout(self.name, word, lanes.count, output, self.counts)

    @classmethod
    def takes(cls, vectors: Vectors) -> bool:
        """Whether a set holds its input."""
        return vectors.layout.kind == cls.name

    def vectors(self, design: Design, cases: Iterable[Case]) -> Vectors:
        return Vectors(design, tuple(cases), self.layout)

    def stimuli(self, design: Design, channel: Channel | None, rng: np.random.Generator) -> Stimuli:
        """The input of its corner cases."""
        raise NotImplementedError

    def corners(
        self,
        design: Design,
        seed: int = 0,
        channel: Channel | None = None,
        only: Collection[str] | None = None,
    ) -> Vectors:
        """Every corner case, or `only` those of some names."""
        stimuli = self.stimuli(design, channel, np.random.default_rng(seed))
        names = (name for name in stimuli if only is None or name in only)
        return self.vectors(design, (self.case(name, stimuli[name](), design) for name in names))

    def short_corners(self, design: Design, clocks: int) -> Vectors:
        """As many corner cases as fit in so many clocks, and at least one. A bundle has these."""
        chosen: list[Case] = []
        for case in self.corners(design).frames:
            if not chosen or sum(map(self.clocks, [*chosen, case])) <= clocks:
                chosen.append(case)
        return self.vectors(design, chosen)

    def waveforms(
        self,
        design: Design,
        channels: Sequence[Channel],
        esn0_db: Sequence[float],
        count: int,
        seed: int,
    ) -> Iterator[tuple[str, Vectors]]:
        """`count` of its `unit` over the channels, shared among the Es/N0, in named parts."""
        raise InputError(f"the {self.name} takes no waveforms")

    # A test case at the ports

    def stimulus(self, case: Case) -> tuple[Ints, Flags]:
        """The input's lanes, a beat a row, and its tlast."""
        beats = np.pad(case.streams["input"], ((0, case.silence), (0, 0)))
        return beats[:, :-1], beats[:, -1] != 0

    def outputs(self, case: Case) -> int:
        """How many beats come out."""
        return len(case.streams[self.sink])

    def expected(self, case: Case) -> tuple[Ints, Ints, Ints]:
        """The output's lanes, a beat a row, and its tuser and tlast."""
        tdata, tuser, tlast = case.streams["output"].T
        octets = tdata[:, None] >> np.arange(0, self.interface.sink.lanes.total_bits, 8) & 0xFF
        return unpacked(octets, self.interface.sink.lanes), tuser, tlast

    def counters(self, cases: Sequence[Case]) -> dict[str, int]:
        """The stat_ ports after these cases and no reset, by the name after stat_."""
        return {name: sum(case.counts[name] for case in cases) for name in cases[0].counts}

    def change_point(self, case: Case) -> tuple[int, int]:
        """The beats that must have gone in and come out before a case's change of settings."""
        raise InputError(f"the {self.name} cannot change its settings in mid-frame")

    def place(self, beat: int) -> str:
        """What a report calls this output beat of a test case."""
        return f"beat {beat}"

    def inputs_behind(self, case: Case, beat: int) -> list[str]:
        """Lines for a report: the input that this output beat depends on, if that is short."""
        return []

    # Pace

    @property
    def symbol_clocks(self) -> float | None:
        """The clocks that a symbol takes, or None if a simulation must count them."""
        return None

    @property
    def beat_clocks(self) -> int:
        """The clocks from one input beat to the next, when it works at its intended rate."""
        return 1

    def clocks(self, case: Case) -> int:
        """About the most clocks that a test case takes at full rate."""
        return len(case.streams["input"]) * self.beat_clocks + case.silence + self.outputs(case)

    def reset_points(
        self, cases: Mapping[int, Case], rng: np.random.Generator
    ) -> Iterator[tuple[int, int, Sequence[int]]]:
        """When a reset is most likely to leave state behind: a case, a clock, and any stalls."""
        for number in rng.choice([*cases], 2).tolist():
            busy = self.clocks(cases[number]) - cases[number].silence // 2
            yield number, int(rng.integers(1, busy + 1)), ()


def last_beat(beats: int) -> Flags:
    return np.asarray(np.arange(beats) == beats - 1)


def _with_tlast(frames: Iterable[Ints]) -> Ints:
    return np.concatenate([np.column_stack([frame, last_beat(len(frame))]) for frame in frames])


def lane_values(beat: View, lanes: Lanes) -> list[Value]:
    return [beat[lanes.name]] if lanes.scalar else [*beat[lanes.name]]


def unpacked(octets: NDArray[np.integer], lanes: Lanes) -> Ints:
    """The lanes in rows of bytes. Whole bytes are read, so the bits above a value count too."""
    shape = (len(octets), lanes.count, lanes.stride // 8)
    words: Ints = (octets.reshape(shape).astype(np.int64) << 8 * np.arange(shape[2])).sum(axis=2)
    return words - (words >> (lanes.stride - 1) << lanes.stride) if lanes.signed else words
