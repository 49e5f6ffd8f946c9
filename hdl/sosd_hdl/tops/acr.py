"""The correlator alone: ADC codes in, rows of z out. It is only simulated."""

from sosd_hdl.detectors.correlators import make_correlator
from sosd_hdl.ports import Field, Interface, Lanes, Port, Stream, totals
from sosd_hdl.tops.frame_top import LAST_BEAT, LAST_SYMBOL, FrameTop, z_stream
from sosd_model.config import Config
from sosd_model.fixed.acr.params import Z_GAIN_BITS, Z_SHIFT_BITS
from sosd_model.fixed.feedback.params import MEMORY_BITS


def correlator_ports(config: Config) -> Interface:
    settings = [
        Port("cfg_z_gain", "input", Z_GAIN_BITS, "the accumulator's gain"),
        Port("cfg_z_shift", "input", Z_SHIFT_BITS, "z is accumulator * z_gain / 2^z_shift"),
    ]
    if not config.takes_z:
        settings.append(Port("cfg_memory", "input", MEMORY_BITS, "the memory is 2^this symbols"))
    counters = totals(
        saturations="values of z that saturated", truncated="frames that ended in mid-symbol"
    )
    if config.accumulator_saturates:
        counters += totals(accumulator_saturations="sums that saturated in the accumulator")
    meaning = "ADC codes, the earliest in lane 0"
    return Interface(
        source=Stream(Lanes(config.lanes, config.sample_bits, meaning, name="codes"), LAST_BEAT),
        sink=z_stream(config, LAST_SYMBOL),
        user=[Field("truncated", 0, 1, "the frame ended in the middle of this symbol")],
        counters=counters,
        settings=settings,
    )


class AcrTop(FrameTop):
    name, title = "acr", "IR-UWB autocorrelation receiver"
    blocks = ("acr",)
    circuits = (("acr", make_correlator),)
    source, sink = "samples", "z"
    exported = False

    def ports(self) -> Interface:
        return correlator_ports(self.config)
