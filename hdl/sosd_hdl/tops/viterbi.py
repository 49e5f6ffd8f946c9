"""The Viterbi decoder alone: pairs of LLRs in, bits out."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sosd_hdl.fec.viterbi import StandaloneViterbi, viterbi_latency
from sosd_hdl.ports import Field, Interface, Lanes, Stream, totals
from sosd_hdl.tops.description import Description, Response, Stimuli
from sosd_model.arrays import Ints
from sosd_model.fixed.fec import model as fec
from sosd_model.fixed.fec import reference as fec_reference
from sosd_model.fixed.formats import llr_format
from sosd_model.link.channels import Channel
from sosd_model.packet.transmitter import encode
from sosd_model.settings import Design


class ViterbiTop(Description):
    name, title = "viterbi", "soft-input Viterbi decoder"
    blocks = ("code", "decoder")
    circuits = (("viterbi", StandaloneViterbi),)
    counts = ("frames",)

    def ports(self) -> Interface:
        meaning = "a step's LLRs, the first in lane 0; positive means a 0"
        step = Lanes(2, self.config.llr_bits, meaning, name="llr")
        bit = Lanes(1, 1, "a decoded bit", signed=False, name="bit", scalar=True)
        return Interface(
            source=Stream(step, "the last step of a frame's tail"),
            sink=Stream(bit, "the frame's last bit"),
            user=[Field("first", 0, 1, "the frame's first bit")],
            counters=totals(frames="frames decoded"),
        )

    def model(self, frames: Sequence[Ints], design: Design, reference: bool) -> Response:
        def decode(llr: Ints) -> Ints:
            if reference:
                return np.array(fec_reference.viterbi(llr.tolist(), self.config), int)
            return fec.viterbi(llr, self.config)

        decoded = (decode(frame.ravel()) for frame in frames)
        packets = [(bits, np.arange(len(bits)) == 0) for bits in decoded if len(bits)]
        return Response(packets, {"frames": len(packets)})

    def stimuli(self, design: Design, channel: Channel | None, rng: np.random.Generator) -> Stimuli:
        config = self.config
        nu, (least, most) = config.code_memory, llr_format(config).limits

        def coded(bits: int, noise: float) -> Ints:
            signs = 1 - 2 * encode(np.pad(rng.integers(2, size=bits), (0, nu)), nu)
            soft = (signs + rng.normal(0, noise, len(signs))) * -least / (1 + noise)
            return np.asarray(np.clip(np.rint(soft), least, most), int)

        long = 2 * config.traceback_bits + config.traceback_depth
        edges = (config.traceback_bits + config.traceback_depth - nu, config.traceback_bits)
        short = (1, nu + 1, nu, nu + 2, 1, 40)
        return {
            "short frames": lambda: [rng.integers(least, most + 1, 2 * steps) for steps in short],
            "noisy frames": lambda: [coded(long, 0.8), coded(30, 1.5)],
            "full scale": lambda: [coded(long, 0), np.full(2 * long, least), np.full(64, most)],
            "ties": lambda: [np.zeros(2 * long, int), rng.integers(-1, 2, 2 * long)],
            "around a traceback's end": lambda: [
                coded(edge + beyond, 1) for edge in edges for beyond in (-1, 0, 1)
            ],
        }

    @property
    def beat_clocks(self) -> int:
        return self.config.step_clocks

    @property
    def symbol_clocks(self) -> float:
        """A step is two symbols."""
        return self.config.step_clocks / 2

    def figures(self, design: Design) -> dict[str, Any]:
        steps = self.config.traceback_bits + self.config.traceback_depth
        return {
            "latency": viterbi_latency(self.config, steps),
            "traceback_bits": self.config.traceback_bits,
        }
