"""The exports that are checked. They are written as `sosd export` writes them, once a run."""

from pathlib import Path
from typing import Any, Final

from signoff.run import Run
from sosd_hdl.export.bundle import Bundle
from sosd_hdl.export.writer import write_bundle
from sosd_model.config import LIMITS
from sosd_model.fixed.acr.params import MAX_ADC_BITS, MAX_PERIOD, MAX_PRODUCTS_PER_CLOCK
from sosd_model.fixed.params import MAX_EXHAUSTIVE_BLOCK_SIZE, MAX_PARALLEL_LEVELS
from sosd_model.presets import PRESETS
from sosd_model.settings import make_design
from sosd_tb.running.golden_sets import GOLDEN_DESIGNS


def _bundle(name: str, top: str, values: dict[str, Any], registers: bool = False) -> Bundle:
    return Bundle(make_design(values), top, f"sosd_{name}", registers)


def _largest(name: str, size: int, **values: Any) -> Bundle:
    most = {key: most for key, (_, most) in LIMITS.items()}
    acr = {"adc_bits": MAX_ADC_BITS, "lanes": MAX_PRODUCTS_PER_CLOCK // size, "period": MAX_PERIOD}
    return _bundle(name, "core", most | acr | {"block_size": size} | values, registers=True)


_LEAST = {key: least for key, (least, _) in LIMITS.items()} | {"adc_bits": 1}
_LOOKAHEAD = {"search": "lookahead", "stop_fill": "flip"}
_EXHAUSTIVE = {"search": "exhaustive"}

SMALLEST: Final = (
    _bundle("smallest_tree", "core", _LEAST, registers=True),
    _bundle("smallest_exhaustive", "core", _LEAST | _EXHAUSTIVE | {"block_size": 2}),
)
LARGEST: Final = (
    _largest("largest_tree", LIMITS["block_size"][1], **_LOOKAHEAD),
    _largest(
        "largest_exhaustive",
        MAX_EXHAUSTIVE_BLOCK_SIZE,
        parallel_levels=MAX_PARALLEL_LEVELS,
        **_EXHAUSTIVE,
    ),
)
DEFAULT: Final = _bundle("default", "core", {}, registers=True)
TINY: Final = _bundle("tiny", "core", PRESETS["tiny"], registers=True)
FAST: Final = _bundle("fast", "core", PRESETS["fast"])
PAPER: Final = _bundle("paper", "detector", {"block_size": 4})
REGISTERS: Final = _bundle("registers", "core", {"block_size": 4, "lanes": 2, "window": 8}, True)
LOOKAHEAD: Final = _bundle(
    "lookahead",
    "core",
    {"block_size": 3, "adc_bits": "ternary", "lanes": 3, "window": 14, "period": 18} | _LOOKAHEAD,
)
_SHORT_ACR = {"adc_bits": 3, "lanes": 3, "window": 14, "period": 18}
TRELLIS: Final = _bundle(
    "trellis",
    "core",
    _SHORT_ACR | {"search": "trellis", "block_size": 5, "parallel_levels": 1},
    True,
)
FEEDBACK: Final = _bundle("feedback", "core", _SHORT_ACR | {"search": "feedback"}, True)
PIPELINED: Final = _bundle(
    "pipelined", "detector", _LOOKAHEAD | {"block_size": 4, "pipeline_depth": 5, "engines": 2}
)
SOFT_INPUT: Final = _bundle(
    "soft_input",
    "core",
    _SHORT_ACR
    | {"block_size": 3, "prior_bits": 4}
    | {"accumulator_bits": 8, "metric_bits": 4, "z_rounding": "zero"},
    True,
)
TRANSMITTER: Final = _bundle("transmitter", "transmitter", {})
VITERBI: Final = _bundle("viterbi", "viterbi", {"nu": 4, "decoder_levels": 2, "llr_bits": 4}, True)
RADIO: Final = _bundle("radio", "receiver", PRESETS["radio"], registers=True)
TURBO: Final = _bundle("turbo", "receiver", PRESETS["radio-turbo"], registers=True)
SMALL_TURBO: Final = _bundle("small_turbo", "receiver", GOLDEN_DESIGNS["turbo-receiver"])
TURBO_TRANSMITTER: Final = _bundle("turbo_transmitter", "transmitter", {"packet_version": 2}, True)
SDR: Final = _bundle("sdr", "receiver", PRESETS["radio-sdr"] | {"input_align": "msb"})
REAL_RECEIVER: Final = _bundle(
    "real_receiver",
    "receiver",
    _LOOKAHEAD | {"block_size": 4, "adc_bits": 3, "lanes": 12, "window": 96, "nu": 3},
)
PRESET_DETECTORS: Final = (
    _bundle("sphere_preset", "detector", PRESETS["sphere"]),
    _bundle("trellis_preset", "detector", PRESETS["trellis"]),
    _bundle("feedback_preset", "core", PRESETS["feedback"]),
)
SMALL: Final = (
    *SMALLEST,
    PAPER,
    TINY,
    TRELLIS,
    FEEDBACK,
    PIPELINED,
    SOFT_INPUT,
    TRANSMITTER,
    TURBO_TRANSMITTER,
    VITERBI,
)


def inspected(run: Run) -> list[Bundle]:
    """The bundles for the checks that need no simulation."""
    small = [*SMALL, LOOKAHEAD]
    others = [
        REGISTERS,
        DEFAULT,
        FAST,
        *PRESET_DETECTORS,
        RADIO,
        TURBO,
        SDR,
        REAL_RECEIVER,
        *LARGEST,
    ]
    return small if run.quick else small + others


def exported(run: Run, bundle: Bundle) -> Path:
    folder = run.folder / "bundles" / bundle.name
    if not folder.exists():
        write_bundle(run.subfolder("bundles", bundle.name), bundle)
    return folder
