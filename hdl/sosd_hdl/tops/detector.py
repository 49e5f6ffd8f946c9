"""The detector: rows of z in, LLRs out."""

from sosd_hdl.detectors.detector import Detector
from sosd_hdl.ports import Field, Interface, Lanes, Port, Stream, totals
from sosd_hdl.tops.frame_top import LAST_BEAT, LAST_SYMBOL, FrameTop, z_stream
from sosd_model.config import Config


def search_ports(config: Config) -> Interface:
    kind = "extrinsic LLR" if config.prior_bits else "LLR"
    meaning = f"the {kind}; positive means +1, a data bit of 0"
    narrow = totals(metric_saturations="LLRs that a saturated metric may have changed")
    prior = "a symbol's a-priori LLR, in units of z; positive means +1"
    return Interface(
        source=z_stream(config, LAST_BEAT),
        sink=Stream(Lanes(1, config.llr_bits, meaning, name="llr", scalar=True), LAST_SYMBOL),
        prior=Lanes(1, config.prior_bits, prior, name="prior") if config.prior_bits else None,
        user=[
            Field("negative", 0, 1, "the decision is -1, a data bit of 1"),
            Field("block_last", 1, 1, "the last symbol of its block"),
            Field("stopped", 2, 1, "the stopping criterion ended this block's search"),
            Field("cut_off", 3, 1, "the node budget ended this block's search"),
            Field("truncated", 4, 1, "the frame ended in the middle of this block's last symbol"),
            Field("nodes", 8, config.node_bits, "C_SD of this block"),
        ],
        counters=[
            *totals(
                blocks="blocks emitted", nodes="sum of their C_SD", cycles="clocks spent searching"
            ),
            Port("stat_max_nodes", "output", config.node_bits, "the largest C_SD"),
            *(narrow if config.metric_saturates else ()),
        ],
        settings=[
            Port(
                "cfg_clip", "input", config.clip_bits, "clip level in units of z; all ones for none"
            ),
            Port("cfg_stop", "input", 1, "apply the stopping criterion"),
            Port("cfg_budget", "input", config.node_bits, "most nodes a block; all ones for none"),
        ],
    )


class DetectorTop(FrameTop):
    name, title = "detector", "soft-output IR-UWB detector"
    blocks = ("detector",)
    circuits = (("detector", Detector),)
    source, sink = "z", "llr"

    def ports(self) -> Interface:
        self.config.require_z()
        return search_ports(self.config)

    @property
    def beat_clocks(self) -> int:
        return self.config.symbol_beats
