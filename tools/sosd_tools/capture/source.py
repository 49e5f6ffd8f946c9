"""What samples and z rows have in common: a design, and the detector's input piece by piece."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sosd_model.arrays import Flags, Floats, Ints
from sosd_model.config import Config
from sosd_model.fixed.acr.model import lags_in_reach, lanes_in_block
from sosd_model.settings import Design
from sosd_tools.readers.table import CHUNK, DataTable

_PROBE_SYMBOLS = 400
_PROBE_PLACES = 16


@dataclass(frozen=True)
class Piece:
    """A run of information symbols.

    Attributes:
        z: One row a symbol.
        z_saturated, adc_saturated: The shares of z words and of samples that hit their limits.
        codes: What the core's sample port takes, one symbol a row and the reference first.
            None for a file of z rows.
        accumulator_saturated: The share of the sums behind z that saturated.
    """

    z: Ints
    z_saturated: float
    adc_saturated: float = 0.0
    codes: Ints | None = None
    accumulator_saturated: float = 0.0


class Capture(ABC):
    """A file made ready for the receiver.

    Attributes:
        table: The file's numbers, laid out as the capture reads them.
        design: The user's, with the window and scalings that were left open filled in.
        symbols: Information symbols in the file.
        numbers_per_symbol: How much of the file one symbol takes.
        llr_per_z: One unit of z on the paper's scale, which is not log-odds.
        chosen: What was given or found, for programs; `summary` says the same to people.
        warnings: What looks wrong so far.
        z_advice: How to make z smaller.
        sent: The signs of the bits that were sent, repeating, if they are known.
    """

    table: DataTable
    design: Design
    symbols: int
    numbers_per_symbol: float
    llr_per_z: float
    chosen: dict[str, Any]
    warnings: list[str]
    z_advice: str
    sent: Ints | None = None

    @abstractmethod
    def pieces(self, first: int, count: int, step: int) -> Iterator[Piece]:
        """`count` symbols from `first` as one frame, `step` at a time. Both are whole blocks."""

    @abstractmethod
    def summary(self) -> str: ...

    def piece(self, first: int, count: int) -> Piece:
        """`count` symbols from `first`, which must begin a block, as a frame of their own."""
        return next(self.pieces(first, count, count))

    @property
    def step(self) -> int:
        """The symbols that are read at a time."""
        size = self.design.config.block_symbols
        return size * max(int(CHUNK / max(self.numbers_per_symbol, 16) / size), 1)

    def probes(self, symbols: int = _PROBE_SYMBOLS) -> Iterator[tuple[int, int]]:
        """The first symbol and the count of a few short frames, spread over the file."""
        size = self.design.config.block_symbols
        count = size * math.ceil(symbols / _PROBE_PLACES / size)
        places = np.linspace(0, (self.symbols - 1) // count, _PROBE_PLACES).round()
        for first in np.unique(places).astype(int) * count:
            yield int(first), min(count, self.symbols - int(first))

    @abstractmethod
    def log_odds_per_word(self) -> float:
        """The log-odds of an LLR word of 1, worked out with no known bits."""


def used_lags(rows: Floats | Ints, config: Config, done: int = 0) -> Floats:
    """The entries that the search reads, of rows that follow `done` others of their frame."""
    return np.asarray(rows[reach(len(rows), config, done)], dtype=np.float64)


def reach(symbols: int, config: Config, done: int) -> Flags:
    """`lags_in_reach`, for rows that follow `done` others, in whole blocks."""
    before = min(done, config.block_size)
    return lags_in_reach(before + symbols, config)[before:]


def used_lanes(rows: Floats | Ints) -> Floats:
    """`used_lags` for a block detector."""
    return np.asarray(rows[lanes_in_block(*rows.shape)], dtype=np.float64)


def rms(pieces: list[Floats]) -> float:
    return math.sqrt(np.square(np.concatenate(pieces)).mean())
