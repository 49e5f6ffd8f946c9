"""A file of z rows, fitted to the z word."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sosd_model.arrays import Floats
from sosd_model.config import LIMITS, Config
from sosd_model.errors import InputError
from sosd_model.fixed.acr import model as acr
from sosd_model.link.calibration import log_odds_per_z
from sosd_model.link.llr_scale import llr_per_product, llr_per_z
from sosd_model.settings import make_design, z_scale_for_rms
from sosd_tools.capture.options import Options
from sosd_tools.capture.source import Capture, Piece, reach, rms, used_lags
from sosd_tools.readers.columns import data_columns
from sosd_tools.readers.integers import with_wrap_warning
from sosd_tools.readers.table import CHUNK, DataTable

#: The most lags in a row.
MAX_LANES = LIMITS["block_size"][1]
_CALIBRATION_SYMBOLS = 8192


class ZCapture(Capture):
    z_advice = "lower --gain"

    def __init__(self, table: DataTable, values: Mapping[str, Any], options: Options) -> None:
        for_samples = "sample_rate", "symbol_period", "offset", "dc", "carrier_offset"
        options.refuse(for_samples, "is for samples, and this is z rows")
        make_design({"window": 1, **values}).config.require_z()
        rows = _as_rows(table, options, values.get("block_size"))
        self.table = with_wrap_warning(rows, options.hints)
        self.symbols, lags = self.table.shape
        self.design = make_design(values, block_size=lags)
        self.numbers_per_symbol = lags
        self.warnings = []
        config = self.design.config

        whole, bits = self._word_needed()
        self.as_they_stand = options.gain is None and whole and bits <= config.z_bits
        self.gain = options.gain or 1.0
        if options.gain is None and not self.as_they_stand:
            size = rms([used_lags(self._rows(*probe), config) for probe in self.probes()])
            self.gain = z_scale_for_rms(config, size if size > 1e-100 else 1.0)
            if whole:
                wide = f"--z-bits {bits} takes" if bits <= LIMITS["z_bits"][1] else "no word takes"
                self.warnings.append(
                    f"the rows do not fit z_bits {config.z_bits}, so they were scaled; "
                    f"{wide} them as they stand"
                )
        if options.noise:
            self.llr_per_z = llr_per_product(lags, coloured=False) / options.noise**2 / self.gain
        else:
            self.llr_per_z = llr_per_z(self.design, coloured=True)
        self.chosen = {"input": "z", "gain": self.gain, "noise": options.noise}

    def _rows(self, first: int, count: int, done: int = 0) -> Floats:
        rows = self.table.read(first, first + count).real
        return np.where(reach(len(rows), self.design.config, done), rows, 0)

    def _word_needed(self) -> tuple[bool, int]:
        """Whether the rows are whole numbers, and the bits that hold them."""
        lags = self.table.shape[1]
        whole, largest, step = True, 0, lags * (CHUNK // lags**2)
        for first in range(0, self.symbols, step):
            rows = self._rows(first, step, first)
            whole = whole and bool((rows == np.floor(rows)).all())
            largest = max(largest, int(rows.max()), -int(rows.min()) - 1)
        return whole, largest.bit_length() + 1

    def pieces(self, first: int, count: int, step: int) -> Iterator[Piece]:
        config = self.design.config
        for done in range(0, count, step):
            rows = self._rows(first + done, min(step, count - done), done)
            words = acr.quantise(rows * self.gain, config)
            yield Piece(words.z, float(used_lags(words.saturated.astype(int), config, done).mean()))

    def log_odds_per_word(self) -> float:
        frames = [self._rows(*probe) * self.gain for probe in self.probes(_CALIBRATION_SYMBOLS)]
        return log_odds_per_z(frames, self.design.config) * (1 << self.design.config.llr_shift)

    def summary(self) -> str:
        how = f"scaled by {self.gain:.4g} and rounded to {self.design.config.z_bits} bits"
        noise = self.chosen["noise"]
        return (
            f"input     {self.symbols} z rows of {self.table.shape[1]} lags, "
            f"{'taken as they stand' if self.as_they_stand else how}\n"
            f"noise     {noise or 'not given, so scaled LLRs assume the scaling of the design'}"
        )


def _as_rows(table: DataTable, options: Options, block_size: int | None) -> DataTable:
    """The table with one lag a column. Without a block size, its columns give it."""
    if table.is_complex:
        raise InputError("it is complex, and z rows are real; for I/Q give --input samples")
    expected = block_size or Config.block_size
    if not table.shaped and table.shape[1] == 1:
        if not block_size or table.shape[0] % block_size:
            raise InputError(
                f"its {table.shape[0]} numbers must make whole rows: give their length with "
                "--block-size, or check whether it is cut off"
            )
        return table.seen_as(lambda flat: flat.reshape(-1, block_size))
    if table.shape[0] == 1 and (block_size == 1 or (not block_size and table.shape[1] > MAX_LANES)):
        return table.transposed()
    rows = data_columns(table, options.hints, expected)
    count, lags = rows.shape
    named = [int(found[1]) for name in rows.names if (found := re.fullmatch(r"\D*(\d+)\D*", name))]
    if len(named) == lags and named != sorted(named) and not options.hints.columns:
        raise InputError(
            f"its columns ({', '.join(rows.names)}) seem out of order; "
            "list them from lag 1 on with --columns"
        )
    if lags == block_size or (not block_size and lags <= MAX_LANES):
        return rows
    wanted = f"block_size is {block_size}" if block_size else f"a row has at most {MAX_LANES}"
    fixes = [f"give --block-size {lags}"] * (lags <= MAX_LANES)
    fixes += ["give --transpose"] * (count <= MAX_LANES) + ["pick the lags with --columns"]
    raise InputError(f"its rows have {lags} lags, but {wanted}; {', or '.join(fixes)}")
