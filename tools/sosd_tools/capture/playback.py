"""Detecting a whole capture a piece at a time, and keeping count."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sosd_model.arrays import Ints
from sosd_model.fixed.detector import Detection, decide_in_pieces
from sosd_tools.capture.bits import ErrorCounter
from sosd_tools.capture.source import Capture
from sosd_tools.capture.streamed import DETECTION
from sosd_tools.readers.table import progress

_MOST_BINS = 512
_SATURATIONS = "adc_saturated", "z_saturated", "accumulator_saturated"


class Playback:
    """One pass over a capture. The counts grow as `records` is consumed.

    Attributes:
        llr_scale: An LLR word of 1 on the paper's scale, the scaled LLR, which is not log-odds.
        calibrated_llr_scale: The log-odds of that word.
        llr_counts: How many LLRs fell in each bin of `llr_bin` values.
        peak_nodes: The largest C_SD in each run of `blocks_per_peak` blocks.
    """

    def __init__(self, capture: Capture) -> None:
        config = capture.design.config
        self.capture = capture
        self.blocks = -(-capture.symbols // config.block_symbols)
        self.llr_scale = capture.llr_per_z * (1 << config.llr_shift)
        self.calibrated_llr_scale = capture.log_odds_per_word()
        self.errors = None if capture.sent is None else ErrorCounter(capture.sent)
        self.llr_bin = max(min(config.llr_max, config.max_metric) // 4096, 1)
        self.llr_counts: Counter[int] = Counter()
        self.blocks_per_peak = -(-self.blocks // _MOST_BINS)
        self.peak_nodes = np.zeros(-(-self.blocks // self.blocks_per_peak), np.int64)
        self._totals: dict[str, float] = defaultdict(int)

    def records(self) -> Iterator[NDArray[Any]]:
        """DETECTION records, one a symbol."""
        first = 0
        with progress(desc="detecting", total=self.capture.symbols, unit="symbol") as bar:
            for found in decide_in_pieces(self._rows(), self.capture.design):
                if count := len(found.signs):
                    yield self._records(found, first)
                    bar.update(count)
                    first += count

    def _rows(self) -> Iterator[Ints]:
        capture, size = self.capture, self.capture.design.config.block_symbols
        # Large blocks go a few at a time, so that progress shows.
        step = min(capture.step, size * max(1 << 24 >> size, 1))
        for piece in capture.pieces(0, capture.symbols, step):
            for name in _SATURATIONS:
                self._totals[name] += getattr(piece, name) * len(piece.z)
            yield piece.z

    def _records(self, found: Detection, first: int) -> NDArray[Any]:
        config = self.capture.design.config
        block = np.arange(len(found.signs)) // config.block_symbols
        records = np.empty(len(block), DETECTION)
        records["signs"], records["llr"] = found.signs, found.llr
        records["true_llr"] = np.clip(found.llr * self.llr_scale, -1e38, 1e38)
        records["calibrated_llr"] = found.llr * self.calibrated_llr_scale
        records["block"] = block + first // config.block_symbols
        for name in ("nodes", "stopped", "cut_off"):
            records[name] = getattr(found, name)[block]
            self._totals[name] += int(getattr(found, name).sum())

        self._totals["metric_saturated"] += int(found.saturated.sum())
        bins, counts = np.unique(found.llr // self.llr_bin, return_counts=True)
        self.llr_counts.update(dict(zip(bins.tolist(), counts.tolist(), strict=True)))
        if self.errors:
            self.errors.add(found.signs)
        np.maximum.at(self.peak_nodes, records["block"] // self.blocks_per_peak, records["nodes"])
        return records

    def totals(self) -> dict[str, Any]:
        return {
            "symbols": self.capture.symbols,
            "blocks": self.blocks,
            "nodes_mean": self._totals["nodes"] / self.blocks,
            "nodes_max": int(self.peak_nodes.max()),
            "blocks_stopped": self._totals["stopped"],
            "blocks_cut_off": self._totals["cut_off"],
            **{name: self._totals[name] / self.capture.symbols for name in _SATURATIONS},
            "metric_saturated": self._totals["metric_saturated"] / self.capture.symbols,
            "bit_errors": self.errors and self.errors.errors,
            "bits_shift": self.errors and self.errors.shift,
        }

    def warnings(self) -> list[str]:
        config, totals = self.capture.design.config, self.totals()
        words = [("the ADC", totals["adc_saturated"], config.sample_bits, "lower --gain")]
        if config.takes_z:  # The feedback detector's z is an LLR already, and may saturate.
            words.append(("z", totals["z_saturated"], config.z_bits, self.capture.z_advice))
        # The narrowest words do best when they saturate often.
        return [
            f"{name} saturates on {share:.0%} of its inputs; {advice}"
            for name, share, bits, advice in words
            if share > max(0.1, 1.5 / 2**bits)
        ]
