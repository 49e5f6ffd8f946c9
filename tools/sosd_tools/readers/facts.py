"""What a file says about its own numbers, and the reading of quantities such as "10 GS/s"."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Final

from sosd_model.errors import InputError
from sosd_model.files.atomic import SIGNATURE

WAVEFORM: Final = f"{SIGNATURE} waveform"
WAVEFORM_FORMAT: Final = 1

SI_EXPONENTS: Final = {
    "p": -12, "n": -9, "u": -6, "\u00b5": -6, "\u03bc": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9,
}  # fmt: skip
SECONDS: Final = "s|sec"
PER_SECOND: Final = "Hz|S/s|Sa/s|sps|SPS"

_RATE = r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|f_?s|samp_rate"
_INTERVAL = (
    r"sampl(?:e|ing)[ _]?(?:interval|period)|[xt][ _]?inc(?:rement)?|tinterval|dt|delta_x|xdelta"
)
_PERIOD = r"symbol[ _]?period"
_LENGTH = r"record length|points|samples"
# Rigol names the interval at the end of one line, and gives it at the end of the next.
_INTERVAL_BELOW = r",Increment,?\n.*,([^,\n]+)"


@dataclass(frozen=True)
class Facts:
    """The rate in hertz, the symbol period (see `in_samples`), the bits' name, and the length."""

    sample_rate: float | None = None
    symbol_period: float | None = None
    bits: str | None = None
    samples: int | None = None

    def lines(self) -> list[str]:
        """The preamble of a waveform of ours. `stated_facts` reads it back."""
        stated = [f"{key} = {value}" for key, value in vars(self).items() if value is not None]
        return [f"{WAVEFORM}, format {WAVEFORM_FORMAT}", *stated]


def quantity(text: str, units: str) -> float | None:
    """A positive number with an optional SI prefix and one of `units`, or else None."""
    prefixes = "".join(SI_EXPONENTS)
    found = re.fullmatch(rf"(\+?[\d.]+(?:[eE][-+]?\d+)?)\s*([{prefixes}]?)(?:{units})?", text)
    try:
        value = float(found[1]) * 10.0 ** SI_EXPONENTS[found[2]] if found else 0.0
    except ValueError:
        return None
    return tidy(value) if 1e-30 < value < 1e30 else None


def in_samples(name: str, span: float, sample_rate: float | None) -> float:
    """A period or an offset in samples. One below a thousandth is in seconds."""
    if not 0 < span < 1e-3:
        return span
    if sample_rate is None:
        raise InputError(f"{name} is a time, but the sample rate is unknown; give --sample-rate")
    return tidy(span * sample_rate)


def tidy(value: float, tolerance: float = 1e-13) -> float:
    """The number of fewest digits within a relative tolerance of `value`."""
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return next(near for near in rounded if math.isclose(near, value, rel_tol=tolerance))


def spelled_rate(rate: float | None) -> str:
    if not rate:
        return "no rate stated"
    prefix = next((p for p in "GMk" if rate >= 10 ** SI_EXPONENTS[p]), "")
    return f"{rate / 10 ** SI_EXPONENTS[prefix]:.9g} {prefix}S/s"


def keyed_facts(fields: Mapping[str, Any], core: str = "", ours: str = "") -> Facts:
    """The facts in a JSON object. The rate's key begins with `core`, and the rest with `ours`."""
    check_waveform_format(fields.get(f"{ours}format", WAVEFORM_FORMAT))

    def positive(key: str) -> float | None:
        value = quantity(str(fields.get(key)), PER_SECOND)
        if value is None and fields.get(key) is not None:
            raise InputError(f"its {key} must be a positive number, not {fields[key]!r}")
        return value

    rate, period = positive(f"{core}sample_rate"), positive(f"{ours}symbol_period")
    bits = fields.get(f"{ours}bits")
    return Facts(rate, period, None if bits is None else str(bits))


def check_waveform_format(version: object) -> None:
    if str(version) != str(WAVEFORM_FORMAT):
        raise InputError(f"it has format {version}, and this release reads {WAVEFORM_FORMAT}")


def stated_facts(text: str) -> Facts:
    """The facts in a preamble: lines of a name and a value, as instruments write them."""
    plain = re.sub(_INTERVAL_BELOW, r"\ndt \1", text.replace('"', ""))
    if version := re.search(rf"{WAVEFORM}\W+format (\d+)", plain):
        check_waveform_format(version[1])

    def stated(name: str, units: str) -> float | None:
        label = rf"(?:^|[.,])[#% ]*(?i:{name})(?: ?[(\[](?P<unit>[\w/]+)[)\]])?[ \t:=,;]+"
        found = re.search(label + r"(?P<value>\+?\d+(?:,\d+)?[^,;\t\n]*)", plain, re.MULTILINE)
        # "10,000" might be ten or ten thousand, so it states nothing.
        if not found or re.search(r"\d,\d{3}(?![\dEe])", found[0]):
            return None
        return quantity(found["value"].replace(",", ".").strip() + (found["unit"] or ""), units)

    interval = stated(_INTERVAL, SECONDS)
    bits = re.search(r"bits = (\w+)", plain) if version else None
    return Facts(
        sample_rate=stated(_RATE, PER_SECOND) or (tidy(1 / interval) if interval else None),
        symbol_period=stated(_PERIOD, SECONDS),
        bits=bits[1] if bits else None,
        samples=round(stated(_LENGTH, "") or 0) or None,
    )
