"""Named designs, each sized for one throughput target."""

from typing import Any, Final

_FAST: Final[dict[str, Any]] = {
    "block_size": 10,
    "search": "exhaustive",
    "z_bits": 4,
    "adc_bits": 3,
    "lanes": 80,
    "window": 300,
    "period": 320,
}

PRESETS: Final[dict[str, dict[str, Any]]] = {
    "baseline": _FAST | {"search": "paper"},
    "fast": _FAST,
    "long": {"block_size": 15, "search": "exhaustive", "z_bits": 4, "lanes": 16},
    "iq": {
        "block_size": 10,
        "search": "exhaustive",
        "parallel_levels": 3,
        "z_bits": 4,
        "adc_bits": 4,
        "lanes": 8,
        "window": 128,
    },
    "tiny": {
        "block_size": 5,
        "search": "exhaustive",
        "parallel_levels": 1,
        "z_bits": 4,
        "adc_bits": 3,
        "lanes": 4,
        "window": 128,
    },
}
