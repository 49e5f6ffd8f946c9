"""The whole receiver: the words of a free-running ADC in, checked packets out."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from sosd_hdl.detectors.correlators import make_correlator
from sosd_hdl.detectors.detector import detector_latency
from sosd_hdl.fec.deframer import BUFFER_BYTES, deframer_latency
from sosd_hdl.fec.packet_buffer import ARRIVAL_BITS, BUFFER_PACKETS
from sosd_hdl.fec.report_queue import ReportQueue
from sosd_hdl.ports import Field, Interface, Lanes, Port, Stream, totals
from sosd_hdl.radio.radio import NOTCH_PORT_BITS, Radio
from sosd_hdl.radio.stages import Stage, stages
from sosd_hdl.tops.acr import correlator_ports
from sosd_hdl.tops.description import Description, Response, Stimuli, last_beat
from sosd_hdl.tops.detector import search_ports
from sosd_hdl.tops.transmitter import PAYLOADS
from sosd_model.arrays import Ints
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.fixed import radio
from sosd_model.fixed.fec.params import most_passes
from sosd_model.fixed.received_frame import ReceivedFrame
from sosd_model.fixed.sync.lock_params import lock_times
from sosd_model.fixed.sync.narrowband_params import PASSBAND, NarrowbandSizes
from sosd_model.fixed.sync.params import CFO_BITS, SyncSizes
from sosd_model.link.channels import Channel
from sosd_model.packet.format import SYMBOLS_PER_BYTE
from sosd_model.settings import Design
from sosd_model.vectors.cases import Case
from sosd_model.vectors.packet_corners import ReceiverCases
from sosd_model.vectors.vector_set import Vectors
from sosd_model.vectors.waveforms import snr_name

_PACKETS_A_PART = 8
_BUNDLE_ESN0_DB, _BUNDLE_BYTES = (10.0, 20.0), 8


class ReceiverTop(Description):
    name, title = "receiver", "IR-UWB packet receiver"
    blocks = ("sync", "acr", "detector", "code", "decoder")
    circuits = (("radio", Radio),)
    counts: tuple[str, ...] = ("found", "good", "bad", "snr", "offset")
    last_stage = "deframer"
    free_running = True

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        # Version 1's stored cases have no column for the other version's packets.
        self.counts += ("foreign", "passes") * config.iterative

    @property
    def takes_idles(self) -> bool:
        return self.config.skips_idles

    def ports(self) -> Interface:
        config = self.config
        if config.prior_bits:
            raise InputError("prior_bits is for a detector or a core: a receiver has no priors")
        meaning = "ADC words, the earliest in lane 0, I before Q"
        bits, at_top = SyncSizes(config).input_bits, config.input_align == "msb"
        words = Lanes(config.lanes, bits, meaning, name="codes", msb_aligned=at_top)
        idle = "is no sample" if self.takes_idles else "counts as words of 0"
        cfo = "CFO, signed, in 2^-16 cycles a symbol"
        arrival = "with each byte: the sample at which its packet began, counted from reset"
        where = "its frequency, signed, in 2^-16 cycles a sample; 0 unless it is active"
        notch = [
            Port("stat_notch_active", "output", 1, "the narrowband filter is cancelling something"),
            Port("stat_notch_frequency", "output", NOTCH_PORT_BITS, where),
        ]
        return Interface(
            source=Stream(words, "ignored", f"a clock without it {idle}", "always 1"),
            sink=PAYLOADS,
            user=[Field("good", 0, 1, "with tlast: the payload's CRC holds")],
            counters=totals(
                found="start-of-frame delimiters (SFDs) found",
                good="packets whose CRC holds",
                bad="packets that were damaged or broke off",
                dropped="packets dropped because the sink stalled",
                foreign="packets of the other version, which are not decoded",
                **({"passes": "passes of the iterative decoder"} if config.iterative else {}),
            ),
            settings=[*correlator_ports(config).settings, *search_ports(config).settings],
            statuses=[
                Port("stat_level", "output", 16, "the input's RMS, for an outside gain control"),
                Port("stat_snr", "output", 6, "the last packet's Es/N0 in dB, from 0 to 20"),
                Port("stat_offset", "output", CFO_BITS, f"its {cfo}"),
                Port("stat_locked", "output", 1, "a packet is being received"),
                Port("stat_overrun", "output", 1, "data was lost inside; only a reset clears it"),
                *(notch if config.narrowband_filter else []),
            ],
            sideband=[
                Port("packet_arrival", "output", ARRIVAL_BITS, arrival),
                Port("packet_snr", "output", 6, "with each byte: its packet's Es/N0 in dB"),
                Port("packet_offset", "output", CFO_BITS, f"with each byte: its packet's {cfo}"),
            ],
        )

    def case(
        self, name: str, frames: Sequence[Ints], design: Design, reference: bool = False
    ) -> Case:
        """The input has no frames, so the pieces are joined, and padded to a whole beat."""
        words = np.concatenate([np.ravel(piece) for piece in frames])
        padded = np.pad(words, (0, -len(words) % self.config.lanes))
        return super().case(name, [padded], design, reference)

    def model(self, frames: Sequence[Ints], design: Design, reference: bool) -> Response:
        life = list(radio.run(frames, design, reference=reference))
        seen = [frame for each in life for frame in each.frames]
        found = [frame for frame in seen if frame.sfd is not None]
        packets = [frame.packet for frame in found if frame.packet]
        good = sum(packet.good for packet in packets)
        counts = {"found": len(found), "good": good, "bad": len(found) - good}
        counts["snr"] = found[-1].snr if found else 0
        counts["offset"] = found[-1].cfo % (1 << CFO_BITS) if found else 0
        counts["foreign"] = sum(frame.foreign for frame in seen)
        if self.config.iterative:
            counts["passes"] = sum(frame.passes for frame in found)
        periods = sum(len(progress.stages.codes) for progress in life) + self._lag(found)
        beats = [
            (np.array([*packet.payload]), last_beat(len(packet.payload)) & packet.good)
            for packet in packets
        ]
        return Response(beats, counts, periods * self.config.symbol_beats - len(frames[0]))

    def _lag(self, frames: Sequence[ReceivedFrame]) -> int:
        """The periods that the hardware may take beyond the model, which answers at once."""
        sizes, times = SyncSizes(self.config), lock_times(self.config)
        backlog = times.backlog_bytes * SYMBOLS_PER_BYTE
        if not self.config.iterative:
            return sizes.flush_periods + backlog
        received = sum(sizes.packet.symbols(frame.length or 0) for frame in frames)
        return times.detector + min(received, backlog + times.header + times.body)

    def counters(self, cases: Sequence[Case]) -> dict[str, int]:
        return super().counters(cases) | {"dropped": 0, "overrun": 0}

    def stages(self) -> list[Stage]:
        return [stage.within("radio") for stage in stages(self.config)]

    def stage_beats(self, case: Case, design: Design) -> dict[str, Ints]:
        words = case.streams["input"][:, :-1]
        life = [progress.beats(self.config) for progress in radio.run([words], design)]
        return {name: np.concatenate([part[name] for part in life]) for name in life[0]}

    def clocks(self, case: Case) -> int:
        """After a long stall, each buffered packet also waits for its report."""
        return super().clocks(case) + ReportQueue.latency * case.counts["found"]

    def stimuli(self, design: Design, channel: Channel | None, rng: np.random.Generator) -> Stimuli:
        return ReceiverCases(design, channel, rng).all()

    def short_corners(self, design: Design, clocks: int) -> Vectors:
        """One packet. A weak design gets a stronger one, so that there are bytes to compare."""
        sender = ReceiverCases(design, None, np.random.default_rng(0))
        streams = (sender.packets([db], _BUNDLE_BYTES, gap=(16, 16)) for db in _BUNDLE_ESN0_DB)
        tried = (self.case("one packet", words, design) for words in streams)
        best = max(tried, key=lambda case: (case.counts["good"], self.outputs(case)))
        return self.vectors(design, [best])

    def waveforms(
        self,
        design: Design,
        channels: Sequence[Channel],
        esn0_db: Sequence[float],
        count: int,
        seed: int,
    ) -> Iterator[tuple[str, Vectors]]:
        """With no Es/N0, the corner cases come round with fresh draws until enough are received."""
        sender = ReceiverCases(design, next(iter(channels), None), np.random.default_rng(seed))
        packets = min(-(-count // max(len(esn0_db), 1)), _PACKETS_A_PART)
        plain: Stimuli = {snr_name(db): partial(sender.packets, [db] * packets) for db in esn0_db}
        rounds = (plain or sender.all() for _ in itertools.count())
        for name, words in (each for stimuli in rounds for each in stimuli.items()):
            vectors = self.vectors(design, [self.case(name, words(), design)])
            yield name, vectors
            if (count := count - (packets if plain else vectors.packets)) <= 0:
                return

    @property
    def symbol_clocks(self) -> float:
        return self.config.symbol_beats

    def figures(self, design: Design) -> dict[str, Any]:
        least, most = receiver_latency(self.config)
        return {
            "sizes": SyncSizes(self.config),
            "notch_width": 2 * PASSBAND / NarrowbandSizes(SyncSizes(self.config)).block,
            "passes": most_passes(self.config.symbol_beats),
            "least_latency": least,
            "latency": most,
            "nominal_rate": design.nominal_rate,
            "nominal_carrier": design.nominal_carrier,
            "offset_bits": CFO_BITS,
            "buffer_bytes": BUFFER_BYTES,
            "buffer_packets": BUFFER_PACKETS,
        }


def receiver_latency(config: Config) -> tuple[int, int]:
    """About the least and the most clocks from a packet's last pulse to its first byte."""
    looking_back = SyncSizes(config).horizons.look_back * config.symbol_beats
    nodes = min(max(SyncSizes(config).max_budget, config.block_size), config.max_nodes)
    correlating = config.block_size * config.symbol_beats + make_correlator(config).latency
    detecting = correlating + detector_latency(config, nodes)
    decoding = deframer_latency(config, most_passes(config.symbol_beats))
    return looking_back, looking_back + detecting + decoding
