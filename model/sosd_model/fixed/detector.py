"""From rows of z to decisions, LLRs and node counts."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import InitVar, dataclass, field, replace
from typing import TYPE_CHECKING, Final

import numpy as np
from numpy.typing import ArrayLike

from sosd_model.arrays import Flags, Floats, Ints
from sosd_model.config import Config
from sosd_model.errors import InputError, require_whole
from sosd_model.fixed.acr.model import Correlations, correlate, lags_in_reach
from sosd_model.fixed.feedback import model as feedback
from sosd_model.fixed.trellis import model as trellis
from sosd_model.settings import Design, optional_limit

_NO_LIMIT = 1 << 62


@dataclass(frozen=True)
class Detection:
    """What the detector emits for one frame.

    Attributes:
        signs: Per symbol, the decision: +1 or -1.
        llr: Per symbol, sign * min(margin, clip), its magnitude shifted and saturated. With a
            prior it is extrinsic, and its sign may then differ from the decision.
        nodes: Per block, C_SD.
        stopped: Per block, whether the stopping criterion ended the search.
        cut_off: Per block, whether the node budget ended the search.
        saturated: Per symbol, whether a metric that saturated at `metric_bits` may have changed
            its decision or its LLR. It is no dataclass field, so `asdict` gives the other five.
    """

    signs: Ints
    llr: Ints
    nodes: Ints
    stopped: Flags
    cut_off: Flags
    if TYPE_CHECKING:  # A type checker would not let an InitVar be read.
        saturated: Flags = field(default_factory=lambda: np.zeros(0, bool))
    else:
        saturated: InitVar[Flags | None] = None

        def __post_init__(self, saturated):
            flags = np.zeros(len(self.signs), bool) if saturated is None else saturated
            object.__setattr__(self, "saturated", flags)


@dataclass(frozen=True)
class Margins:
    """A search's result before it is cut to the LLR word. An unfound margin is the clip level.

    `best_metrics` has one for each block of a tree search. The rest is as in `Detection`.
    With a prior, a margin is extrinsic, and is negative where it speaks against the decision.
    """

    signs: Ints
    margins: Floats
    nodes: Ints
    stopped: Flags
    cut_off: Flags
    best_metrics: Floats = field(default_factory=lambda: np.zeros(0))
    saturated: Flags = field(default_factory=lambda: np.zeros(0, bool))


def detect(
    z: ArrayLike,
    config: Config,
    clip: int | None = None,
    stop: bool = False,
    budget: int | None = None,
    prior: ArrayLike | None = None,
) -> Detection:
    """Detect one frame exactly as the hardware does.

    Args:
        z: Integers, shape (symbols, L). Column d - 1 of the row of symbol i holds z(i - d, i).
        clip: The largest margin, in units of z. 0 gives hard output; None, no clipping.
        stop: Apply the stopping criterion.
        budget: End a search after this many nodes, but never before its first leaf.
        prior: With the key `prior_bits`, an a-priori LLR for each symbol: a whole number in units
            of z, positive for +1. The decisions take it into account, and the LLRs leave it out.
            `clip` then limits those extrinsic LLRs. None means all zeros.

    Only a tree search heeds `stop` and `budget`. The others take a fixed time.
    """
    if isinstance(config, Design):
        raise InputError("detect takes a Config, not a Design: give it design.config")
    config.require_z()
    return decide(z, config, clip, stop, budget, prior)


def decide(
    z: ArrayLike,
    config: Config,
    clip: int | None,
    stop: bool,
    budget: int | None,
    prior: ArrayLike | None = None,
) -> Detection:
    """`detect`, for the rows of either correlator."""
    rows = checked_rows(z, config)
    clip = optional_limit("clip", clip)
    budget = optional_limit("budget", budget)
    found = search(rows, config, clip, stop, budget, checked_prior(prior, len(rows), config))
    return _in_words(found, config)


def decide_in_pieces(pieces: Iterable[Ints], design: Design) -> Iterator[Detection]:
    """`decide`, for a frame that comes some whole blocks at a time. The trellis's answers lag."""
    config, settings = design.config, design.settings
    if config.search != "trellis":
        yield from (
            decide(z, config, settings.clip, settings.stop, settings.budget) for z in pieces
        )
        return
    for gaps in trellis.gaps_in_pieces(pieces, config.block_size):
        yield _in_words(_of_gaps(gaps, config, _clip_level(settings.clip)), config)


def _in_words(found: Margins, config: Config) -> Detection:
    llr = found.signs * llr_magnitudes(found.margins, config)
    saturated = found.saturated if config.metric_saturates else np.zeros(len(llr), bool)
    return Detection(found.signs, llr, found.nodes, found.stopped, found.cut_off, saturated)


def correlate_frame(codes: Ints, design: Design) -> Correlations:
    """The rows that the design's correlator makes of one frame of ADC codes."""
    config, settings = design.config, design.settings
    if not config.takes_z:
        return feedback.correlate(codes, config, settings)
    return correlate(codes, config, settings.z_gain, settings.z_shift)


def llr_magnitudes(margins: Floats, config: Config) -> Ints:
    """Cut margins to the LLR word: drop the low bits of their magnitudes, and saturate."""
    shifted = margins / (1 << config.llr_shift)
    return np.clip(shifted, -config.llr_max, config.llr_max).astype(np.int64)


def search(
    z: Ints | Floats,
    config: Config,
    clip: float | None,
    stop: bool,
    budget: int | None,
    prior: Ints | Floats | None = None,
) -> Margins:
    """Search unchecked rows. Those in floating point have no word lengths, so nothing saturates."""
    level = _clip_level(clip)
    levels: float | Floats = level
    if prior is not None:
        z = np.asarray(np.column_stack([z[:, 0] + prior, z[:, 1:]]))
        # The search must find every margin that can leave an extrinsic LLR below the clip level.
        starts = np.arange(0, len(z), config.block_symbols)
        levels = level + np.maximum.reduceat(abs(prior), starts).astype(float)
    narrow = config.metric_saturates and z.dtype.kind != "f"
    ceiling = float(config.metric_ceiling) if narrow else math.inf
    if config.fixed_time:
        found = _FIXED_TIME[config.search](z, config, float(np.max(levels, initial=level)))
    else:
        limit = _NO_LIMIT if budget is None else min(budget, _NO_LIMIT)
        lookahead, flip = config.search == "lookahead", config.stop_fill == "flip"
        found = _run_kernel(z, lookahead, levels, bool(stop), flip, limit, ceiling)
    margins = found.margins
    if prior is not None:
        found = replace(found, margins=np.clip(margins - found.signs * prior, -level, level))
    if not narrow:
        return found
    headroom = ceiling - found.best_metrics.repeat(config.block_size)[: len(z)]
    shortened = margins == headroom
    shortened &= (margins if prior is None else margins - found.signs * prior) < level
    return replace(found, saturated=shortened | (headroom == 0))


def _clip_level(clip: float | None) -> float:
    """A whole number may be too large for a float, and is then as good as no limit."""
    return math.inf if clip is None or clip > _NO_LIMIT else float(clip)


def _of_gaps(gaps: Ints | Floats, config: Config, level: float) -> Margins:
    """A gap is a margin with its decision's sign. Each symbol is a block, and a tie is +1."""
    never = np.zeros(len(gaps), bool)
    nodes = np.full(len(gaps), config.max_nodes)
    return Margins(np.where(gaps < 0, -1, 1), np.minimum(abs(gaps), level), nodes, never, never)


def _search_exhaustively(z: Ints | Floats, config: Config, level: float) -> Margins:
    # Pruning is exact, so software takes that short cut. Ties must show, even at clip level 0.
    found = _run_kernel(z, True, level or 1.0, False, False, _NO_LIMIT)
    return replace(
        found,
        signs=np.where(found.margins == 0, 1, found.signs),
        margins=np.minimum(found.margins, level),
        nodes=np.full_like(found.nodes, config.max_nodes),
    )


_FIXED_TIME: Final[dict[str, Callable[[Ints | Floats, Config, float], Margins]]] = {
    "exhaustive": _search_exhaustively,
    "trellis": lambda z, config, level: _of_gaps(trellis.gaps(z), config, level),
    "feedback": lambda z, config, level: _of_gaps(z[:, 0], config, level),
}


def _run_kernel(
    z: Ints | Floats,
    lookahead: bool,
    clip: float | Floats,
    stop: bool,
    flip: bool,
    budget: int,
    ceiling: float = math.inf,
) -> Margins:
    from sosd_model.fixed.tree.kernel import search_frame

    rows = np.ascontiguousarray(z, dtype=np.float64)
    try:
        return Margins(*search_frame(rows, lookahead, clip, stop, flip, budget, ceiling))
    except InterruptedError:
        raise KeyboardInterrupt from None


def checked_rows(z: ArrayLike, config: Config) -> Ints:
    """A user's rows of z as integers, or an `InputError` that says what is wrong with them."""
    expected = f"z must have shape (symbols, {config.block_size}), one column per lag"
    try:
        rows = np.asarray(z)
    except ValueError:
        raise InputError(f"{expected}, but its rows differ in length") from None
    if rows.ndim != 2 or rows.shape[1] != config.block_size:
        raise InputError(f"{expected}, not {rows.shape}")
    if rows.dtype.kind not in "iuf":
        raise InputError(f"z must hold integers, not {rows.dtype}")
    if (
        rows.dtype.kind != "f"
        and config.z_min <= rows.min(initial=0) <= rows.max(initial=0) <= config.z_max
    ):
        return rows.astype(np.int64, copy=False)  # The search never reads the ignored lags.
    used = np.where(lags_in_reach(len(rows), config), rows, 0)
    require_whole("z", used, config.z_min, config.z_max, f"z_bits {config.z_bits} holds")
    return used.astype(np.int64)


def checked_prior(prior: ArrayLike | None, symbols: int, config: Config) -> Ints | None:
    """A user's a-priori LLRs as integers, or an `InputError` that says what is wrong with them."""
    if prior is None:
        return None
    if not config.prior_bits:
        raise InputError("a prior needs the key prior_bits, which gives the detector that input")
    expected = f"prior must have shape ({symbols},), one number for each row of z"
    try:
        values = np.asarray(prior)
    except ValueError:
        raise InputError(expected) from None
    if values.shape != (symbols,):
        raise InputError(f"{expected}, not {values.shape}")
    if values.dtype.kind not in "iuf":
        raise InputError(f"prior must hold integers, not {values.dtype}")
    most = config.max_prior
    require_whole("prior", values, -most, most - 1, f"prior_bits {config.prior_bits} holds")
    return values.astype(np.int64)
