"""What is built into the hardware: the flat, public keys of all the blocks."""

from dataclasses import dataclass
from typing import Final, Literal

from sosd_model.errors import one_of
from sosd_model.fixed.acr.params import ACCUMULATOR_LIMITS, ACR_LIMITS
from sosd_model.fixed.fec.params import FEC_LIMITS, FecParams
from sosd_model.fixed.feedback.params import FEEDBACK_LIMITS, FeedbackParams
from sosd_model.fixed.params import PRIOR_LIMITS, SEARCH_LIMITS
from sosd_model.fixed.tree.params import TREE_LIMITS, TreeParams
from sosd_model.keys import Derived, Keys, optional_key

#: The limits of the synchroniser's keys. Its view is `fixed.sync.params`, made for a receiver only.
SYNC_LIMITS: Final = {"input_bits": (4, 16), "rails": (1, 2)}
#: Its keys that name a choice. Leaving one out means the first.
SYNC_CHOICES: Final = {
    "input_align": ("lsb", "msb"),
    "idle_clocks": ("zero", "skip"),
    "cfo_range": ("narrow", "wide"),
    "narrowband_filter": ("notch",),
    "lowpass_filter": ("boxcar",),
    "carrier_loop": ("frequency", "phase"),
    "takeover": ("stronger", "any"),
}
#: Those that only a receiver of I and Q can have.
IQ_KEYS: Final = ("narrowband_filter", "lowpass_filter", "carrier_loop")

#: The limits of the keys that every design has, and of those that only some have.
LIMITS: Final = SEARCH_LIMITS | ACR_LIMITS
OPTIONAL_LIMITS: Final = (
    ACCUMULATOR_LIMITS | PRIOR_LIMITS | TREE_LIMITS | FEEDBACK_LIMITS | SYNC_LIMITS | FEC_LIMITS
)

# Left out, each of these keys reports the property beside it.
_DERIVED: Final = {
    "accumulator_bits": "exact_accumulator_bits",
    "metric_bits": "exact_metric_bits",
    "traceback_depth": "usual_traceback_depth",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Config(TreeParams, FeedbackParams, FecParams, Keys):
    """The build-time parameters of a receiver. An illegal one raises `InputError`.

    Each base class is one block's view: it declares the keys that the block reads, checks them, and
    derives the block's widths.

    Attributes:
        block_size: L, the decisions made jointly, or the trellis's lags. 1 is plain differential
            detection. The feedback detector has no use for it, and sets it to 1.
        z_bits: Width of a correlation z, two's complement.
        llr_bits: Width of an LLR, two's complement.
        llr_shift: Low bits dropped from an LLR's magnitude.
        search: "paper" and "lookahead" prune a tree; "exhaustive", "trellis" and "feedback"
            take a fixed time.
        stop_fill: What a tree search that ends early does about margins it has not found:
            leave them at the "clip" level, or cap them by the cost of a single "flip".
        parallel_levels: The exhaustive search tries 2**parallel_levels sequences a clock, and the
            trellis updates as many states. None means half of the block size.
        adc_bits: Bits of the mid-rise ADC, or "ternary".
        lanes: Samples a clock.
        window: Samples integrated per symbol. I and Q count as one each.
        period: Samples per symbol. None means the window, rounded up to whole clocks.
        pipeline_depth: The blocks that go through a tree search's loop in turn. None is the plain
            form, whose loop closes in one clock.
        engines: Pipelined tree searches side by side. None means one.
        estimate_bits: The bits of the feedback detector's pulse estimate that it correlates with.
        max_memory: The longest memory that the feedback detector can be set to, in symbols.
        input_bits: Width of the whole receiver's ADC word. `adc_bits` is then the width after
            its AGC. None means 8.
        rails: 1 for real samples, and 2 for I and Q interleaved. None means 1.
        input_align: Whether the ADC word lies at the "lsb" or the "msb" end of its tdata bytes.
        idle_clocks: A receiver takes a clock with tvalid low as words of "zero", or as no sample
            at all: "skip".
        cfo_range: The carrier frequency offsets that a receiver can pull in, "narrow" or "wide".
        narrowband_filter: "notch" gives an I/Q receiver a filter against one narrowband interferer.
        lowpass_filter: "boxcar" averages neighbouring I/Q samples, for pulses that fill no more
            than the middle half of the band.
        carrier_loop: Whether the carrier loop locks the "frequency", or also the "phase".
        takeover: Which preamble ends a packet that is being received: a "stronger" one, or "any".
        packet_version: 1, or 2 for packets that are decoded iteratively. None means 1.
        nu: The memory of the packets' code, which has 2**nu states. None is the paper's.
        decoder_levels: The Viterbi decoder updates 2**decoder_levels states a clock. None is all.
        traceback_depth: The steps that a traceback takes to join the best path, before its bits
            count. Left out, it is 12 nu. A punctured code needs more.
        accumulator_bits: Width of a correlation before scaling, two's complement. Left out, it
            is `exact_accumulator_bits`. A narrower accumulator saturates after each beat.
        metric_bits: Width of a tree search's metrics, unsigned. Left out, it is
            `exact_metric_bits`. Narrower metrics saturate at `metric_ceiling`.
        z_rounding: How z is rounded: "nearest", "even", "zero" or "floor". None means "nearest".
        prior_bits: Width of an a-priori LLR, two's complement, in units of z. With it the detector
            takes one for each symbol, and its LLRs are extrinsic. None means no such input.
    """

    block_size: int = 10
    z_bits: int = 4
    llr_bits: int = 8
    llr_shift: int = 0
    search: str = "paper"
    stop_fill: str = "clip"
    parallel_levels: int | None = None
    adc_bits: int | Literal["ternary"] = 4
    lanes: int = 4
    window: int = 300
    period: int | None = None
    pipeline_depth: int | None = optional_key()
    engines: int | None = optional_key()
    estimate_bits: int | None = optional_key()
    max_memory: int | None = optional_key()
    input_bits: int | None = optional_key()
    rails: int | None = optional_key()
    input_align: str | None = optional_key()
    idle_clocks: str | None = optional_key()
    cfo_range: str | None = optional_key()
    narrowband_filter: str | None = optional_key()
    takeover: str | None = optional_key()
    nu: int | None = optional_key()
    decoder_levels: int | None = optional_key()
    traceback_depth: int = optional_key()
    accumulator_bits: int = optional_key()
    metric_bits: int = optional_key()
    z_rounding: str | None = optional_key()
    prior_bits: int | None = optional_key()
    packet_version: int | None = optional_key()
    lowpass_filter: str | None = optional_key()
    carrier_loop: str | None = optional_key()

    def __post_init__(self) -> None:
        for name in _DERIVED:
            if isinstance(getattr(self, name), Derived):
                object.__setattr__(self, name, None)
        self._check_search()
        self._check_tree()
        self._check_acr()
        self._check_feedback()
        self._check_fec()
        self._require_ranges(SYNC_LIMITS)
        for key, choices in SYNC_CHOICES.items():
            if (choice := getattr(self, key)) is not None:
                one_of(key, choice, choices)
        for name, default in _DERIVED.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, Derived(getattr(self, default)))

    @property
    def skips_idles(self) -> bool:
        return self.idle_clocks == "skip"
