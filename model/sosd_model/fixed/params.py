"""The keys and widths that the correlators and all the searches share."""

from dataclasses import dataclass
from typing import Final

from sosd_model.errors import InputError, one_of
from sosd_model.keys import View

SEARCH_LIMITS: Final = {
    "block_size": (1, 32),
    "z_bits": (2, 16),
    "llr_bits": (2, 32),
    "llr_shift": (0, 24),
}
PRIOR_LIMITS: Final = {"prior_bits": (2, 16)}
MAX_EXHAUSTIVE_BLOCK_SIZE: Final = 16
MAX_PARALLEL_LEVELS: Final = 8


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


_TREE_KEYS = ("pipeline_depth", "engines", "metric_bits")
_TREE = Family(SEARCH_LIMITS["block_size"], dict.fromkeys(_TREE_KEYS), fixed_time=False)
FAMILIES: Final = {
    "paper": _TREE,
    "lookahead": _TREE,
    "exhaustive": Family((2, MAX_EXHAUSTIVE_BLOCK_SIZE), {"parallel_levels": None}),
    "trellis": Family((2, 12), {"parallel_levels": None}, sliding=True),
    "feedback": Family((1, 1), {"estimate_bits": 5, "max_memory": 64}, sliding=True, takes_z=False),
}
SEARCHES: Final = tuple(FAMILIES)
SEARCH_KEYS: Final = tuple({key: None for family in FAMILIES.values() for key in family.keys})


class RowParams(View):
    """The rows of z that a correlator hands to a search."""

    block_size: int
    z_bits: int
    search: str

    @property
    def z_min(self) -> int:
        return -(1 << (self.z_bits - 1))

    @property
    def z_max(self) -> int:
        return (1 << (self.z_bits - 1)) - 1

    @property
    def fixed_time(self) -> bool:
        return FAMILIES[self.search].fixed_time

    @property
    def sliding(self) -> bool:
        return FAMILIES[self.search].sliding

    @property
    def takes_z(self) -> bool:
        return FAMILIES[self.search].takes_z


class LlrParams(View):
    """The LLRs that a search hands to a decoder."""

    llr_bits: int

    @property
    def llr_max(self) -> int:
        """LLRs saturate at plus and minus this."""
        return (1 << (self.llr_bits - 1)) - 1


class SearchParams(RowParams, LlrParams):
    """What every search reads of a `Config`."""

    llr_shift: int
    parallel_levels: int | None
    metric_bits: int
    prior_bits: int | None

    def _check_search(self) -> None:
        self._require_ranges(SEARCH_LIMITS | PRIOR_LIMITS)
        one_of("search", self.search, SEARCHES)
        family = FAMILIES[self.search]
        if family.fixed_time and self.metric_bits == self.exact_metric_bits:
            object.__setattr__(self, "metric_bits", None)  # It asks for what this search has.
        for key in SEARCH_KEYS:
            if getattr(self, key) is None:
                object.__setattr__(self, key, family.keys.get(key))
            elif key not in family.keys:
                owners = " or ".join(repr(n) for n, other in FAMILIES.items() if key in other.keys)
                raise InputError(f"{key} needs search {owners}, not {self.search!r}")
        if self.prior_bits and not family.takes_z:
            raise InputError(f"prior_bits needs a search of z, but {self.search!r} takes samples")
        if not family.takes_z:
            object.__setattr__(self, "block_size", 1)
        label = f"with search {self.search!r}, block_size"
        self._require_range("block_size", *family.block_sizes, label)
        if self.parallel_levels is not None:
            limits = family.parallel_levels(self.block_size)
            label = f"with block_size {self.block_size}, parallel_levels"
            self._require_range("parallel_levels", *limits, label)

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
    def max_prior(self) -> int:
        """The largest magnitude of an a-priori LLR, which the most negative word has; or 0."""
        return 1 << (self.prior_bits - 1) if self.prior_bits else 0

    def lag_range(self, lag: int) -> tuple[int, int]:
        """The least and the greatest value that the search meets. Lag 1 includes the prior."""
        if lag == 1 and self.prior_bits:
            return self.z_min - self.max_prior, self.z_max + self.max_prior - 1
        return self.z_min, self.z_max

    def lag_bits(self, lag: int) -> int:
        """The width that holds `lag_range`, two's complement."""
        return (~self.lag_range(lag)[0]).bit_length() + 1

    @property
    def max_metric(self) -> int:
        """No metric exceeds this: every pair disagrees, and every input is the most negative."""
        size = self.block_size
        return size * (size + 1) // 2 * -self.z_min + size * self.max_prior

    @property
    def exact_metric_bits(self) -> int:
        """The width of a word that holds every metric, and above them all ones for "not found"."""
        return (self.max_metric + 1).bit_length()

    @property
    def metric_saturates(self) -> bool:
        """Whether the metrics are narrower than their worst case."""
        return self.metric_bits < self.exact_metric_bits

    @property
    def metric_ceiling(self) -> int:
        """The largest metric that the word holds: one below all ones."""
        return (1 << self.metric_bits) - 2

    @property
    def clip_bits(self) -> int:
        """Width of the clip level. All ones is beyond every metric and every LLR."""
        margin_bits = self.metric_bits
        if self.prior_bits:  # An extrinsic LLR is a margin plus or minus a prior.
            margin_bits = max(margin_bits, self.prior_bits - 1) + 1
        return max(margin_bits, self.llr_bits - 1 + self.llr_shift)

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
