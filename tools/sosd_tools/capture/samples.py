"""A table as one run of samples, and the symbols' windows cut from it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sosd_model.arrays import Floats
from sosd_model.errors import InputError
from sosd_model.link.crystal import REACH, interpolator
from sosd_tools.capture.options import Options
from sosd_tools.readers.columns import data_columns, iq_pairs, is_iq, lane_order, unclear_columns
from sosd_tools.readers.facts import in_samples
from sosd_tools.readers.integers import with_wrap_warning
from sosd_tools.readers.table import CHUNK, MAX_CHANNELS, DataTable, Hints, Numbers, progress

MAX_SYMBOL_PERIOD: Final = 1 << 18


@dataclass(frozen=True)
class Samples:
    """The table's rows end to end, or its two columns as I and Q. `period` is in samples."""

    table: DataTable
    paired: bool
    period: float
    rate: float | None

    @cached_property
    def parts(self) -> int:
        """Real numbers a sample."""
        return 2 if self.paired or self.table.is_complex else 1

    @property
    def width(self) -> int:
        """Samples in a row of the table."""
        return 1 if self.paired else self.table.shape[1]

    def __len__(self) -> int:
        return self.table.shape[0] * self.width

    def read(self, start: int, stop: int, dc: complex = 0) -> Numbers:
        """These samples less `dc`, with zeros for any beyond the capture's ends."""
        width, length = self.width, len(self)
        first, last = (min(max(end, 0), length) for end in (start, stop))
        rows = self.table.read(first // width, -(-last // width))
        flat = (rows.view(np.complex128) if self.paired else rows).ravel()
        result = np.zeros(stop - start, flat.dtype)
        inside = flat[first % width :][: last - first]
        result[first - start :][: len(inside)] = inside - (dc if self.parts == 2 else dc.real)
        return result

    def chunks(self, description: str, dc: complex = 0) -> Iterator[tuple[int, Numbers]]:
        length = len(self)
        for start in progress(range(0, length, CHUNK), description):
            yield start, self.read(start, min(start + CHUNK, length), dc)

    def windows(self, starts: Floats, length: int, dc: complex) -> Floats:
        """A row of `length` samples from each start, with I and Q interleaved."""
        whole = np.floor(starts).astype(np.int64)
        run = self.read(int(whole[0]) - REACH, int(whole[-1]) + length + REACH, dc)
        wide = sliding_window_view(run, length + 2 * REACH)[whole - whole[0]]
        if (starts == whole).all():
            rows = wide[:, REACH:-REACH]
        else:
            neighbours = sliding_window_view(wide, 2 * REACH + 1, axis=1)
            rows = np.einsum("snt,st->sn", neighbours, interpolator(starts - whole))
        return np.ascontiguousarray(rows).view(np.float64)


def checked_period(period: float, sample_rate: float | None) -> float:
    """A symbol period in samples."""
    samples = in_samples("the symbol period", period, sample_rate)
    if not 2 <= samples <= MAX_SYMBOL_PERIOD:
        raise InputError(
            f"the symbol period must be 2 to {MAX_SYMBOL_PERIOD} samples, not {samples:.6g}; "
            "check --symbol-period and --sample-rate, as in 32ns and 10GHz"
        )
    return samples


def upright(whole: DataTable, hints: Hints) -> DataTable:
    """The table with time running down it, unless its names or the user fix its orientation."""
    rows, columns = whole.shape
    if whole.names or hints.columns or hints.transpose or hints.interleave:
        return whole
    if not whole.shaped:  # A memory file's lines mean nothing.
        return whole.seen_as(lambda a: a.reshape(-1, 1))
    return whole.transposed() if rows <= min(3, columns - 1) else whole


def _are_lanes(table: DataTable, hints: Hints, period: float | None) -> bool:
    """Whether the user said so, or picked more columns than I and Q and fewer than a symbol."""
    if hints.interleave:
        return True
    rows, columns = table.shape
    if not (hints.columns and period and columns > 2) or period in (rows, columns):
        return False
    plain = columns <= MAX_CHANNELS and not (table.timed or hints.iq or is_iq(table, hints))
    return plain or bool(lane_order(table.names))


def _interleaved(table: DataTable) -> DataTable:
    """Lanes as one run. Their names give their order, and a time column times whole rows."""
    order = lane_order(table.names) or list(range(table.shape[1]))
    parts = 2 if len(iq_pairs(table.names, order if table.names else [])) == len(order) else 1
    rate, lanes = table.facts.sample_rate, len(order) // parts
    run = table.converted(lambda rows: rows[:, order].reshape(-1, parts), table.dtype)
    facts = replace(table.facts, sample_rate=rate and rate * (lanes if table.timed else 1))
    run = replace(run, names=("I", "Q") * (parts - 1), numbers=(), facts=facts, timed=False)
    first = f" from {table.names[order[0]]}" if table.names else ""
    return run.noting(f"as {lanes} lanes{first}")


def as_samples(
    whole: DataTable, options: Options, port_period: int | None, free_running: bool = False
) -> Samples:
    """Lay a table out as samples.

    `port_period`, the design's, is used if no other period is stated. A `free_running` receiver
    needs none.
    """
    hints, dashes = options.hints, options.hints.prefix
    or_z = "" if options.kind else "; for z rows give --input z"
    standing = upright(whole, hints)
    table = with_wrap_warning(data_columns(standing, hints), hints)
    stated = options.symbol_period or table.facts.symbol_period
    if _are_lanes(table, hints, stated or port_period or (math.inf if free_running else None)):
        table = _interleaved(table)
    table = table.in_pairs() if hints.iq else table
    rate = options.sample_rate or table.facts.sample_rate
    period = checked_period(stated, rate) if stated else None
    rows, columns = table.shape
    paired = columns == 2 and is_iq(table, hints)
    parts = 2 if paired or table.is_complex else 1

    if paired and lane_order(table.names):
        taken = f"{' and '.join(table.names)} are taken as I and Q"
        table = table.with_warnings(f"{taken}; for two lanes give {dashes}interleave")
    if not paired and columns > 1:
        if rows == period and columns != period:
            table = table.transposed()
        elif lane_order(table.names) and period != columns and (period or free_running):
            raise InputError(
                f"its {columns} columns ({table.names[0]} to {table.names[-1]}) are named like the "
                f"lanes of one converter; if they are, give {dashes}interleave, and if they "
                "are separate channels, pick one"
            )
        elif columns <= MAX_CHANNELS and columns != period:
            advice = unclear_columns(table, standing, hints)
            advice += f", after {dashes}transpose" * (standing is not whole)
            advice += "" if period or port_period or free_running else ", and give --symbol-period"
            if not table.timed and standing is whole:
                advice += f"; if each row is successive samples, give {dashes}interleave instead"
            raise InputError(advice + or_z)
        elif period not in (None, columns):
            raise InputError(
                f"it is a matrix of shape {table.shape}, and neither side is the symbol period of "
                f"{period:.6g} samples; check --symbol-period, pick a channel with {dashes}columns"
                f", or give {dashes}interleave if each row is successive samples"
            )
        period = table.shape[1]
    shape = f"{rows if paired else rows * columns} {'I/Q' if parts == 2 else 'real'} samples"
    hints.report(table.reading(shape + f" as {rows} x {columns}" * (columns > 1 + paired), rate))
    if not (period := period or (2 if free_running else (port_period or 0) / parts)):
        raise InputError(
            "it does not state its symbol period; give --symbol-period in samples, or as a time "
            f"such as 32ns{or_z}"
        )
    samples = Samples(table, paired, checked_period(period, rate), rate)
    if len(samples) <= period:
        raise InputError(
            f"its {len(samples)} samples are fewer than two symbols of {period:.6g} each"
        )
    return samples
