import functools
import shutil

import pytest

from sosd_hdl.export.bundle import Bundle
from sosd_hdl.export.writer import write_bundle
from sosd_model.settings import make_design
from sosd_tb.running.golden_sets import GOLDEN_DESIGNS

SMALLEST = {"block_size": 1, "z_bits": 2, "llr_bits": 2, "adc_bits": 1, "lanes": 1, "window": 1}
SHORT_ACR = {"adc_bits": 2, "lanes": 2, "window": 5, "period": 8}

# Some are named like an instance or a signal inside them, which must do no harm.
BUNDLES = {
    "smallest_core": ("core", False, SMALLEST),
    "settings": ("detector", True, SMALLEST | {"search": "lookahead", "stop_fill": "flip"}),
    "smallest_exhaustive": ("core", True, SMALLEST | {"search": "exhaustive", "block_size": 2}),
    "acr": ("core", True, SHORT_ACR | {"block_size": 4, "z_bits": 6, "llr_bits": 10}),
    "flip": ("core", False, SHORT_ACR | {"block_size": 3, "search": "lookahead"}
             | {"stop_fill": "flip", "budget": 3, "adc_bits": "ternary"}),
    "narrow": ("core", True, SHORT_ACR | {"block_size": 3, "stop_fill": "flip", "metric_bits": 4}
               | {"accumulator_bits": 5, "z_rounding": "even"}),
    "prior": ("detector", True, {"block_size": 3, "search": "lookahead", "prior_bits": 5}),
    "detector": ("detector", False, {"block_size": 3}),
    "wide": ("detector", True, {"block_size": 4, "search": "exhaustive", "z_bits": 12}
             | {"llr_bits": 32, "llr_shift": 4}),
    "trellis": ("core", True, SHORT_ACR | {"search": "trellis", "block_size": 3, "llr_bits": 4}
                | {"parallel_levels": 1, "llr_shift": 1}),
    "feedback": ("core", True, SHORT_ACR | {"search": "feedback", "max_memory": 8}),
    "pipelined": ("detector", False, {"block_size": 3, "search": "lookahead", "stop_fill": "flip"}
                  | {"pipeline_depth": 3, "engines": 2}),
}  # fmt: skip
PACKET_BUNDLES = {
    "tx": ("transmitter", False, {"nu": 3}),
    "decoder": ("viterbi", True, {"nu": 3, "decoder_levels": 2, "llr_bits": 3}),
}
EVERY_BUNDLE = BUNDLES | PACKET_BUNDLES | {"radio": ("receiver", True, GOLDEN_DESIGNS["receiver"])}


def pytest_generate_tests(metafunc):
    choices = {"any_name": EVERY_BUNDLE, "llr_name": BUNDLES}
    for fixture, names in (choices | {"packet_name": PACKET_BUNDLES}).items():
        if fixture in metafunc.fixturenames:
            metafunc.parametrize(fixture, names)


@pytest.fixture(scope="session")
def _written(tmp_path_factory):
    @functools.cache
    def write(name):
        top, registers, values = EVERY_BUNDLE[name]
        bundle, folder = (
            Bundle(make_design(values), top, name, registers),
            tmp_path_factory.mktemp(name),
        )
        write_bundle(folder, bundle)
        return folder, bundle

    return write


@pytest.fixture
def exported(_written, tmp_path):
    """Copies a bundle to the test's own folder, and returns that folder and the bundle."""

    def copy(name):
        original, bundle = _written(name)
        return shutil.copytree(original, tmp_path / "ip", dirs_exist_ok=True), bundle

    return copy
