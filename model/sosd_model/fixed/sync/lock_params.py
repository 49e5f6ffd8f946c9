"""The constants of the packet lock and of its two sensors. Times are in periods, or in symbols."""

from typing import Final, NamedTuple

from sosd_model.config import Config
from sosd_model.fixed.fec.params import PASS_CLOCKS, PASS_OVERHEAD, most_passes
from sosd_model.fixed.sync.params import ROUND_PERIODS, SyncSizes
from sosd_model.packet.format import SYMBOLS_PER_BYTE, TRAILER_BYTES

# The signal meter.
METER_PERIODS: Final = 64
#: A detection is judged by a block so many blocks back, which lies early in its SYNC field.
METER_AGE: Final = 4
#: A magnitude is cut to so many significant bits before it is squared.
SQUARED_BITS: Final = 3
#: The noise is white if the words' signs are nearly uncorrelated at these lags.
WHITE_LAGS: Final = (1, 2)
#: Acquisition's SNR scale for real samples assumes the paper's receive filter, which passes 39 % of
#: the band. In white noise, the same ratio of signal to noise power is this much more Es/N0.
WHITE_NOISE_DB: Final = 4

# The fade detector.
#: Its reference is the mean of so many symbols of the preamble.
FADE_REFERENCE: Final = 64
#: It reports on blocks of so many symbols, by packet version. Version 2 reads older samples, so it
#: sees the gap ahead of a preamble only just before that preamble is detected.
FADE_BLOCKS: Final = {1: 64, 2: 32}
#: A fade is remembered for so many blocks: until a preamble that follows it has been detected.
FADE_MEMORY: Final = 5

#: The Viterbi decoder is never more bytes behind than this, the interleaver's longest span.
BACKLOG_BYTES: Final = 64
#: Up to this SNR in dB, the fade detector can miss the shortest gap between two packets.
WEAK_SNR: Final = 5

# Allowances for the short pipelines between the blocks, in symbols and in clocks.
_SPARE_SYMBOLS, _SPARE_CLOCKS = 40, 64


class LockTimes(NamedTuple):
    """Upper bounds on the latencies of what is fed back to the lock, in periods.

    The lock uses each fact only once its bound has passed. So its decisions do not depend on the
    clock on which the fact arrived, and the model need not know that clock.

    Attributes:
        detector: From a detection until the SFD search has seen the frame's first decision.
        header: To decode a header, once it is all there and the decoder is free.
        body: To decode a body, beyond a period for each symbol that the decoder is behind.
        backlog_bytes: The most that the decoder is behind.
        holds: False if the key `takeover` lets any detection in, so that none of this is needed.
    """

    detector: int
    header: int
    body: int
    backlog_bytes: int
    holds: bool


def lock_times(config: Config) -> LockTimes:
    """The bounds for a design. A test holds them to the latencies that the circuits state."""
    # A block may stay in a pipelined search while every other slot is given one.
    blocks = 4 + (config.pipeline_depth or 0) * (config.engines or 1)
    sizes, holds = SyncSizes(config), config.takeover != "any"
    detector = sizes.frame_gap + _SPARE_SYMBOLS + blocks * config.block_size

    def periods(clocks: int) -> int:
        round_clocks = ROUND_PERIODS * config.symbol_beats
        return -(-(clocks + config.step_clocks + _SPARE_CLOCKS) // round_clocks) * ROUND_PERIODS

    symbols = sizes.packet.header_symbols
    if config.iterative:
        # No section takes longer to decode than to arrive, and the header has two pulses a bit.
        header = most_passes(sizes.beats) * (PASS_CLOCKS * symbols // 2 + PASS_OVERHEAD) + symbols
        body = TRAILER_BYTES * SYMBOLS_PER_BYTE * sizes.beats
        most = sizes.packet.section_bytes
        return LockTimes(detector, periods(header), periods(body), most, holds)
    # A section is written a symbol a clock, decoded, traced back, and read a bit a clock.
    header = symbols // 2 * max(config.step_clocks, 3) + 2 * symbols
    body = BACKLOG_BYTES * SYMBOLS_PER_BYTE + 3 * (config.traceback_bits + config.traceback_depth)
    return LockTimes(detector, periods(header), periods(body), BACKLOG_BYTES, holds)


def meter_groups(sizes: SyncSizes) -> int:
    """The groups of lanes that take turns at the meter's squarers, a period each."""
    return 8 if sizes.lanes >= 16 else min(1 << sizes.lanes.bit_length() - 1, 4)
