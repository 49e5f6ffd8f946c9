"""The boards. Another needs an entry here, and a UART and an LED in amaranth-boards."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Final

_LINK: Final = {"search": "feedback", "adc_bits": 3, "decoder_levels": 1}

#: Real samples, one a clock, in the narrowest words, with four states and no packet lock.
SMALL_LINK: Final = _LINK | {
    **{"input_bits": 6, "rails": 1, "lanes": 1, "window": 16, "period": 32},
    **{"estimate_bits": 2, "max_memory": 16, "z_bits": 3, "llr_bits": 3, "nu": 2},
    "takeover": "any",
}
#: The words and the code of `radio`, on one I/Q pair a clock.
IQ_LINK: Final = _LINK | {
    **{"input_bits": 8, "rails": 2, "lanes": 2, "window": 48, "period": 128},
    **{"estimate_bits": 4, "max_memory": 32, "z_bits": 4, "llr_bits": 4, "nu": 6},
}


@dataclass(frozen=True)
class Board:
    """A board with an iCE40 or an ECP5.

    Attributes:
        platform: Its class in amaranth-boards, as module:name.
        loader: What openFPGALoader calls it.
        link: The design that is built when none is given.
        clock_hz, plain_tree_hz: The usual clock, and that of a tree search with no pipeline.
        compact: Cut the link test down to fit, as `Image` describes.
        held_high: Resources and their subsignals, to be driven high.
        limits: Cells of which the part is sold with fewer than nextpnr knows of.
    """

    platform: str
    loader: str
    link: Mapping[str, Any]
    clock_hz: float
    plain_tree_hz: float
    compact: bool = False
    held_high: tuple[tuple[str, str], ...] = ()
    limits: Mapping[str, int] = field(default_factory=dict)


def _ulx3s(size: int, **limits: int) -> Board:
    # With this pin low, the ESP32's firmware may load another bitstream.
    esp32 = (("esp32", "gpio0"),)
    platform = f"ulx3s:ULX3S_{size}F_Platform"
    return Board(platform, "ulx3s", IQ_LINK, 100e6, 25e6, held_high=esp32, limits=limits)


BOARDS: Final = {
    "icebreaker": Board(
        "icebreaker:ICEBreakerPlatform", "ice40_generic", SMALL_LINK, 12e6, 6e6, compact=True
    ),
    "ulx3s-12f": _ulx3s(12, TRELLIS_COMB=12_144, DP16KD=32),
    **{f"ulx3s-{size}f": _ulx3s(size) for size in (25, 45, 85)},
}
