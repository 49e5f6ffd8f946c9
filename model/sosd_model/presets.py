"""Named designs, each sized for one throughput target."""

from typing import Any, Final

_SHARED: Final[dict[str, Any]] = {"search": "exhaustive", "z_bits": 4, "llr_bits": 5}

_FAST: Final[dict[str, Any]] = _SHARED | {
    "block_size": 10,
    "llr_shift": 1,
    "adc_bits": 3,
    "lanes": 80,
    "window": 300,
    "period": 320,
}

_PAPER: Final = _FAST | {"search": "paper"}

_RADIO: Final[dict[str, Any]] = {
    "search": "feedback",
    "input_bits": 8,
    "adc_bits": 3,
    "estimate_bits": 4,
    "max_memory": 32,
    "z_bits": 4,
    "llr_bits": 4,
    "nu": 6,
}

PRESETS: Final[dict[str, dict[str, Any]]] = {
    "paper": _PAPER,
    "baseline": _PAPER,  # Its name in earlier releases.
    "fast": _FAST,
    "long": _SHARED | {"block_size": 15, "llr_shift": 1, "adc_bits": 4, "lanes": 16},
    "iq": _SHARED
    | {
        "block_size": 10,
        "parallel_levels": 3,
        "llr_shift": 1,
        "adc_bits": 4,
        "lanes": 8,
        "window": 128,
    },
    "tiny": _SHARED
    | {"block_size": 5, "parallel_levels": 1, "adc_bits": 3, "lanes": 4, "window": 128},
    "sphere": _FAST | {"search": "lookahead", "pipeline_depth": 12},
    "trellis": _FAST | {"search": "trellis", "block_size": 8, "parallel_levels": 5},
    "feedback": {"search": "feedback", "estimate_bits": 4, "max_memory": 64}
    | {"adc_bits": 3, "z_bits": 5, "llr_bits": 5, "lanes": 80, "window": 300, "period": 320},
    "radio": _RADIO
    | {"rails": 2, "lanes": 16, "window": 96, "period": 256}
    | {"decoder_levels": 1, "narrowband_filter": "notch"},
    "radio-turbo": _RADIO
    | {"rails": 2, "lanes": 16, "window": 96, "period": 256, "narrowband_filter": "notch"}
    | {"lowpass_filter": "boxcar", "carrier_loop": "phase", "max_memory": 64}
    | {"packet_version": 2, "nu": 2, "z_gain": 1, "z_shift": 6},
    "radio-rf": _RADIO
    | {"rails": 1, "lanes": 80, "window": 240, "period": 320}
    | {"decoder_levels": 3},
    # A pulse fills only a sample or two here, so the codes and the estimate need more headroom.
    "radio-sdr": _RADIO
    | {"rails": 2, "lanes": 2, "window": 32, "period": 64, "decoder_levels": 1}
    | {"input_bits": 12, "adc_bits": 5, "estimate_bits": 6}
    | {"idle_clocks": "skip", "cfo_range": "wide", "sample_rate": 20e6, "carrier": 2.4e9},
}
