"""What travels on the streams between circuits."""

from amaranth import Shape, Value, signed
from amaranth.lib.data import ArrayLayout, Field, FlexibleLayout, Layout, StructLayout, View

from sosd_model.fixed.acr.params import Z_GAIN_BITS, Z_SHIFT_BITS, AcrParams
from sosd_model.fixed.feedback.params import MEMORY_BITS
from sosd_model.fixed.params import RowParams, SearchParams

Z_SCALE = StructLayout({"z_gain": Z_GAIN_BITS, "z_shift": Z_SHIFT_BITS})


def correlator_settings(config: RowParams) -> StructLayout:
    """The feedback detector's `memory` is a log2."""
    return StructLayout({**Z_SCALE.members, **({} if config.takes_z else {"memory": MEMORY_BITS})})


def z_lags(config: RowParams) -> ArrayLayout:
    return ArrayLayout(signed(config.z_bits), config.block_size)


def search_lags(config: SearchParams) -> Layout:
    """A row as the search takes it. With a prior added to it, lag 1 is wider than the others."""
    if not config.prior_bits:
        return z_lags(config)
    fields, offset = {}, 0
    for index in range(config.block_size):
        fields[index] = Field(signed(config.lag_bits(index + 1)), offset)
        offset += fields[index].width
    return FlexibleLayout(offset, fields)


def lags(row: View) -> list[Value]:
    """The words of a row in either layout, lag 1 first."""
    return [row[index] for index, _ in row.shape()]


def prior(config: SearchParams) -> Shape:
    return signed(config.prior_bits or 1)


def row_index(config: RowParams) -> Shape:
    """A row's index in its block: 0 for symbol 1. Never zero bits wide, which Verilog lacks."""
    return Shape.cast(range(max(config.block_size, 2)))


def samples(config: AcrParams) -> StructLayout:
    return StructLayout({"codes": ArrayLayout(signed(config.sample_bits), config.lanes), "last": 1})


def row(config: RowParams) -> StructLayout:
    return StructLayout({"z": z_lags(config), "last": 1, "truncated": 1})


def search_settings(config: SearchParams) -> StructLayout:
    return StructLayout({"clip": config.clip_bits, "stop": 1, "budget": config.node_bits})


def block(config: SearchParams) -> StructLayout:
    """What is known of a block before its search. `last_index` is its size less one."""
    return StructLayout(
        {
            "last_index": row_index(config),
            "last": 1,
            "truncated": 1,
            "settings": search_settings(config),
        }
    )


def block_row(config: SearchParams) -> StructLayout:
    """A row, and its block as it would be if it ended there. Ignored lags are zero."""
    return StructLayout({"z": search_lags(config), "block_last": 1, "block": block(config)})


def verdict(config: SearchParams) -> StructLayout:
    """Everything about a symbol but its reliability. The names are those of tuser's fields.

    With narrow metrics, `saturated` says that one of them may have changed the decision or the LLR.
    """
    flags = ("negative", "block_last", "stopped", "cut_off", "truncated", "last")
    narrow = {"saturated": 1} if config.metric_saturates else {}
    return StructLayout({**dict.fromkeys(flags, 1), "nodes": config.node_bits, **narrow})


def margin(config: SearchParams) -> StructLayout:
    """A search's answer for one symbol, before clipping.

    With narrow metrics, `at_ceiling` says that the counter-metric saturated.
    """
    return StructLayout(
        {
            "margin": config.metric_bits,
            "found": 1,
            "clip": config.clip_bits,
            "verdict": verdict(config),
            **({"at_ceiling": 1} if config.metric_saturates else {}),
        }
    )


def extrinsic(config: SearchParams) -> StructLayout:
    """A margin less the prior: its magnitude, and whether its sign `opposes` the decision."""
    return StructLayout({**margin(config).members, "margin": config.clip_bits, "opposes": 1})


def llr(config: SearchParams) -> StructLayout:
    return StructLayout({"llr": signed(config.llr_bits), "verdict": verdict(config)})


def decision(margin_bits: int) -> StructLayout:
    """A decision and its margin, as a fixed-time search queues them."""
    return StructLayout({"negative": 1, "margin": margin_bits})
