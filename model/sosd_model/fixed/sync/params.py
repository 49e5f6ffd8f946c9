"""The constants and widths of the synchroniser, which its model and its circuits share.

A *period* is a symbol's time by the receiver's own clock, counted from reset. The slow loops act
once a *round* of four periods. docs/receiver.md explains the rest.
"""

import math
from typing import Final, NamedTuple

from sosd_model.config import IQ_KEYS, Config
from sosd_model.errors import InputError, whole_number
from sosd_model.fixed.fec.params import MAX_SHORT_TRACEBACK, MIN_PASSES, most_passes
from sosd_model.fixed.sync.cordic_params import cordic_directions, cordic_gain
from sosd_model.fixed.tree.budget import safe_budget
from sosd_model.packet.format import packet_format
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
#: A fine estimate of the CFO measures an angle to this many bits of a quadrant.
ANGLE_BITS: Final = 5
#: Its divider must settle within a round, which takes so many clocks a symbol.
MIN_FINE_BEATS: Final = 5
COARSE_BITS: Final = 3
STRENGTH_SHIFT: Final = 5
WARM_UP_ROUNDS: Final = 4
VOTE: Final = 8
MAX_SNR: Final = 20
#: The low-pass filter halves the noise's power, and keeps three quarters of a pulse's.
LOWPASS_GAIN: Final = 1.5

# Timing recovery. Times are in symbols of the frame.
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
#: Without a fine estimate, the frequency starts at 0 or at plus or minus this: 0.17 rad a symbol.
COARSE_FREQUENCY: Final = 7 << 12
#: The largest CFO that each `cfo_range` is specified to pull in. The tests hold them to it.
MAX_CFO: Final = {"narrow": 0.05, "wide": 0.2}
PULSE_GAIN: Final = 4
#: The loop's circuit takes at most this long from the end of a window to its decision.
CARRIER_CLOCKS: Final = 20
#: The rotator's stages rotate by plus or minus atan(2**-shift).
CORDIC_SHIFTS: Final = (1, 2, 3)
CORDIC_GUARD_BITS: Final = 3
#: The rotator divides each quadrant into 2**this sectors.
SECTOR_BITS: Final = 4
SECTORS: Final = 1 << SECTOR_BITS
CORDIC_DIRECTIONS: Final = cordic_directions(CORDIC_SHIFTS, SECTORS)
CORDIC_GAIN: Final = cordic_gain(CORDIC_SHIFTS)

# The SFD search: the most decisions that may be wrong. It is stricter with the other version's
# SFD, since a false one would lose a packet.
SFD_ERRORS: Final = 17
FOREIGN_SFD_ERRORS: Final = 10


class Horizons(NamedTuple):
    """How far the synchroniser averages and looks back. They suit a packet version's SNR.

    Attributes:
        profile_shift, score_shift: Of acquisition's two leaky sums, in periods and in rounds.
        threshold: The score that shows a SYNC field. It is nearly 6 standard deviations above the
            mean that the score has without one.
        fall: The sixteenths of its peak that the score must lose, for that field to have ended.
        history, look_back: The periods of codes that are kept, and how old those are that are read.
        known: So much of a frame lies in the SYNC field, and the carrier loop need not decide it.
        settled: The loops have settled by this symbol of a frame. The SNR and the CFO are read,
            and the SFD search starts.
        usual_sfd, sfd_deadline: The symbol by which the SFD has usually ended, and the one at
            which the search gives up.
        frame_symbols: The longest frame.
        pull_in_interval: The symbols between the window's first moves, unless pulses crowd.
    """

    profile_shift: int
    score_shift: int
    threshold: int
    fall: int
    history: int
    look_back: int
    known: int
    settled: int
    usual_sfd: int
    sfd_deadline: int
    frame_symbols: int
    pull_in_interval: int


HORIZONS: Final = {
    1: Horizons(
        profile_shift=7, score_shift=5, threshold=400, fall=4, history=256, look_back=240,
        known=160, settled=192, usual_sfd=320, sfd_deadline=768, frame_symbols=17 * 1024,
        pull_in_interval=16,
    ),
    2: Horizons(
        profile_shift=8, score_shift=6, threshold=544, fall=5, history=512, look_back=496,
        known=288, settled=320, usual_sfd=544, sfd_deadline=1024, frame_symbols=18 * 1024,
        pull_in_interval=32,
    ),
}  # fmt: skip
#: Those of version 1, under their names in earlier releases.
PROFILE_SHIFT, SCORE_SHIFT, SCORE_THRESHOLD, _, HISTORY_PERIODS, LOOK_BACK = HORIZONS[1][:6]
KNOWN_SYMBOLS, SETTLED_SYMBOLS, _, SFD_DEADLINE, FRAME_SYMBOLS = HORIZONS[1][6:11]


class CarrierLoop(NamedTuple):
    """The gains of a carrier loop. It shifts down through its gears, and stays in the last.

    Attributes:
        pulse_shift: Of the leaky sum behind its estimate of the pulse.
        frequency_steps, phase_steps: What one symbol changes these by, in each gear.
    """

    pulse_shift: int
    gear_symbols: int
    frequency_steps: tuple[int, ...]
    phase_steps: tuple[int, ...]


CARRIER_LOOPS: Final = {
    "frequency": CarrierLoop(4, 32, (1024, 512, 256, 128, 64, 32, 16), (0,) * 7),
    "phase": CarrierLoop(
        6, 64, (512, 256, 128, 64, 32, 16, 8), (16384, 8192, 8192, 4096, 4096, 4096, 2048)
    ),
}


class SyncSizes:
    """What follows from a Config. One that cannot be a receiver raises `InputError`.

    Attributes:
        input_bits, rails: The Config's, with their defaults filled in.
        lanes, window, period: In samples, with I and Q as one each.
        beats, window_beats: The clocks in a period, and in a window.
        adc_bits: Width of a code, from the AGC on.
        packet, horizons, carrier: The packets' format, the `Horizons` for it, and a `CarrierLoop`.
        filtered, lowpass: Whether there is a narrowband filter, and a low-pass filter.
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
        fine_cfo: Whether acquisition measures the CFO finely, as that range and a phase loop need.
        carrier_delay: The symbols before the carrier loop acts on a decision.
        max_budget: The most nodes that a tree search has time for in a block.
    """

    def __init__(self, config: Config) -> None:
        _check(config)
        self.input_bits, self.rails = config.input_bits or 8, config.rails or 1
        self.lanes, self.window, self.period = config.lanes, config.window, config.symbol_samples
        self.beats, self.window_beats = config.symbol_beats, config.window_beats
        self.adc_bits = config.sample_bits
        self.packet = packet_format(config)
        self.horizons = HORIZONS[self.packet.version]
        self.carrier = CARRIER_LOOPS[config.carrier_loop or "frequency"]
        self.wide_cfo = config.cfo_range == "wide"
        self.fine_cfo = self.wide_cfo or config.carrier_loop == "phase"
        self.max_cfo = MAX_CFO[config.cfo_range or "narrow"]

        self.filtered = config.narrowband_filter is not None
        self.lowpass = config.lowpass_filter is not None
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
        self.intervals = (32, 256) if crowded else (self.horizons.pull_in_interval, 128)
        self.frame_gap = 4 + config.block_size // 2 * 2
        self.carrier_delay = -(-(self.window_beats + CARRIER_CLOCKS) // self.beats)
        self.max_budget = _max_budget(config)

    @property
    def last_number(self) -> int:
        """Behind timing recovery, a symbol's number stops here. Nothing depends on it any more."""
        last_gear = self.carrier.gear_symbols * (len(self.carrier.phase_steps) - 1)
        return (1 << max(self.horizons.settled, last_gear).bit_length()) - 1

    @property
    def flush_periods(self) -> int:
        """So much silence brings out the last of the input, and ends any SYNC field in it."""
        return 3 * self.horizons.history // 2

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

        A fine one is 2**`ANGLE_BITS` y / (x + y), for a match of x + jy. The match's angle is what
        the carrier gains over the template's mean lag.
        """
        rising = [COARSE_FREQUENCY]
        if self.fine_cfo:
            steps, kept_bits = 1 << ANGLE_BITS, 10
            lag = 1 if self.wide_cfo else sum(COMB_LAGS) // len(COMB_LAGS)
            cycles = (math.atan2(n + 0.5, steps - n - 0.5) / math.tau for n in range(1, steps))
            unit = (1 << PHASE_BITS - kept_bits) // lag
            rising = [round(each * 2**kept_bits) * unit for each in cycles]
        return 0, *rising, 0, *(-each for each in reversed(rising))

    @property
    def snr_steps(self) -> tuple[int, ...]:
        """The strengths of a preamble at 0.5 dB, 1.5 dB and so on.

        A weak one's is in proportion to Es/N0, and then it levels off. The two constants are fitted
        to simulation. Real samples are taken to have passed the paper's receive filter.
        """
        unit = 2 << self.horizons.profile_shift - STRENGTH_SHIFT
        rise, ceiling = (20.0, 4.2) if self.rails == 2 else (51.0, 2.6)
        gain = LOWPASS_GAIN if self.lowpass else 1
        slope = unit * rise / self._full_scale
        limit = unit * ceiling * self.search_beats * self.lanes
        if self.wide_cfo:  # Both factors of the match shrink as the AGC follows a strong pulse.
            slope, limit = unit * 138 / self._full_scale**2, unit * (35 + 9.6 * self.large_target)
        return tuple(
            round(1 / (1 / (gain * slope * 10 ** ((db + 0.5) / 10)) + 1 / limit))
            for db in range(MAX_SNR)
        )


def _floor_power(number: int) -> int:
    return 1 << number.bit_length() - 1


def _check(config: Config) -> None:
    whole_number("in a receiver, adc_bits", config.adc_bits, 3, 6)
    rails, window = config.rails or 1, config.window
    for key in IQ_KEYS:
        if getattr(config, key) and rails != 2:
            raise InputError(f"{key} needs I and Q: set rails to 2, or leave that key out")
    if config.lanes % rails:
        raise InputError(f"I and Q need an even number of lanes, not {config.lanes}")
    if window % config.lanes or window % (PARTS * rails) or window < MIN_WINDOW * rails:
        raise InputError(
            f"a receiver's window must be a multiple of lanes ({config.lanes}) and of "
            f"{PARTS * rails}, and at least {MIN_WINDOW * rails}, not {window}"
        )
    for key, fine in (("cfo_range", "wide"), ("carrier_loop", "phase")):
        if getattr(config, key) == fine and (rails == 1 or config.symbol_beats < MIN_FINE_BEATS):
            raise InputError(
                f"{key} {fine!r} needs I and Q (rails 2) and {MIN_FINE_BEATS} clocks a symbol or "
                f"more, but this design has rails {rails} and {config.symbol_beats} clocks"
            )
    if config.symbol_beats < 4:
        raise InputError(
            f"a receiver needs at least 4 clocks a symbol, but period {config.symbol_samples} "
            f"with lanes {config.lanes} gives {config.symbol_beats}"
        )
    if config.iterative:
        _check_iterative(config)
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


def _check_iterative(config: Config) -> None:
    if config.takes_z:
        raise InputError(
            "a receiver of packet_version 2 needs a soft value for each pulse, which only search "
            f"'feedback' gives, not {config.search!r}"
        )
    if most_passes(config.symbol_beats) < MIN_PASSES:
        raise InputError(
            f"{config.symbol_beats} clocks a symbol leave the decoder of packet_version 2 no time "
            f"for {MIN_PASSES} passes: use fewer lanes"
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
