"""What `sosd sim` can be asked to run on the tops that deal in packets."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from sosd_model.arrays import Ints
from sosd_model.link.channels import Channel
from sosd_model.settings import Design
from sosd_model.vectors.exchanges import Exchange, PacketVectors, exchange
from sosd_model.vectors.packet_corners import ReceiverCases, packet_vectors
from sosd_model.vectors.waveforms import snr_name
from sosd_tb.running.runner import Job, observe

LOOPBACK: Final = "from the RTL transmitter"
MESSAGES: Final = (b"Hello", b"from the transmitter", b"to the receiver.")

_LOOPBACK_DB: Final = 10.0
_PACKETS_A_STREAM: Final = 8


def corner_job(design: Design, top: str, seed: int, channel: Channel | None = None) -> Job:
    return Job("corners", packet_vectors(design, top, seed, channel), top)


def capture_job(words: Iterable[Ints], design: Design) -> Job:
    return _job(exchange("capture", [*words], design, "receiver"), design, ["steady"])


def stream_jobs(
    design: Design, channel: Channel | None, esn0_db: Sequence[float], packets: int, seed: int
) -> Iterator[Job]:
    """At least so many packets: shared among the Es/N0, or with none, over every corner case."""
    cases = ReceiverCases(design, channel, np.random.default_rng(seed))
    count = min(-(-packets // max(len(esn0_db), 1)), _PACKETS_A_STREAM)
    plain = (
        exchange(snr_name(level), cases.packets([level] * count), design, "receiver")
        for level in itertools.cycle(esn0_db)
    )
    for number, each in enumerate(plain if esn0_db else cases.endless()):
        # The stalled bench compares all that the steady one does.
        job = _job(each, design, ["backpressure"] + ["reset"] * (number % 4 == 0))
        yield replace(job, seed=seed + number)
        if (packets := packets - (count if esn0_db else job.packets)) <= 0:
            return


def loopback_job(design: Design, seed: int) -> Job:
    """`MESSAGES`, as the RTL transmitter sends them, over the air and into the RTL receiver."""
    payloads = [np.array([*message]) for message in MESSAGES]
    sending = exchange("messages", payloads, design, "transmitter")
    sent = observe(Job("messages", PacketVectors(design, "transmitter", (sending,)), "transmitter"))
    packets = np.split(sent.tdata.view(np.int8)[:, 0], np.flatnonzero(sent.tlast)[:-1] + 1)
    cases = ReceiverCases(design, None, np.random.default_rng(seed))
    words = cases.carry([(pulses, _LOOPBACK_DB) for pulses in packets])
    heard = exchange(LOOPBACK, words, design, "receiver")
    return replace(_job(heard, design, ["steady"]), optimised=False, payloads=MESSAGES)


def _job(played: Exchange, design: Design, benches: Sequence[str]) -> Job:
    vectors = PacketVectors(design, "receiver", (played,))
    return Job(played.name, vectors, "receiver", 0, benches, "compiled", optimised=True)
