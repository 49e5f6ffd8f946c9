"""The constants and widths of the synchroniser, which its model and its circuits share.

A *period* is a symbol's time by the receiver's own clock, counted from reset. The slow loops act
once a *round* of four periods. docs/receiver.md explains the rest.
"""

import math
from itertools import product
from typing import Final

from sosd_model.config import Config
from sosd_model.errors import InputError, whole_number
from sosd_model.fixed.fec.params import MAX_SHORT_TRACEBACK
from sosd_model.fixed.tree.budget import safe_budget
from sosd_model.settings import make_design

ROUND_PERIODS: Final = 4

# DC removal and the AGC. A shift of n in a leaky sum is a memory of 2**n.
DC_SHIFT: Final = 2
#: A lane's own mean has a memory of at most so many periods, and more than half as many.
LANE_MEMORY_PERIODS: Final = 32
#: Lanes differ if, within so many beats, their counts of negative words get this far apart. In
#: noise alone that is 8 standard deviations.
OFFSET_TEST_BEATS: Final = 2048
OFFSET_TEST_LIMIT: Final = 256
#: Width of the AGC's level at its port.
LEVEL_BITS: Final = 16
SLOW_GAIN_SHIFT: Final = 5
FAST_GAIN_SHIFT: Final = 2

# Acquisition.
#: In the SYNC field, the pulses of so many periods ago are alternately equal and opposite.
COMB_LAGS: Final = (1, 3, 5, 7)
#: The wide CFO range measures an angle to this many bits of a quadrant.
ANGLE_BITS: Final = 5
#: Its divider must settle within a round, which takes so many clocks a symbol.
MIN_WIDE_BEATS: Final = 5
COARSE_BITS: Final = 3
PROFILE_SHIFT: Final = 7
STRENGTH_SHIFT: Final = 5
WARM_UP_ROUNDS: Final = 4
VOTE: Final = 8
SCORE_SHIFT: Final = 5
FULL_SCORE: Final = ROUND_PERIODS * VOTE << SCORE_SHIFT
#: Without a preamble the score has a mean of 16 and a standard deviation of 64.
SCORE_THRESHOLD: Final = 400
MAX_SNR: Final = 20

# Timing recovery. Times are in symbols of the frame.
HISTORY_PERIODS: Final = 256
LOOK_BACK: Final = 240
FRAME_SYMBOLS: Final = 17 * 1024
PULL_IN_SYMBOLS: Final = 256
MOVE_DELAY: Final = 6
#: A timing step is one sample, or more if the window still holds this many steps.
MIN_TIMING_STEPS: Final = 24
MIN_WINDOW: Final = 16
#: The window rests where the first of so many equal parts of it holds its share of the pulse.
PARTS: Final = 8

# The carrier loop. Phase is in cycles, and frequency in cycles a symbol.
PHASE_BITS: Final = 20
CFO_BITS: Final = 16
#: In the narrow range, the frequency starts at 0 or at plus or minus this: 0.17 rad a symbol.
COARSE_FREQUENCY: Final = 7 << 12
#: The largest CFO that each `cfo_range` is specified to pull in. The tests hold them to it.
MAX_CFO: Final = {"narrow": 0.05, "wide": 0.2}
#: The frequency's step, for each `GEAR_SYMBOLS` in turn. The last one stays.
GEARS: Final = (1024, 512, 256, 128, 64, 32, 16)
GEAR_SYMBOLS: Final = 32
#: So much of a frame lies in the SYNC field, so the loop need not decide its symbols.
KNOWN_SYMBOLS: Final = 160
PULSE_SHIFT: Final = 4
PULSE_GAIN: Final = 4
#: The loop's circuit takes at most this long from the end of a window to its decision.
CARRIER_CLOCKS: Final = 20
#: The rotator's stages rotate by plus or minus atan(2**-shift).
CORDIC_SHIFTS: Final = (1, 2, 3)
CORDIC_GUARD_BITS: Final = 3
#: The rotator divides each quadrant into 2**this sectors.
SECTOR_BITS: Final = 4
SECTORS: Final = 1 << SECTOR_BITS

# The SFD search.
#: The loops have settled by this symbol. The SNR and CFO are read, and the search starts.
SETTLED_SYMBOLS: Final = 192
SFD_DEADLINE: Final = 768
SFD_ERRORS: Final = 17


def _directions(sector: int) -> tuple[int, ...]:
    """For each stage +1 or -1, so that together they come nearest to this part of a quadrant."""
    wanted = ((sector + 0.5) / SECTORS - 0.5) * math.pi / 2
    angles = [math.atan(2.0**-shift) for shift in CORDIC_SHIFTS]

    def error(directions: tuple[int, ...]) -> float:
        return abs(sum(d * angle for d, angle in zip(directions, angles, strict=True)) - wanted)

    return min(product((1, -1), repeat=len(angles)), key=error)


CORDIC_DIRECTIONS: Final = tuple(_directions(sector) for sector in range(SECTORS))
CORDIC_GAIN: Final = math.prod(math.hypot(1, 2.0**-shift) for shift in CORDIC_SHIFTS)


class SyncSizes:
    """What follows from a Config. One that cannot be a receiver raises `InputError`.

    Attributes:
        input_bits, rails: The Config's, with their defaults filled in.
        lanes, window, period: In samples, with I and Q as one each.
        beats, window_beats: The clocks in a period, and in a window.
        adc_bits: Width of a code, from the AGC on.
        filtered: Whether there is a narrowband filter.
        always_by_lane: Each lane has its own mean from reset on, without a test for the need.
        offset_test_rounds: The rounds after which that test starts afresh.
        lane_shift: From a lane's leaky sum of doubled words to its mean.
        dc_lanes, dc_beats: DC is measured on the first lanes and beats of each round.
        large_target: The large codes in a round that the AGC aims at.
        level_unit: The input's RMS in ADC steps, for each unit of the level.
        search_beats: The beats over which acquisition sums.
        timing_step: The window moves by this many samples at a time.
        lead: The timing steps by which a frame's first window starts before those beats.
        intervals: The symbols between its moves, for the first `PULL_IN_SYMBOLS` and after them.
        frame_gap: The periods from one frame's last symbol to the next one's first.
        wide_cfo, max_cfo: Whether `cfo_range` is wide, and its limit in cycles a symbol.
        carrier_delay: The symbols before the carrier loop acts on a decision.
        max_budget: The most nodes that a tree search has time for in a block.
    """

    def __init__(self, config: Config) -> None:
        _check(config)
        self.input_bits, self.rails = config.input_bits or 8, config.rails or 1
        self.lanes, self.window, self.period = config.lanes, config.window, config.symbol_samples
        self.beats, self.window_beats = config.symbol_beats, config.window_beats
        self.adc_bits = config.sample_bits
        self.wide_cfo = config.cfo_range == "wide"
        self.max_cfo = MAX_CFO[config.cfo_range or "narrow"]

        self.filtered = config.narrowband_filter is not None
        # A strong interferer would hide the lanes' offsets from the test.
        self.always_by_lane = self.filtered and self.lanes > self.rails
        self.offset_test_rounds = max(OFFSET_TEST_BEATS // (ROUND_PERIODS * self.beats), 1)
        self.lane_shift = (LANE_MEMORY_PERIODS * self.beats).bit_length()
        self.dc_lanes = min(_floor_power(self.lanes), 16)
        self.dc_beats = _floor_power(ROUND_PERIODS * self.beats)
        step = make_design(adc_bits=config.adc_bits).settings.adc_step
        self._full_scale = step * 2 ** (self.adc_bits - 1) * CORDIC_GAIN ** (self.rails - 1)
        large = math.erfc(self._full_scale / 2 / math.sqrt(2))
        self.large_target = round(large * ROUND_PERIODS * self.period)
        # The level keeps four bits below the ADC's step, so that it can move by 1/32 at any size.
        self.level_guard_bits = max(self.input_bits + 4 - LEVEL_BITS, 0)
        self.level_unit = 2.0 ** (self.input_bits - LEVEL_BITS) / self._full_scale

        # Only a whole period's sum shows where a pulse starts, if it may run into the next.
        crowded = 2 * self.window > self.period
        self.search_beats = self.beats if crowded else max(2 * self.window_beats // 3, 1)
        self.timing_step = max(
            size
            for size in range(
                self.rails, max(self.window // MIN_TIMING_STEPS, self.rails) + 1, self.rails
            )
            if self.lanes % size == 0 and self.window % (PARTS * size) == 0
        )
        # Then the last symbol's echoes lie just ahead of the window, and must not draw it in.
        self.lead = 0 if crowded else self.window // self.timing_step // PARTS
        self.intervals = (32, 256) if crowded else (16, 128)
        self.frame_gap = 4 + config.block_size // 2 * 2
        self.carrier_delay = -(-(self.window_beats + CARRIER_CLOCKS) // self.beats)
        self.max_budget = _max_budget(config)

    @property
    def fraction_bits(self) -> int:
        """Bits below the ADC's step in a centred word. They make the AGC's step a whole number."""
        return self.adc_bits - 1

    @property
    def dc_free_bits(self) -> int:
        """Width of a centred word as it leaves DC removal. It stands for itself plus a half."""
        return self.input_bits + 1 + self.fraction_bits

    @property
    def centred_bits(self) -> int:
        """Width of a centred word as it enters the AGC."""
        return self.dc_free_bits + self.filtered

    @property
    def dc_shift(self) -> int:
        """From the leaky sum of the words to the DC estimate."""
        samples = self.dc_lanes // self.rails * self.dc_beats
        return DC_SHIFT + samples.bit_length() - 1 - self.fraction_bits

    @property
    def level_shift(self) -> int:
        """From the level to full scale in ADC steps."""
        return LEVEL_BITS + self.level_guard_bits - self.input_bits

    @property
    def level_range(self) -> tuple[int, int, int]:
        """The least level that may still fall, the level after reset, and the least that may not
        rise.
        """
        bits = LEVEL_BITS + self.level_guard_bits
        return 2 << self.level_shift, 1 << bits - 4, 3 << bits - 2

    def max_cfo_hz(self, sample_rate: float) -> float:
        return self.max_cfo * sample_rate * self.rails / self.period

    @property
    def start_frequencies(self) -> tuple[int, ...]:
        """The carrier loop's first frequency for each coarse CFO. A negative index is valid.

        The wide range's coarse CFO is 2**`ANGLE_BITS` y / (x + y), for a match of x + jy.
        """
        rising = [COARSE_FREQUENCY]
        if self.wide_cfo:
            steps, kept_bits = 1 << ANGLE_BITS, 10
            cycles = (math.atan2(n + 0.5, steps - n - 0.5) / math.tau for n in range(1, steps))
            rising = [round(each * 2**kept_bits) << PHASE_BITS - kept_bits for each in cycles]
        return 0, *rising, 0, *(-each for each in reversed(rising))

    @property
    def snr_steps(self) -> tuple[int, ...]:
        """The strengths of a preamble at 0.5 dB, 1.5 dB and so on.

        A weak one's is in proportion to Es/N0, and then it levels off. The two constants are fitted
        to simulation. Real samples are taken to have passed the paper's receive filter.
        """
        unit = 2 << PROFILE_SHIFT - STRENGTH_SHIFT
        rise, ceiling = (20.0, 4.2) if self.rails == 2 else (51.0, 2.6)
        slope = unit * rise / self._full_scale
        limit = unit * ceiling * self.search_beats * self.lanes
        if self.wide_cfo:  # Both factors of the match shrink as the AGC follows a strong pulse.
            slope, limit = unit * 138 / self._full_scale**2, unit * (35 + 9.6 * self.large_target)
        return tuple(
            round(1 / (1 / (slope * 10 ** ((db + 0.5) / 10)) + 1 / limit)) for db in range(MAX_SNR)
        )


def _floor_power(number: int) -> int:
    return 1 << number.bit_length() - 1


def _check(config: Config) -> None:
    whole_number("in a receiver, adc_bits", config.adc_bits, 3, 6)
    rails, window = config.rails or 1, config.window
    if config.narrowband_filter and rails != 2:
        raise InputError("narrowband_filter needs I and Q: set rails to 2, or leave the filter out")
    if config.lanes % rails:
        raise InputError(f"I and Q need an even number of lanes, not {config.lanes}")
    if window % config.lanes or window % (PARTS * rails) or window < MIN_WINDOW * rails:
        raise InputError(
            f"a receiver's window must be a multiple of lanes ({config.lanes}) and of "
            f"{PARTS * rails}, and at least {MIN_WINDOW * rails}, not {window}"
        )
    if config.cfo_range == "wide" and (rails == 1 or config.symbol_beats < MIN_WIDE_BEATS):
        raise InputError(
            f"cfo_range 'wide' needs I and Q (rails 2) and {MIN_WIDE_BEATS} clocks a symbol or "
            f"more, but this design has rails {rails} and {config.symbol_beats} clocks"
        )
    if config.symbol_beats < 4:
        raise InputError(
            f"a receiver needs at least 4 clocks a symbol, but period {config.symbol_samples} "
            f"with lanes {config.lanes} gives {config.symbol_beats}"
        )
    if config.traceback_depth > MAX_SHORT_TRACEBACK:
        raise InputError(
            f"a receiver's traceback_depth is at most {MAX_SHORT_TRACEBACK}, since its packets are "
            f"not punctured and must not queue, not {config.traceback_depth}"
        )
    if config.step_clocks > 2 * config.symbol_beats:
        raise InputError(
            f"the Viterbi decoder takes {config.step_clocks} clocks a bit, but one arrives every "
            f"{2 * config.symbol_beats}: raise decoder_levels"
        )


def _max_budget(config: Config) -> int:
    """The most nodes that a block may take. A search that cannot keep up is refused."""
    clocks = config.block_symbols * config.symbol_beats
    if config.fixed_time:
        if config.search_clocks > clocks:
            raise InputError(
                f"the search takes {config.search_clocks} clocks a block, but one arrives every "
                f"{clocks}: raise parallel_levels"
            )
        return config.max_nodes
    if (budget := safe_budget(config, config.symbol_beats)) is None:
        raise InputError(
            f"a block arrives every {clocks} clocks, which is too soon for this tree search under "
            "any budget: use fewer lanes, or the exhaustive search"
        )
    return budget
