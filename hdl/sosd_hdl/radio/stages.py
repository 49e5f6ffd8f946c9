"""Where to watch each of the receiver's circuits in its Verilog, to compare it with the model."""

from typing import NamedTuple

from sosd_hdl.fec.packet_buffer import REPORT
from sosd_hdl.sync.shared import detection
from sosd_model.config import Config
from sosd_model.fixed.sync.params import SyncSizes


class Stage(NamedTuple):
    """What leaves one circuit. `fixed.radio.Progress.beats` gives the same, under the same name.

    Attributes:
        strobes: Paths below the receiver. A beat leaves on each clock when all of them are high.
        word: The beat's path.
        widths: The bits of each value in it, from the lowest on. Any bits above are not compared.
    """

    name: str
    strobes: tuple[str, ...]
    word: str
    widths: tuple[int, ...]

    def within(self, instance: str) -> Stage:
        """The same stage, seen from the module above."""
        strobes = tuple(f"{instance}.{strobe}" for strobe in self.strobes)
        return self._replace(strobes=strobes, word=f"{instance}.{self.word}")


def stages(config: Config) -> list[Stage]:
    """In the signal's order. With real samples, there is no carrier loop."""
    sizes = SyncSizes(config)
    codes, centred = (sizes.adc_bits,) * sizes.lanes, (sizes.centred_bits,) * sizes.lanes
    found, beat, sync_field, score = (field for _, field in detection(sizes))
    seen = found, beat, *(field for _, field in sync_field.shape), score

    def stage(name: str, port: str, widths: tuple[int, ...], *more: str) -> Stage:
        enabled = ["sync.advances"] * (config.skips_idles and port.startswith("sync."))
        strobes = (f"{port}__valid", *enabled, *more)
        return Stage(name, strobes, f"{port}__payload", widths)

    arrival, *readings = (field.width for _, field in REPORT)
    rows = (config.z_bits,) * config.block_size
    return [
        *([stage("narrowband", "sync.meter.i", centred)] if sizes.filtered else []),
        # With one lane, the Verilog has a wire for each bit of this word, and no name for it.
        *([stage("agc", "sync.acquisition.i", codes)] if sizes.lanes > 1 else []),
        stage("acquisition", "sync.acquisition.o", tuple(field.width for field in seen)),
        stage("lock", "sync.lock.o", (found.width,)),
        stage("timing", "sync.timing.o", codes),
        *([stage("carrier", "sync.carrier.o", codes)] if sizes.rails == 2 else []),
        stage("correlator", "detector.i", rows, "correlator.o__ready"),
        stage("detector", "sfd.i", (config.llr_bits,)),
        stage("sfd", "sfd.o", (config.llr_bits,)),
        stage("report", "deframer.report", (arrival // 2, arrival // 2, *readings)),
    ]
