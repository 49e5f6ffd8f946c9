"""Where the symbols' integration windows lie in a capture."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.config import LIMITS, Config
from sosd_model.errors import InputError
from sosd_tools.capture.burst import Burst
from sosd_tools.capture.samples import Samples
from sosd_tools.capture.survey import Survey
from sosd_tools.readers.table import CHUNK

# A window at either end of the capture counts if this share of its pulse is there.
_ENOUGH = 0.85
_RIVALS, _TRIAL_SYMBOLS = 8, 200


@dataclass(frozen=True)
class Timing:
    """`count` windows, the first at `offset`, of `window` real samples each."""

    offset: float
    period: float
    window: int
    count: int

    def starts(self, first: int, count: int) -> Floats:
        return self.offset + self.period * np.arange(first, first + count, dtype=np.float64)

    def windows(self, samples: Samples, first: int, count: int, dc: complex) -> Floats:
        """These windows, in whole samples. However long the period, little else is held at once."""
        length, step = -(-self.window // samples.parts), max(int(CHUNK / self.period), 1)
        starts = np.split(self.starts(first, count), range(step, count, step))
        return np.concatenate([samples.windows(some, length, dc) for some in starts])


def find_timing(
    samples: Samples, found: Survey, offset: float | None, config: Config, window: int | None
) -> Timing:
    """Fill in the offset and the window, where they are None."""
    period, parts, phases = samples.period, samples.parts, len(found.power)
    longest = min(phases * parts, config.period or math.inf, LIMITS["window"][1])
    if window is not None and window > longest:
        raise InputError(
            f"window {window} is longer than its symbol period of {phases * parts} real samples; "
            "check --window and --symbol-period"
        )
    start = None if offset is None else round(offset % period * phases / period)
    if found.sees_pulse:
        references = _references(config, int(len(samples) / period))
        fit = partial(found.best_length, max(int(longest) // parts, 1), parts, references)
        if start is None:
            start = _best_start(samples, found, -(-window // parts) if window else fit(None))
        window = window or min(parts * fit(start), int(longest))
    start, window = start or 0, window or int(longest)
    length = -(-window // parts)

    pulse = found.in_window(start, length)
    shares = np.cumsum(pulse if found.sees_pulse and pulse.sum() > 0 else np.ones(length))
    shares /= shares[-1]
    first = round(start * period / phases, 2) if offset is None else offset
    if offset is None and period - first <= np.argmax(shares > 1 - _ENOUGH):
        first -= period
    needed = int(np.argmax(shares >= _ENOUGH)) + 1
    count = math.floor((len(samples) - needed - first) / period) + 1
    if count < 2:
        raise InputError(f"its {len(samples)} samples hold no two symbols from offset {first:g} on")
    if offset is not None or not found.sees_pulse:
        return Timing(first, period, window, count)
    kept = Burst(samples, found, first, length, float(pulse.sum())).extent(count)
    return Timing(first + kept.start * period, period, window, len(kept))


def _references(config: Config, symbols: int) -> int:
    """About how many other symbols each one is correlated with."""
    if config.max_memory:
        # In a short capture the start counts too, where the estimate has seen few.
        return max(min(2 * config.max_memory, symbols // 32), 1)
    return config.block_size * (2 if config.sliding else 1)


def _best_start(samples: Samples, found: Survey, length: int) -> int:
    """The phase with the most pulse behind it, unless a rival's windows correlate clearly better.

    Where a pulse fills most of the period, energy cannot tell its first part from its last, and
    a window could take in two symbols.
    """
    merits, period = found.merits(length), samples.period
    best, phases = int(merits.argmax()), len(merits)
    periods = int(len(samples) / period) - 2
    count = min(periods, _TRIAL_SYMBOLS)
    if 2 * length <= phases or min(count, phases) < _RIVALS:
        return best
    starts = period * ((periods - count) // 2 + np.arange(count, dtype=np.float64))
    rows = samples.windows(starts, phases + length, found.dc)

    def correlation(start: int) -> float:
        windows = rows[:, start * samples.parts :][:, : length * samples.parts]
        return float(np.square(np.triu(windows @ windows.T, 1)).sum())

    sectors = np.array_split(np.arange(phases), _RIVALS)
    rival = max((int(sector[merits[sector].argmax()]) for sector in sectors), key=correlation)
    return rival if correlation(rival) > (1.05 + 4 / count) * correlation(best) else best
