"""What the bit-true receivers survive: the tables of docs/receiver.md."""

import argparse
from collections.abc import Iterable, Iterator
from itertools import chain, cycle
from typing import Any

import numpy as np

from sosd_model import Design, make_design
from sosd_model.arrays import Ints
from sosd_model.fixed import radio
from sosd_model.link.channel_stream import ChannelStream, Scenario
from sosd_model.link.channels import Channel, for_design
from sosd_model.packet import polarities
from sosd_model.presets import PRESETS
from sosd_model.vectors.packet_corners import ReceiverCases
from sosd_tools.channels import load_channel

RADIOS = ("radio", "radio-turbo", "radio-rf", "radio-sdr")
WEAK_DB = 7.0
_LONGEST = {"payload_bytes": 1000, "packets": 2}

#: The Es/N0 of each packet in turn, and how the streams differ from the usual ones.
STREAMS: dict[str, tuple[list[float], dict[str, Any]]] = {
    "15 to 40 dB": ([15, 20, 25, 30, 35, 40], {"packets": 12}),
    "40 dB, with noise of 16 steps": ([40], {"noise_rms": (16, 16)}),
    "1,000 bytes at +40 ppm": ([WEAK_DB], _LONGEST | {"ppm": (40, 40)}),
    "1,000 bytes at -40 ppm": ([WEAK_DB], _LONGEST | {"ppm": (-40, -40)}),
    "64 symbols apart": ([WEAK_DB], {"gap": (64, 64)}),
    "256 symbols after one 25 dB stronger": ([WEAK_DB + 25, WEAK_DB], {"gap": (256, 256)}),
    **{
        f"10 dB, with a tone {-tone} dB under the noise": ([10], {"tone_db": tone, "packets": 2})
        for tone in (-12, -10, -8, -6)
    },
}
#: The intact packets in each of these corner cases. Each follows a mishap.
MISHAPS = {"breaks off": 3, "damaged": 2, "stuck ADC": 3, "reset in mid-packet": 1}
NO_PACKETS: dict[str, dict[str, Any]] = {
    "noise": {},
    "DC": {"noise_rms": (0.01, 0.01), "dc": (-10_000, 10_000)},
    "a tone": {"tone_db": 10},
}
_QUIET_STREAMS = 100


def _good(words: Iterable[Ints], design: Design) -> set[bytes]:
    return {packet.payload for packet in radio.receive(words, design) if packet.good}


def packets_lost(design: Design, channel: Channel, streams: int) -> Iterator[tuple[str, str]]:
    rng = np.random.default_rng(1)
    for name, (levels, changed) in STREAMS.items():
        scenario, lost = Scenario.of(design, **changed), 0
        for _ in range(streams):
            link = ChannelStream(channel, design, scenario, rng)
            payloads = [rng.bytes(scenario.payload_bytes) for _ in range(scenario.packets)]
            sent = map(
                link.send, (polarities(each, design, rng) for each in payloads), cycle(levels)
            )
            lost += len(set(payloads) - _good(chain(*sent, link.silence(8)), design))
        yield name, f"{lost} of {streams * scenario.packets:,}"
    cases = ReceiverCases(design, channel, rng)
    for name, intact in MISHAPS.items():
        heard = (radio.receive(cases.all()[name](), design) for _ in range(streams))
        lost = intact * streams - sum(packet.good for packet in chain(*heard))
        yield name, f"{lost} of {intact * streams:,}"


def false_alarms(design: Design, channel: Channel, samples: float) -> Iterator[tuple[str, str]]:
    rng = np.random.default_rng(2)
    symbols = samples * (design.config.rails or 1) / design.config.symbol_samples / _QUIET_STREAMS
    for name, changed in NO_PACKETS.items():
        links = (
            ChannelStream(channel, design, Scenario.of(design, **changed), rng)
            for _ in range(_QUIET_STREAMS)
        )
        runs = chain.from_iterable(radio.run(link.silence(symbols), design) for link in links)
        frames = [(f.sfd is not None, bool(f.packet)) for run in runs for f in run.frames]
        sfds, headers = np.sum([(0, 0), *frames], axis=0)
        yield f"{name} alone: SYNC fields, SFDs, headers", f"{len(frames)}, {sfds}, {headers}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iq-channel", default="cm2-iq", help="or a file of 64-tap responses")
    parser.add_argument("--streams", type=int, default=100, help="for each case")
    parser.add_argument("--samples", type=float, default=1e9, help="of each input with no packet")
    parser.add_argument("--preset", action="append", choices=RADIOS, help="(default: all)")
    args = parser.parse_args()
    for preset in args.preset or RADIOS:
        design = make_design(PRESETS[preset])
        name = args.iq_channel if preset in ("radio", "radio-turbo") else "cm2"
        channel = for_design(load_channel(name), design)
        print(f"\n| input | `{preset}` |\n|---|--:|")
        for row in chain(
            packets_lost(design, channel, args.streams), false_alarms(design, channel, args.samples)
        ):
            print("| {} | {} |".format(*row), flush=True)


if __name__ == "__main__":
    main()
