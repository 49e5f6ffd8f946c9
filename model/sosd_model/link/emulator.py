"""Turns a channel and an Es/N0 into what a board's channel emulator is loaded with."""

from typing import Final

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.errors import InputError
from sosd_model.fixed.emulator.model import LinkRun
from sosd_model.fixed.emulator.params import NOISE_RMS, PULSE_BITS, EmulatorParams
from sosd_model.link import waveform
from sosd_model.link.channels import Channel, require_rails
from sosd_model.link.crystal import interpolator
from sosd_model.settings import Design

_CHECKED_DRAWS: Final = 32
_MOST_ENERGY_CUT: Final = 0.02


def draw_run(
    channel: Channel,
    design: Design,
    esn0_db: float,
    packets: int,
    payload_bytes: int,
    rng: np.random.Generator,
) -> LinkRun:
    """One draw of the channel, of the pulse's time within a clock, and of the noise."""
    params = EmulatorParams(design.config)
    pulse, _ = _draw_pulse(channel, design, rng)
    seed = int.from_bytes(rng.bytes(params.lags[0] // 8), "little") << 1 | 1
    gain = NOISE_RMS * waveform.amplitude(channel, esn0_db)
    return LinkRun(_quantised(gain * pulse), seed, packets, payload_bytes)


def require_playable(channel: Channel, design: Design) -> None:
    """Refuse a channel that the emulator would make into another one."""
    require_rails(channel, design.config.rails)
    if channel.coloured:
        raise InputError(
            f"channel {channel.name} has filtered noise, and a board's is white; "
            "choose echoes, or a file of responses"
        )
    rng = np.random.default_rng(0)
    cut = np.mean([_draw_pulse(channel, design, rng)[1] for _ in range(_CHECKED_DRAWS)])
    if cut > _MOST_ENERGY_CUT:
        raise InputError(
            f"a board's pulse must end within the period, and {cut:.0%} of the energy of channel "
            f"{channel.name} lies beyond these {design.config.symbol_samples} samples"
        )


def _draw_pulse(channel: Channel, design: Design, rng: np.random.Generator) -> tuple[Floats, float]:
    """The strongest period of a pulse of unit energy, and the share of it that was cut off."""
    rails, config = 1 + channel.baseband, design.config
    drawn = channel.draw(rng)
    taps = (drawn.view(np.complex128) if channel.baseband else drawn) / np.linalg.norm(drawn)
    period, lanes = config.symbol_samples // rails, config.lanes // rails
    delayed = np.pad(np.convolve(taps, interpolator(rng.random(1))[0]), period)
    energy = np.square(np.abs(delayed))
    held = np.convolve(energy, np.ones(period), "valid")
    # Where the period has room to spare, the pulse starts in any lane.
    starts = np.flatnonzero(held >= 0.999 * held.max())[-lanes:]
    start = rng.choice(starts)
    return delayed[start : start + period].view(np.float64), 1 - held[start] / energy.sum()


def _quantised(pulse: Floats) -> Ints:
    """Whole steps. Some samples are rounded the other way, to restore the pulse's energy."""
    steps = np.rint(pulse)
    others = steps + np.sign(pulse - steps)
    changes, error = others**2 - steps**2, np.sum(steps**2 - pulse**2)
    for n in np.argsort(np.abs(others - pulse), kind="stable"):
        if abs(error + changes[n]) < abs(error):
            steps[n], error = others[n], error + changes[n]
    most = (1 << PULSE_BITS - 1) - 1
    return np.asarray(np.clip(steps, -most, most), np.int64)
