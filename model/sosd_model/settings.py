"""What can change while the hardware runs, and a `Design`: a Config with its Settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from numbers import Integral, Real
from typing import Any, Final

from sosd_model.config import IQ_KEYS, OPTIONAL_LIMITS, Config
from sosd_model.errors import InputError, known_key, power_of_two, whole_number
from sosd_model.fixed.acr.params import Z_GAIN_BITS, Z_SHIFT_BITS
from sosd_model.fixed.fec.params import FEC_LIMITS
from sosd_model.fixed.params import FAMILIES, SEARCH_KEYS
from sosd_model.keys import Keys, optional_key

MAX_Z_GAIN: Final = (1 << Z_GAIN_BITS) - 1
MAX_Z_SHIFT: Final = (1 << Z_SHIFT_BITS) - 1

#: In Hz: the sample rates of real samples and of I/Q, and the centre of UWB channel 9.
REAL_RATE: Final = 10e9
BASEBAND_RATE: Final = 998.4e6
PACKET_CARRIER: Final = 7987.2e6

# Steps in noise sigmas. They are near the least-distortion uniform quantisers for a Gaussian,
# opened up a little for the pulse on top of the noise.
_ADC_STEPS: Final[dict[int | str, float]] = {
    "ternary": 1.4, 1: 1.6, 2: 1.1, 3: 0.65, 4: 0.4, 5: 0.23, 6: 0.13, 7: 0.07, 8: 0.04,
}  # fmt: skip


@dataclass(frozen=True, kw_only=True, repr=False)
class Settings(Keys):
    """The run-time inputs, and the gain in front of the ADC.

    Attributes:
        clip: The largest margin searched for, in units of z. 0 is hard output; None, no limit.
        stop: Whether a tree search applies the stopping criterion.
        budget: The most nodes a tree search may spend on a block. None means no limit.
        z_gain, z_shift: z is the accumulator times z_gain / 2**z_shift.
        adc_step: The distance between ADC levels, in standard deviations of the noise.
        memory: The symbols that the feedback detector averages its pulse estimate over.
        sample_rate, carrier: In Hz, the link that a receiver is meant for. No circuit depends on
            them: they are the defaults of its simulated channel, and of its data sheet.
        scrambler_seed: What a simulation puts on the seed port of a transmitter of version 2.
    """

    clip: int | None = None
    stop: bool = False
    budget: int | None = None
    z_gain: int
    z_shift: int
    adc_step: float
    memory: int | None = optional_key()
    sample_rate: float | None = optional_key()
    carrier: float | None = optional_key()
    scrambler_seed: int | None = optional_key()

    def __post_init__(self) -> None:
        checked = {
            "clip": optional_limit("clip", self.clip),
            "budget": optional_limit("budget", self.budget),
            "z_gain": whole_number("z_gain", self.z_gain, 1, MAX_Z_GAIN),
            "z_shift": whole_number("z_shift", self.z_shift, 0, MAX_Z_SHIFT),
            "adc_step": _adc_step(self.adc_step),
        }
        if self.memory is not None:
            checked["memory"] = power_of_two("memory", self.memory, *OPTIONAL_LIMITS["max_memory"])
        if self.scrambler_seed is not None:
            checked["scrambler_seed"] = whole_number(
                "scrambler_seed", self.scrambler_seed, 0, 0xFFFF
            )
        for name in ("sample_rate", "carrier"):
            if (value := getattr(self, name)) is not None:
                checked[name] = checked_hertz(name, value)
        if not isinstance(self.stop, bool):
            raise InputError(f"stop must be true or false, not {self.stop!r}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def z_scale(self) -> float:
        return self.z_gain / (1 << self.z_shift)


@dataclass(frozen=True)
class Design:
    """A receiver as it is built and as it is run."""

    config: Config
    settings: Settings

    def __post_init__(self) -> None:
        memory, most = self.settings.memory, self.config.max_memory
        if most is None and memory is not None:
            raise InputError(f"memory needs search 'feedback', not {self.config.search!r}")
        if most and memory is None:
            object.__setattr__(self, "settings", replace(self.settings, memory=most))
        elif most and memory and memory > most:
            raise InputError(f"memory {memory} is more than max_memory {most}; raise that too")

    @property
    def nominal_rate(self) -> float:
        """The samples a second that the design is meant for. I with Q counts as one."""
        return self.settings.sample_rate or (BASEBAND_RATE if self.config.rails == 2 else REAL_RATE)

    @property
    def nominal_carrier(self) -> float:
        """The carrier frequency in Hz that a receiver of I/Q is meant for."""
        return self.settings.carrier or PACKET_CARRIER

    def values(self) -> dict[str, Any]:
        """Every key with its value, so that `make_design(design.values()) == design`."""
        return self.config.values() | self.settings.values()


CONFIG_KEYS: Final = tuple(field.name for field in fields(Config))
SETTINGS_KEYS: Final = tuple(field.name for field in fields(Settings))
DESIGN_KEYS: Final = CONFIG_KEYS + SETTINGS_KEYS


def make_design(values: Mapping[str, Any] | None = None, /, **overrides: Any) -> Design:
    """Build a Design from Config and Settings keys. Scalings left out suit the word lengths."""
    if isinstance(values, str):
        raise InputError(f"make_design takes keys, not a name: give it PRESETS[{values!r}]")
    given = overridden(values or {}, overrides)
    for key in given:
        known_key(key, DESIGN_KEYS)
    if given.get("search") == "feedback" and given.get("memory") is not None:
        wanted = power_of_two("memory", given["memory"], *OPTIONAL_LIMITS["max_memory"])
        given.setdefault("max_memory", wanted)
    config = Config(**{key: given[key] for key in CONFIG_KEYS if key in given})
    chosen = {key: given[key] for key in SETTINGS_KEYS if key in given}
    adc_step = _adc_step(chosen.setdefault("adc_step", _ADC_STEPS[config.adc_bits]))
    if "z_gain" in chosen and "z_shift" not in chosen:
        raise InputError("z_gain needs z_shift beside it: z is scaled by z_gain / 2**z_shift")
    if "z_shift" in chosen:
        chosen.setdefault("z_gain", 1)
    else:
        chosen["z_gain"], chosen["z_shift"] = nearest_z_scale(_default_z_scale(config, adc_step))
    return Design(config, Settings(**chosen))


def overridden(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of keys, where one in `values` gives way to an override that rules it out.

    Nothing is checked here, and no override is changed.
    """
    kept, given = dict(values), {**values, **overrides}
    old, new = (FAMILIES.get(str(keys.get("search"))) for keys in (values, overrides))
    if new and new != old:
        meant_for_old = [*old.keys, *(() if old.takes_z else ("block_size",))] if old else []
        for key in (*foreign_keys(overrides["search"]), *meant_for_old):
            kept.pop(key, None)
    if overrides.get("pipeline_depth", True) is None:
        kept.pop("engines", None)
    if overrides.get("rails", 2) != 2:
        kept = {key: value for key, value in kept.items() if key not in IQ_KEYS}
    if overrides.get("packet_version") == 2 != values.get("packet_version"):
        kept = {key: value for key, value in kept.items() if key not in FEC_LIMITS}

    limits = {"decoder_levels": overrides.get("nu"), "memory": overrides.get("max_memory")}
    family, size = FAMILIES.get(str(given.get("search"))), overrides.get("block_size")
    if family and isinstance(size, Integral):
        limits["parallel_levels"] = family.parallel_levels(int(size))[1]
    for key, most in limits.items():
        if isinstance(most, Integral) and isinstance(kept.get(key), Integral):
            kept[key] = min(kept[key], most)
    return kept | dict(overrides)


def default_top(values: Mapping[str, Any]) -> str:
    """The top that a design is for, where none is stated.

    A design that sets `rails` or `input_bits`, which only a synchroniser reads, is for the whole
    receiver. Any other is for the core.
    """
    return "receiver" if values.get("input_bits") or values.get("rails") else "core"


def foreign_keys(search: str) -> list[str]:
    """The keys that only other searches have."""
    family = FAMILIES[search]
    return [key for key in SEARCH_KEYS if key not in family.keys] + ["memory"] * family.takes_z


def setting_words(settings: Settings, config: Config) -> dict[str, int]:
    """The settings as the hardware takes them: all ones is "no limit", and memory is a log2."""
    words = {
        name: getattr(settings, name) for name in ("clip", "stop", "budget", "z_gain", "z_shift")
    }
    for name, all_ones in no_limit_words(config).items():
        words[name] = all_ones if words[name] is None else min(words[name], all_ones)
    if settings.memory is not None:
        words["memory"] = settings.memory.bit_length() - 1
    if config.iterative:
        words["scrambler_seed"] = settings.scrambler_seed or 0
    return {name: int(word) for name, word in words.items()}


def no_limit_words(config: Config) -> dict[str, int]:
    return {"clip": (1 << config.clip_bits) - 1, "budget": (1 << config.node_bits) - 1}


@lru_cache
def nearest_z_scale(scale: float) -> tuple[int, int]:
    """The (z_gain, z_shift) whose ratio is nearest to `scale`."""
    pairs = ((gain, shift) for shift in range(MAX_Z_SHIFT + 1) for gain in range(1, MAX_Z_GAIN + 1))
    return min(pairs, key=lambda pair: abs(math.log(pair[0] / (1 << pair[1]) / scale)))


def z_scale_for_rms(config: Config, rms: float) -> float:
    """The scale that suits the z word to correlations of this RMS."""
    # Wider words spend part of each extra bit on headroom.
    return -config.z_min / (rms * min(0.6 + 0.5 * config.z_bits, 6.0))


def optional_limit(name: str, value: object) -> int | None:
    """Check a clip level or a node budget."""
    return None if value is None else whole_number(name, value, 0)


def checked_hertz(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 1e3 <= float(value) <= 1e12:
        raise InputError(f"{name} must be from 1e3 to 1e12 Hz, not {value!r}")
    return float(value)


def _adc_step(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 1e-3 <= float(value) <= 1e3:
        raise InputError(f"adc_step must be a number from 0.001 to 1000, not {value!r}")
    return float(value)


def _noise_power(config: Config, adc_step: float) -> float:
    """Mean square of the ADC's levels when it sees noise alone."""

    def beyond(steps: float) -> float:
        return math.erfc(steps * adc_step / math.sqrt(2))

    if config.ternary:
        return beyond(0.5)
    # Crossing threshold k raises the squared level from (2k - 1)**2 to (2k + 1)**2.
    return 1 + sum(8 * k * beyond(k) for k in range(1, 1 << (config.sample_bits - 1)))


def _default_z_scale(config: Config, adc_step: float) -> float:
    noise_rms = math.sqrt(config.window) * max(_noise_power(config, adc_step), 1e-3)
    if config.estimate_bits:
        # These rows are LLRs already, so the large ones may saturate: this is about half their RMS.
        rms = 0.17 * noise_rms * config.estimate_gain * min(config.estimate_bits / 4, 1)
    else:
        # Near the SNR where the code starts to work, a correlation's RMS is about 1.6 times what
        # white noise alone gives.
        rms = 1.6 * noise_rms
    return z_scale_for_rms(config, rms)
