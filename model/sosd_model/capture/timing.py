"""Where the symbols' integration windows lie in a capture."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.capture.samples import Samples
from sosd_model.capture.survey import Survey
from sosd_model.config import LIMITS, Config
from sosd_model.errors import InputError
from sosd_model.files.table import CHUNK

# A window at either end of the capture counts if this share of its pulse is there.
_ENOUGH = 0.85


@dataclass(frozen=True)
class Timing:
    """`count` windows, the first at `offset`, of `window` real samples each."""

    offset: float
    period: float
    window: int
    count: int

    def starts(self, first: int, count: int) -> Floats:
        return self.offset + self.period * np.arange(first, first + count, dtype=np.float64)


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
    if window is None and found.sees_pulse:
        length = found.best_length(max(int(longest) // parts, 1), parts, config.block_size, start)
        window = min(parts * length, int(longest))
    window = window or int(longest)
    length = -(-window // parts)
    if start is None:
        start = found.best_start(length) if found.sees_pulse else 0

    pulse = found.in_window(start, length)
    shares = np.cumsum(pulse if found.sees_pulse and pulse.sum() > 0 else np.ones(length))
    shares /= shares[-1]
    first = float(round(start * period / phases)) if offset is None else offset
    if offset is None and period - first <= np.argmax(shares > 1 - _ENOUGH):
        first -= period
    needed = int(np.argmax(shares >= _ENOUGH)) + 1
    timing = Timing(first, period, window, math.floor((len(samples) - needed - first) / period) + 1)
    if timing.count < 2:
        raise InputError(f"its {len(samples)} samples hold no two symbols from offset {first:g} on")
    return (
        _without_silence(samples, found, timing, float(pulse.sum())) if offset is None else timing
    )


def _without_silence(samples: Samples, found: Survey, timing: Timing, energy: float) -> Timing:
    """Drop the empty windows around a burst, if it is strong enough to leave no doubt."""
    length = -(-timing.window // samples.parts)
    spread = found.noise_power * math.sqrt(4 * length)
    if not found.sees_pulse or energy < 16 * spread:
        return timing
    threshold = samples.parts * (length * found.noise_power + 5 * spread)
    step = max(int(CHUNK / timing.period), 1)

    def loud(first: int) -> list[int]:
        rows = samples.windows(
            timing.starts(first, min(step, timing.count - first)), length, found.dc
        )
        return [first + int(row) for row in np.flatnonzero(np.square(rows).sum(1) > threshold)]

    pieces = range(0, timing.count, step)
    first = next((rows[0] for rows in map(loud, pieces) if rows), 0)
    last = next((rows[-1] for rows in map(loud, reversed(pieces)) if rows), 0)
    if last <= first:
        return timing
    return replace(timing, offset=timing.offset + first * timing.period, count=last - first + 1)
