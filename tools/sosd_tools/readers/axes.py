"""The columns that are never data: times, counters and flags. A column of times gives the rate."""

import re
from typing import Final

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.errors import InputError
from sosd_tools.readers.facts import SI_EXPONENTS, tidy
from sosd_tools.readers.table import DataTable

TIME_NAME: Final = r"(?i:t|secs?|(time|zeit|temps|second)\w*|x-axis)([\W_].*)?"
#: A one-bit signal that says something about the samples beside it.
FLAG_NAME: Final = (
    r"(?i)(.*[\W_])?(trig(ger)?|t?valid|t?ready|vld|rdy|t?last|tuser|tkeep|marker|flags?|gap"
    r"|a?clk|clock|a?r(e?se?t)_?n?|enable|strobe|overflow|ovf|otr|status)([\W_\d].*)?"
)
#: An axis with no unit is taken as seconds only if that gives a radio's sample rate.
LEAST_RADIO_RATE: Final = 1e6

# Other names that begin like a time's, such as "Time.slot0", count only if the column rises.
_SURELY_TIME = r"(?i)(t|time(stamp)?|zeit|temps|sec(ond)?s?|x-axis)[\W_]*(\w?s|sec(ond)?s?)?\W*"
_INDEX_NAME = r"(?i)(|index|idx|row|nr\.?|symbol|sample[ _]?(index|number|no\.?|in \w+))"
_TRIGGER = r"(?i)(ext\W*)?trig(ger)?( ?[(\[].*)?"
_TIME_UNIT = rf"(?:^|[\W_])([{''.join(SI_EXPONENTS)}]?)(?:s|[sS]ecs?|[sS]econds?)\W*$"
_HEAD_ROWS, _HEAD_COLUMNS = 1024, 64
_MOST_UNNAMED = 3


def find_axes(table: DataTable, by_values: bool) -> dict[int, str]:
    """Each such column, as "time", "counter" or "flag". Names come first, then the values."""
    rows, columns = table.shape
    if columns == 1:  # A lone column may well be called "time domain".
        lone = table.names and re.fullmatch(r"(?i)time\W*[munp]?s?\W*", table.names[0])
        return {0: "time"} if lone else {}
    head = table.seen_as(lambda a: a[:_HEAD_ROWS, :_HEAD_COLUMNS]).read().real
    spread = table.seen_as(lambda a: a[:: -(-rows // 64), :_HEAD_COLUMNS]).read().real
    seen = {n: _by_values(head[:, n], spread[:, n], n == 0) for n in range(head.shape[1])}

    named = {}
    for n, name in enumerate(table.names):
        if re.fullmatch(_SURELY_TIME, name) or (re.fullmatch(TIME_NAME, name) and seen.get(n)):
            named[n] = "time"
        elif re.fullmatch(_INDEX_NAME, name) and len(named) == n:
            named[n] = "counter"
        elif re.fullmatch(FLAG_NAME, name) and (n >= _HEAD_COLUMNS or len(set(head[:, n])) <= 4):
            named[n] = "flag"
    if len(named) < columns - 1:  # An oscilloscope's trigger channel has noise on it.
        named |= {n: "flag" for n, name in enumerate(table.names) if re.fullmatch(_TRIGGER, name)}
    unnamed = {n: kind for n, kind in seen.items() if kind and n not in named}
    # Ramps with nothing beside them, or many side by side, are a test pattern.
    pattern = len(unnamed) > _MOST_UNNAMED or len(named | unnamed) == columns
    return named | unnamed if by_values and not pattern else named


def _by_values(head: Floats, spread: Floats, leading: bool) -> str | None:
    """What a column is, from its first rows and from rows spread over the whole table."""
    # In a short table, any column may rise by chance.
    if len(head) < (4 if leading else 16):
        return None
    steps = np.diff(head)
    if (steps == -1).mean() > 0.9:  # It counts down.
        return "counter"
    wraps = (steps < -2) & (head[1:] == head.min())
    if (steps == 1).mean() > 0.7 and ((steps == 1) | wraps).mean() > 0.9:
        return "counter"
    step = np.median(steps[:63])
    even = leading and (np.abs(steps[:63] - step) < 0.25 * step).mean() > 0.9
    rising = (steps >= 0).all() and (np.diff(spread) >= 0).all() and len(set(spread)) > 2
    return "time" if even or (rising and len(head) >= 16) else None


def clock_rate(times: DataTable, name: str) -> float | None:
    """The sample rate of a column of times, if it shows one. Uneven steps are refused."""
    steps = times.shape[0] - 1
    first, last = (float(times.read(row, row + 1)[0, 0].real) for row in (0, steps))
    if not last > first:
        return None
    step = (last - first) / steps
    jitter, previous = 0.0, first - step
    for start, chunk in times.chunks():
        values = chunk[:, 0].real
        errors = np.abs(np.diff(values, prepend=previous) - step)
        row, previous = int(errors.argmax()), values[-1]
        if (uneven := errors > 0.4 * step).any():
            # Rounding explains steps that are often uneven, or uneven only in the sixth digit.
            digit, often = _last_digit(values), uneven.sum() > max(len(values) / 50, 2)
            if errors[row] > 1.01 * digit or not (often or digit <= 1e-5 * np.abs(values).max()):
                raise InputError(f"its time column steps unevenly at row {start + row + 1}")
        jitter = max(jitter, errors[row])
    unit = re.search(_TIME_UNIT, name)
    rate = 10.0 ** -SI_EXPONENTS[unit[1] if unit else ""] / step
    if not (LEAST_RADIO_RATE if unit is None else 0) < rate < 1e30:
        return None
    return tidy(rate, jitter / (last - first) + 1e-13)


def _last_digit(values: Floats) -> float:
    """The unit of the last digit that the largest values were printed with, of up to seven."""
    sizes = np.abs(values)
    decade = 10.0 ** np.floor(np.log10(max(sizes.max(), 1e-300)))
    for unit in decade / 10.0 ** np.arange(7):
        counts = sizes[sizes >= decade * 0.999] / unit
        if (np.abs(counts - counts.round()) < 1e-6).all():
            return float(unit)
    return 0.0
