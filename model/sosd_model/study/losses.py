"""A sweep's measurements: what a design loses in each scenario, as a row of its table."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Final, NamedTuple

from sosd_model.errors import InputError
from sosd_model.link.channel_stream import Scenario
from sosd_model.link.channels import Channel
from sosd_model.settings import Design
from sosd_model.study import ber
from sosd_model.study.candidates import AXES, OPTIONAL_AXES, bits_held
from sosd_model.study.packets import PacketLink
from sosd_model.study.simulator import TARGET_BER, Link, Point, Simulator, saturation
from sosd_model.study.tally import Estimate, Tally

#: The `part` of a row that is a whole design.
WHOLE: Final = "design"

#: The axes that can be measured alone, and the keys that then matter. The step of the feedback
#: detector's estimate follows the ADC's, so those two words are measured together.
PARTS: Final = {
    "input_bits": ("input_bits",),
    "adc_bits": ("adc_bits", "adc_step", "estimate_bits"),
    "accumulator_bits": ("accumulator_bits", "adc_bits", "adc_step", "estimate_bits"),
    "z_bits": ("z_bits",),
    "z_rounding": ("z_rounding", "z_bits"),
    "prior_bits": ("prior_bits", "z_bits"),
    "metric_bits": ("metric_bits", "z_bits"),
    "llr_bits": ("llr_bits",),
    "llr_max": ("llr_max",),
    "block_size": ("block_size",),
    "memory": ("memory",),
    "search": ("search",),
}
#: These parts count in the units of another word. So each is measured on top of that word's row.
ON_TOP_OF: Final = {
    "accumulator_bits": "adc_bits",
    "z_rounding": "z_bits",
    "prior_bits": "z_bits",
    "metric_bits": "z_bits",
}

_MOST_FRAMES_BESIDE_PACKETS = 1000


class ChannelLoss(NamedTuple):
    """A link on one channel.

    Attributes:
        strong: The error rate at each strong Es/N0.
        fails_at: Those of them at which it exceeds the reference's by more than the target.
    """

    channel: str
    required_esn0: Estimate | None
    loss: Estimate | None
    strong: dict[float, float]
    fails_at: list[float]

    def record(self) -> dict[str, Any]:
        return {
            "channel": self.channel,
            **ber.estimate_fields("loss_db", self.loss),
            **ber.estimate_fields("required_esn0_db", self.required_esn0),
            "strong": [{"esn0_db": at, "error_rate": rate} for at, rate in self.strong.items()],
        }


@dataclass(frozen=True)
class Row:
    """One measured receiver. `part` is the axis that it shows alone, or `WHOLE`.

    Attributes:
        required_esn0, loss: On the channel where it loses most.
        tally: A short run of frames at the threshold, for the nodes and the saturation.
    """

    part: str
    link: Link
    required_esn0: Estimate | None
    loss: Estimate | None
    tally: Tally
    channels: tuple[ChannelLoss, ...] = ()

    @property
    def design(self) -> Design:
        return self.link.receiver.design

    @property
    def fails_at(self) -> float | None:
        """The lowest strong Es/N0 at which it fails on some channel."""
        return min((at for each in self.channels for at in each.fails_at), default=None)

    def within(self, max_loss: float) -> bool:
        """Whether it keeps the limit on every channel, and fails on no strong signal."""
        return self.loss is not None and self.loss.value <= max_loss and self.fails_at is None

    def surely_within(self, max_loss: float) -> bool:
        """Whether each whole interval is within the limit too."""
        ends = (each.loss and each.loss.high for each in self.channels)
        return self.within(max_loss) and all(end is not None and end <= max_loss for end in ends)

    def record(self, axes: Sequence[str] = AXES) -> dict[str, Any]:
        """Plain values. A word that was left ideal is None."""
        receiver, config = self.link.receiver, self.design.config
        values = self.design.values() | {key: getattr(config, key) for key in OPTIONAL_AXES}
        values["z_rounding"] = config.rounding
        values["llr_max"] = None if receiver.llr_max == math.inf else receiver.llr_max
        shown = (
            axes if self.part == WHOLE else ("search", "block_size", "memory", *PARTS[self.part])
        )
        return {
            "part": self.part,
            **{key: values.get(key) if key in shown else None for key in axes},
            **ber.estimate_fields("loss_db", self.loss),
            **ber.estimate_fields("required_esn0_db", self.required_esn0),
            **saturation(self.link, self.tally),
            "nodes_mean": self.tally.nodes_mean,
            "nodes_max": self.tally.nodes_max,
            "bits_held": bits_held(config) if self.part == WHOLE else None,
            "fails_at_db": self.fails_at,
            "channels": [each.record() for each in self.channels],
        }


@dataclass(frozen=True)
class Reference:
    """A link that losses are counted from, and the SNR that it needs on the first channel."""

    link: Link
    esn0: Estimate


class Comparison(NamedTuple):
    """A row that is still to be measured."""

    part: str
    link: Link
    against: Link


def fewest_frames(target: float, packets: Scenario | None) -> int:
    """With fewer streams than this, one lost packet would exceed the target."""
    return math.ceil(1 / target / packets.packets) if packets else 1


@dataclass(frozen=True)
class LossMeter:
    """Measures links at one effort and target. The simulator remembers what it has run.

    Attributes:
        channels: The simulator's own comes first.
        strong_db: The Es/N0 of the strong signals.
        packets: With a scenario, each link's design is a whole receiver, judged on lost packets.
    """

    simulator: Simulator
    effort: ber.Effort
    target: float
    channels: Sequence[Channel]
    strong_db: Sequence[float]
    packets: Scenario | None

    @property
    def on_frames(self) -> LossMeter:
        """The meter that picks scalings. They are the core's, whose frames are quicker to run."""
        if not self.packets:
            return self
        frames = min(self.effort.frames * self.packets.packets, _MOST_FRAMES_BESIDE_PACKETS)
        return replace(self, effort=ber.Effort(frames, None), target=TARGET_BER, packets=None)

    def judged(self, link: Link) -> Link:
        """The link on which this core's design is judged: itself, or the whole receiver's."""
        return PacketLink(link.receiver, scenario=self.packets) if self.packets else link

    def best_of(self, links: Iterable[Link]) -> Reference:
        """The link that needs the least SNR on the first channel. It must work on the others."""
        curves = self._curves(links, self.channels[0], 0)
        found = [
            Reference(k, at) for k, c in curves.items() if (at := c.required_esn0(self.target))
        ]
        if not found:
            raise InputError(self._never_met(self.channels[0]))
        best = min(found, key=lambda reference: reference.esn0.value)
        for channel in self.channels[1:]:
            if not self._curves([best.link], channel, 0)[best.link].required_esn0(self.target):
                raise InputError(self._never_met(channel))
        return best

    def rows(self, wanted: Sequence[Comparison], stream: int = 0) -> list[Row]:
        """A row for each comparison. Another `stream` is fresh noise."""
        by_channel = [self._losses(wanted, channel, stream) for channel in self.channels]
        first = self._curves([each.against for each in wanted], self.channels[0], stream)
        snrs = {}
        for each, own in zip(wanted, by_channel[0], strict=True):
            needed = own.required_esn0 or first[each.against].required_esn0(self.target)
            snrs[each.link] = needed.value if needed else ber.FIRST_GUESS_DB
        tallies = ber.count_nodes(self.simulator, snrs, self.on_frames.effort)
        rows = []
        for (part, link, _), found in zip(wanted, zip(*by_channel, strict=True), strict=True):
            worst = max(found, key=lambda each: each.loss.value if each.loss else math.inf)
            rows.append(Row(part, link, worst.required_esn0, worst.loss, tallies[link], found))
        return rows

    def _losses(
        self, wanted: Sequence[Comparison], channel: Channel, stream: int
    ) -> list[ChannelLoss]:
        links = {link: None for each in wanted for link in (each.against, each.link)}
        curves = self._curves(links, channel, stream)
        frames = max(ber.short_run(self.effort), fewest_frames(self.target, self.packets))
        points = [Point(curve.link, at) for curve in curves.values() for at in self.strong_db]
        tallies = self.simulator.run(dict.fromkeys(points, frames), stream)

        def measured(link: Link, against: Link) -> ChannelLoss:
            mine, theirs = (
                {at: tallies[Point(curves[each].link, at)].error_rate for at in self.strong_db}
                for each in (link, against)
            )
            failed = [at for at in mine if mine[at] > theirs[at] + self.target]
            loss = curves[link].loss(curves[against], self.target)
            required = curves[link].required_esn0(self.target)
            return ChannelLoss(channel.name, required, loss, mine, failed)

        return [measured(each.link, each.against) for each in wanted]

    def _curves(
        self, links: Iterable[Link], channel: Channel, stream: int
    ) -> dict[Link, ber.Curve]:
        run = {link: self.simulator.over(channel, self.judged(link).quickest()) for link in links}
        found = ber.find_required(self.simulator, run.values(), self.effort, self.target, stream)
        return {link: found[each] for link, each in run.items()}

    def _never_met(self, channel: Channel) -> str:
        if self.packets:
            missed = f"PER {self.target:g} on {channel.name}"
            return f"even with wide words, the receiver never meets {missed}"
        return (
            f"floating point never meets BER {self.target:g} in {self.effort.frames} frames on "
            f"{channel.name}: they are too few, or the window or the drift leaves too little of "
            "the pulse"
        )
