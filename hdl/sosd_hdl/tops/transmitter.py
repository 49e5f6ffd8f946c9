# amaranth: UnusedElaboratable=no
"""The transmitter: payloads in, the polarities of their pulses out."""

from collections.abc import Callable, Sequence
from typing import Any, Final

import numpy as np
from amaranth import Cat, Value
from amaranth.lib.data import View

from sosd_hdl.fec.transmitter import Transmitter
from sosd_hdl.ports import Field, Interface, Lanes, Port, Stream, totals
from sosd_hdl.tops.description import Description, Response, Stimuli
from sosd_model.arrays import Ints
from sosd_model.link.channels import Channel
from sosd_model.packet import polarities
from sosd_model.packet.format import MAX_PAYLOAD_BYTES, SEED_BITS, SPAN_BYTES, packet_format
from sosd_model.packet.transmitter import hardware_seed
from sosd_model.settings import Design

_BYTE = Lanes(1, 8, "a byte of a payload", signed=False, name="byte", scalar=True)
PAYLOADS: Final = Stream(_BYTE, "the payload's last byte")


class TransmitterTop(Description):
    name, title = "transmitter", "IR-UWB packet transmitter"
    blocks = ("code",)
    circuits = (("transmitter", Transmitter),)
    counts = ("sent", "refused")

    def ports(self) -> Interface:
        pulse = Lanes(1, 2, "a pulse's polarity, +1 or -1", name="polarity", scalar=True)
        random = "a random number, which is read with each payload's last byte"
        return Interface(
            source=PAYLOADS,
            sink=Stream(pulse, "the packet's last pulse"),
            user=[Field("preamble", 0, 1, "the pulse belongs to the preamble")],
            counters=totals(sent="packets sent", refused="payloads that were too long to send"),
            settings=[Port("cfg_scrambler_seed", "input", SEED_BITS, random)]
            * self.config.iterative,
        )

    def output_values(self, beat: View) -> list[Value]:
        return [Cat(1, beat.negative).as_signed()]

    def model(self, frames: Sequence[Ints], design: Design, reference: bool) -> Response:
        """`polarities` is plain Python, and is its own reference."""
        payloads = [frame.astype(np.uint8).tobytes() for frame in frames]
        legal = (each for each in payloads if len(each) <= MAX_PAYLOAD_BYTES)
        sent = [polarities(each, design, hardware_seed(design, n)) for n, each in enumerate(legal)]
        preamble = len(packet_format(self.config).preamble)
        packets = [(pulses, np.arange(len(pulses)) < preamble) for pulses in sent]
        return Response(packets, {"sent": len(sent), "refused": len(payloads) - len(sent)})

    def stimuli(self, design: Design, channel: Channel | None, rng: np.random.Generator) -> Stimuli:
        def random(*lengths: int) -> Callable[[], list[Ints]]:
            return lambda: [rng.integers(256, size=length) for length in lengths]

        return {
            "short packets": random(1, 2, 9),
            "around a span's end": random(*range(2 * SPAN_BYTES - 6, 2 * SPAN_BYTES - 3)),
            "zeros and ones": lambda: [np.zeros(3, int), np.full(3, 255)],
            "too long": random(MAX_PAYLOAD_BYTES + 1, 1),
            "far too long": random(2 * MAX_PAYLOAD_BYTES + 99, 2),
            "longest packets": random(MAX_PAYLOAD_BYTES, MAX_PAYLOAD_BYTES - 1, 1),
            **(
                {"sections": random(26, 27, 128, 129, 154, 155, 256)}
                if self.config.iterative
                else {}
            ),
        }

    @property
    def symbol_clocks(self) -> float:
        return Transmitter(self.config).pulse_clocks

    def figures(self, design: Design) -> dict[str, Any]:
        circuit = Transmitter(self.config)
        return {"latency": circuit.latency, "pulse_clocks": circuit.pulse_clocks}
