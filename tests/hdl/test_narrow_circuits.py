"""Circuits with narrow words saturate as the model does, and count it."""

import numpy as np
import pytest

from circuits import streamed
from correlators import play
from sosd_hdl.detectors.correlators import make_correlator
from sosd_hdl.detectors.detector import Detector
from sosd_model import Config, detect, make_design
from sosd_model.fixed.detector import correlate_frame


@pytest.mark.parametrize(("search", "bits"), [("paper", 5), ("trellis", 3), ("feedback", 3)])
def test_a_narrow_accumulator(search, bits):
    keys = {"search": search, "block_size": 2, "adc_bits": 2, "lanes": 2, "window": 5}
    design = make_design(keys, accumulator_bits=bits, z_bits=8, z_shift=0)
    rng = np.random.default_rng(1)
    frames = [rng.integers(-2, 2, (beats, 2)) for beats in (60, 2, 11, 30)]
    settings = {"z_gain": 1} | ({"memory": 6} if search == "feedback" else {})
    rows, _ = play(make_correlator(design.config), frames, lambda *_: settings, idle=(0, 0, 0, 1))
    due = [correlate_frame(frame, design) for frame in frames]
    assert rows == np.concatenate([each.z for each in due]).tolist()
    assert 0 < due[0].accumulator_saturated.mean() < 1


@pytest.mark.parametrize(
    ("values", "settings"),
    [
        ({"search": "paper", "metric_bits": 3}, {"stop": 1, "clip": 4}),
        ({"search": "lookahead", "metric_bits": 2}, {"stop": 1}),
        (
            {"search": "lookahead", "metric_bits": 3, "pipeline_depth": 3, "stop_fill": "flip"},
            {"budget": 5},
        ),
    ],
    ids=str,
)
def test_narrow_metrics(values, settings):
    config = Config(block_size=3, z_bits=3, **values)
    z = np.random.default_rng(2).integers(-4, 4, (59, 3))
    rows = [{"z": lags, "last": n == len(z) - 1} for n, lags in enumerate(z.tolist())]
    beats = streamed(Detector(config), rows, len(rows), {"clip": -1, "budget": -1} | settings)
    due = detect(z, config, **settings)
    assert [beat.llr for beat in beats] == due.llr.tolist()
    assert [beat.verdict.saturated for beat in beats] == due.saturated.tolist()
    assert [beat.verdict.nodes for beat in beats[::3]] == due.nodes.tolist()
    assert 0 < due.saturated.mean() < 1
