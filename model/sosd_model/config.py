"""What is built into the hardware, and every width that follows from it."""

from dataclasses import dataclass
from typing import Final, Literal

from sosd_model.errors import InputError, one_of, power_of_two, whole_number
from sosd_model.keys import Keys, optional_key

TERNARY: Final = "ternary"
STOP_FILLS: Final = ("clip", "flip")

LIMITS: Final = {
    "block_size": (1, 32),
    "z_bits": (2, 16),
    "llr_bits": (2, 32),
    "llr_shift": (0, 24),
    "lanes": (1, 128),
    "window": (1, 4096),
}
MAX_ADC_BITS: Final = 8
MAX_PERIOD: Final = 65536
MAX_PRODUCTS_PER_CLOCK: Final = 1024
MAX_EXHAUSTIVE_BLOCK_SIZE: Final = 16
MAX_PARALLEL_LEVELS: Final = 8

Z_GAIN_BITS: Final = 3
Z_SHIFT_BITS: Final = 5
MEMORY_BITS: Final = 4
MIN_MEMORY: Final = 8
PAPER_NU: Final = 6
#: The Viterbi decoder decides this many bits with each traceback.
TRACEBACK_BITS: Final = 128

#: The limits of the keys that only some designs have.
OPTIONAL_LIMITS: Final = {
    "pipeline_depth": (2, 16),
    "engines": (1, 8),
    "estimate_bits": (2, 8),
    "max_memory": (MIN_MEMORY, 1024),
    "input_bits": (4, 12),
    "rails": (1, 2),
    "nu": (2, 8),
    "decoder_levels": (1, 8),
}

# They make one step of the feedback detector's estimate about a tenth of the noise's sigma.
_ESTIMATE_GAINS: Final[dict[int | str, int]] = {
    TERNARY: 32, 1: 32, 2: 16, 3: 8, 4: 4, 5: 4, 6: 2, 7: 1, 8: 1,
}  # fmt: skip


@dataclass(frozen=True)
class Family:
    """What sets a search apart, outside its own model and circuit.

    Attributes:
        block_sizes: The least and the greatest L.
        keys: The keys that only some searches have, and this one's default for each.
        fixed_time: It takes the same time whatever arrives, and ignores `stop` and `budget`.
        sliding: It slides over the frame, so each symbol is a block of its own.
        takes_z: It works from the ACR's rows. Otherwise it has a correlator of its own.
    """

    block_sizes: tuple[int, int]
    keys: dict[str, int | None]
    fixed_time: bool = True
    sliding: bool = False
    takes_z: bool = True

    def parallel_levels(self, block_size: int) -> tuple[int, int]:
        """The least and the greatest K, for a search that has one."""
        if self.sliding:
            return 0, block_size - 1
        return 1, min((block_size + 1) // 2, MAX_PARALLEL_LEVELS)


_TREE = Family(LIMITS["block_size"], {"pipeline_depth": None, "engines": None}, fixed_time=False)
FAMILIES: Final = {
    "paper": _TREE,
    "lookahead": _TREE,
    "exhaustive": Family((2, MAX_EXHAUSTIVE_BLOCK_SIZE), {"parallel_levels": None}),
    "trellis": Family((2, 12), {"parallel_levels": None}, sliding=True),
    "feedback": Family((1, 1), {"estimate_bits": 5, "max_memory": 64}, sliding=True, takes_z=False),
}
SEARCHES: Final = tuple(FAMILIES)
SEARCH_KEYS: Final = tuple({key: None for family in FAMILIES.values() for key in family.keys})


@dataclass(frozen=True, kw_only=True, repr=False)
class Config(Keys):
    """The build-time parameters of a receiver. An illegal one raises `InputError`.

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
        input_bits: Width of the whole receiver's ADC word. `adc_bits` is then the width that its
            gain control hands on. None means 8.
        rails: 1 for real samples, and 2 for I and Q interleaved. None means 1.
        nu: The memory of the packets' code, which has 2**nu states. None is the paper's.
        decoder_levels: The Viterbi decoder updates 2**decoder_levels states a clock. None is all.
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
    nu: int | None = optional_key()
    decoder_levels: int | None = optional_key()

    def __post_init__(self) -> None:
        for name, (least, most) in LIMITS.items():
            self._require_range(name, least, most)
        for name, (least, most) in OPTIONAL_LIMITS.items():
            if getattr(self, name) is not None:
                self._require_range(name, least, most)
        if self.decoder_levels is not None:
            label = f"with nu {self.code_memory}, decoder_levels"
            self._require_range("decoder_levels", 1, self.code_memory, label)
        one_of("search", self.search, SEARCHES)
        one_of("stop_fill", self.stop_fill, STOP_FILLS)
        self._check_search()
        self._check_acr()

    def _require_range(self, name: str, least: int, most: int, label: str = "") -> None:
        # Storing the plain int keeps NumPy's fixed-width integers out of the width arithmetic.
        number = whole_number(label or name, getattr(self, name), least, most)
        object.__setattr__(self, name, number)

    def _check_acr(self) -> None:
        if not self.ternary:
            self._require_range("adc_bits", 1, MAX_ADC_BITS, f"adc_bits, unless {TERNARY!r},")
        if self.block_size * self.lanes > MAX_PRODUCTS_PER_CLOCK:
            raise InputError(
                f"block_size {self.block_size} with lanes {self.lanes} needs "
                f"{self.block_size * self.lanes} products a clock; "
                f"the limit is {MAX_PRODUCTS_PER_CLOCK}"
            )
        if self.period is None:
            return
        self._require_range("period", 1, MAX_PERIOD)
        if self.period < self.window:
            raise InputError(f"period {self.period} is shorter than window {self.window}")
        if self.period % self.lanes:
            raise InputError(f"period {self.period} is not a multiple of lanes {self.lanes}")

    def _check_search(self) -> None:
        family = FAMILIES[self.search]
        for key in SEARCH_KEYS:
            if getattr(self, key) is None:
                object.__setattr__(self, key, family.keys.get(key))
            elif key not in family.keys:
                owners = " or ".join(repr(n) for n, other in FAMILIES.items() if key in other.keys)
                raise InputError(f"{key} needs search {owners}, not {self.search!r}")
        if not family.takes_z:
            object.__setattr__(self, "block_size", 1)
            power_of_two("max_memory", self.max_memory, *OPTIONAL_LIMITS["max_memory"])
        label = f"with search {self.search!r}, block_size"
        self._require_range("block_size", *family.block_sizes, label)
        if self.parallel_levels is not None:
            limits = family.parallel_levels(self.block_size)
            label = f"with block_size {self.block_size}, parallel_levels"
            self._require_range("parallel_levels", *limits, label)
        if self.engines is not None and self.pipeline_depth is None:
            raise InputError("engines needs pipeline_depth: only the pipelined form has several")

    # ADC and ACR

    @property
    def ternary(self) -> bool:
        return self.adc_bits == TERNARY

    @property
    def sample_bits(self) -> int:
        """Width of an ADC code, two's complement."""
        return 2 if isinstance(self.adc_bits, str) else self.adc_bits

    @property
    def max_level(self) -> int:
        """The largest magnitude that an ADC code stands for."""
        return 1 if self.ternary else (1 << self.sample_bits) - 1

    @property
    def window_beats(self) -> int:
        """Clocks that carry samples of the integration window."""
        return -(-self.window // self.lanes)

    @property
    def symbol_beats(self) -> int:
        """Clocks per symbol at the sample port."""
        return self.window_beats if self.period is None else self.period // self.lanes

    @property
    def symbol_samples(self) -> int:
        """Samples per symbol at the sample port: the period, with its default filled in."""
        return self.symbol_beats * self.lanes

    @property
    def max_correlation(self) -> int:
        """The largest magnitude of a correlation before scaling."""
        other = self.max_level if self.takes_z else self.max_estimate
        return self.window * self.max_level * other

    @property
    def accumulator_bits(self) -> int:
        """Width of a correlation before scaling, two's complement."""
        return self.max_correlation.bit_length() + 1

    @property
    def z_min(self) -> int:
        return -(1 << (self.z_bits - 1))

    @property
    def z_max(self) -> int:
        return (1 << (self.z_bits - 1)) - 1

    # Feedback

    @property
    def estimate_gain(self) -> int:
        """The units of the pulse estimate in one ADC level."""
        return _ESTIMATE_GAINS[self.adc_bits]

    @property
    def max_estimate(self) -> int:
        """The largest magnitude of q, the mid-rise word that a symbol is correlated with."""
        return (1 << (self.estimate_bits or 0)) - 1

    @property
    def pulse_sum_bits(self) -> int:
        """Width of w, the leaky sum behind the estimate, two's complement. It cannot overflow."""
        return (self.estimate_gain * self.max_level * (self.max_memory or 0)).bit_length() + 1

    @property
    def feedback_delay(self) -> int:
        """The symbols before a decision is fed back: 4, or more if they are very short."""
        pipeline_clocks = 12 if self.sample_bits <= 3 else 20
        return max(4, 1 + -(-pipeline_clocks // self.symbol_beats))

    # Search

    @property
    def fixed_time(self) -> bool:
        return FAMILIES[self.search].fixed_time

    @property
    def sliding(self) -> bool:
        return FAMILIES[self.search].sliding

    @property
    def takes_z(self) -> bool:
        return FAMILIES[self.search].takes_z

    @property
    def pipelined(self) -> bool:
        return self.pipeline_depth is not None

    def require_z(self) -> None:
        """Refuse rows of z, if this detector cannot use them."""
        if not self.takes_z:
            raise InputError(
                f"search {self.search!r} takes samples, not rows of z: it correlates each symbol "
                "with its own estimate of the pulse, so it exists only as a whole core"
            )

    @property
    def block_symbols(self) -> int:
        """The symbols in a whole block."""
        return 1 if self.sliding else self.block_size

    @property
    def max_metric(self) -> int:
        """No metric exceeds this: every pair disagrees, and every z is the most negative word."""
        return self.block_size * (self.block_size + 1) // 2 * -self.z_min

    @property
    def metric_bits(self) -> int:
        """Width of a metric, unsigned. All ones is above every metric and means "not found"."""
        return (self.max_metric + 1).bit_length()

    @property
    def llr_max(self) -> int:
        """LLRs saturate at plus and minus this."""
        return (1 << (self.llr_bits - 1)) - 1

    @property
    def clip_bits(self) -> int:
        """Width of the clip level. All ones is beyond every metric and every LLR."""
        return max(self.metric_bits, self.llr_bits - 1 + self.llr_shift)

    @property
    def max_nodes(self) -> int:
        """The worst case of C_SD."""
        if self.fixed_time:
            return 1 << self.block_size if self.takes_z else 1
        return (2 << self.block_size) - 2

    @property
    def node_bits(self) -> int:
        """Width of C_SD and of the budget. All ones is above every count."""
        return self.block_size + 1

    @property
    def inner_levels(self) -> int:
        """`parallel_levels`, with the default filled in."""
        return self.block_size // 2 if self.parallel_levels is None else self.parallel_levels

    @property
    def search_clocks(self) -> int:
        """The clocks that a fixed-time search spends on a block. A state has two branches."""
        return max(self.max_nodes >> self.inner_levels + self.sliding, 1)

    # Viterbi decoder

    @property
    def code_memory(self) -> int:
        """`nu`, with the default filled in."""
        return self.nu or PAPER_NU

    @property
    def decoder_states(self) -> int:
        """The states that are updated on one clock."""
        return 1 << (self.decoder_levels or self.code_memory)

    @property
    def step_clocks(self) -> int:
        """The clocks that one information bit takes."""
        return (1 << self.code_memory) // self.decoder_states

    @property
    def traceback_depth(self) -> int:
        """The steps that a traceback takes to join the best path, before its bits count."""
        return 12 * self.code_memory
