"""A table as one run of samples, and the symbols' windows cut from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sosd_model.arrays import Floats
from sosd_model.errors import InputError
from sosd_model.link.crystal import REACH, interpolator
from sosd_tools.capture.options import Options
from sosd_tools.readers.columns import data_columns, is_iq, unclear_columns
from sosd_tools.readers.facts import in_samples
from sosd_tools.readers.table import CHUNK, MAX_CHANNELS, Hints, Numbers, Table

MAX_SYMBOL_PERIOD: Final = 1 << 18


@dataclass(frozen=True)
class Samples:
    """The table's rows end to end, or its two columns as I and Q. `period` is in samples."""

    table: Table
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
        from tqdm import tqdm

        length = len(self)
        for start in tqdm(range(0, length, CHUNK), description, delay=2, leave=False, unit="chunk"):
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


def upright(whole: Table, hints: Hints) -> Table:
    """The table with time running down it, unless its names or the user say how it lies."""
    rows, columns = whole.shape
    if whole.names or hints.columns or hints.transpose:
        return whole
    if not whole.shaped:  # A memory file's lines mean nothing.
        return whole.seen_as(lambda a: a.reshape(-1, 1))
    return whole.transposed() if rows <= min(3, columns - 1) else whole


def as_samples(whole: Table, options: Options, port_period: int | None) -> Samples:
    """Lay a table out as samples. `port_period`, the design's, is the period of last resort."""
    hints = options.hints
    or_z = "" if options.kind else "; for z rows give --input z"
    standing = upright(whole, hints)
    table = data_columns(standing, hints)
    table = table.in_pairs() if hints.iq else table
    rate = options.sample_rate or table.facts.sample_rate
    stated = options.symbol_period or table.facts.symbol_period
    period = checked_period(stated, rate) if stated else None
    rows, columns = table.shape
    paired = columns == 2 and is_iq(table, hints)
    parts = 2 if paired or table.is_complex else 1

    if not paired and columns > 1:
        if rows == period and columns != period:
            table = table.transposed()
        elif columns <= MAX_CHANNELS and columns != period:
            advice = unclear_columns(table, standing, hints)
            advice += ", after --transpose" * (standing is not whole)
            advice += "" if period or port_period else ", and give --symbol-period"
            raise InputError(advice + or_z)
        elif period not in (None, columns):
            raise InputError(
                f"it is a matrix of shape {table.shape}, and neither side is the symbol period of "
                f"{period:.6g} samples; check --symbol-period, or pick a channel with --columns"
            )
        period = table.shape[1]
    shape = f"{rows if paired else rows * columns} {'I/Q' if parts == 2 else 'real'} samples"
    hints.report(table.reading(shape + f" as {rows} x {columns}" * (columns > 1 + paired), rate))
    if not (period := period or (port_period or 0) / parts):
        raise InputError(
            "it does not state its symbol period; give --symbol-period in samples, or as a time "
            f"such as 32ns{or_z}"
        )
    samples = Samples(table, paired, checked_period(period, rate), rate)
    if len(samples) <= period:
        raise InputError(f"its {len(samples)} samples hold no two symbols of {period:.6g} each")
    return samples
