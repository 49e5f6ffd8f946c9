"""Error rates, required SNRs and their intervals."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from sosd_model import make_design
from sosd_model.link.channels import Measured
from sosd_model.link.code import Code
from sosd_model.link.receiver import Receiver
from sosd_model.study.ber import Curve, Effort, find_required, measure_ber
from sosd_model.study.simulator import Link, Simulator
from sosd_model.study.tally import GROUPS, Tally, node_histogram
from sosd_tools.channels import load_channel

WHITE = Measured([[1, 2j]])


def floating(block_size, llr_max=10, nu=6, kind="float", **values):
    design = make_design(values, block_size=block_size, search="lookahead")
    return Link(Receiver(design, kind, llr_max), Code(nu))


def tally_of(errors):
    groups = np.bincount(np.arange(len(errors)) % GROUPS, errors, GROUPS).astype(int)
    wrong, squares = int(np.count_nonzero(errors)), int(errors @ errors)
    return Tally(len(errors), wrong, squares, group_errors=tuple(groups.tolist()))


def bursts(rng, ber, frames):
    return tally_of(rng.geometric(1 / 8, frames) * (rng.random(frames) < ber * 1000 / 8))


def test_uncoded_coherent_ber_on_white_noise_is_the_closed_form():
    link = floating(1, nu=0, kind="coherent", window=4)
    with Simulator(WHITE, jobs=1) as simulator:
        curve = measure_ber(simulator, {link: [0, 4, 7]}, Effort(1000, None))[link]
    for row in curve.rows():
        expected = stats.norm.sf(np.sqrt(2 * 10 ** (row["ebn0_db"] / 10)))
        assert row["ber"] == pytest.approx(expected, abs=3.5 * np.sqrt(expected / row["bits"]))


def test_uncoded_dd_on_one_complex_tap_is_the_closed_form():
    link = floating(1, nu=0, window=2)
    with Simulator(Measured([1j]), jobs=1) as simulator:
        curve = measure_ber(simulator, {link: [6]}, Effort(1000, None))[link]
    assert curve.tallies[6].ber == pytest.approx(np.exp(-(10**0.6)) / 2, rel=0.04)


@pytest.mark.slow
def test_required_snrs_on_cm2():
    """The figures come from a separate floating-point prototype."""
    soft = {1: 8.57, 2: 7.92, 5: 6.61, 10: 5.44, 12: 5.16, 15: 4.80}
    hard = {1: 9.74, 2: 8.82, 5: 7.43, 10: 6.31, 12: 6.08, 15: 5.67}
    expected = {floating(size): needed for size, needed in soft.items()}
    expected |= {floating(size, 0): needed for size, needed in hard.items()}
    with Simulator(jobs=1) as simulator:
        curves = find_required(simulator, expected, Effort(400, None))
    found = {link: curve.required_esn0().value for link, curve in curves.items()}
    assert found == pytest.approx(expected, abs=0.15)


def test_msdd_beats_dd_on_the_measured_channels(measured_file):
    dd, msdd = (floating(size, window=128) for size in (1, 10))
    with Simulator(load_channel(str(measured_file)), jobs=1) as simulator:
        curves = find_required(simulator, [dd, msdd], Effort(100, None))
    assert curves[dd].loss(curves[msdd]).low > 2


def test_a_point_stops_on_enough_errors_or_at_the_frame_limit():
    link = floating(1, window=4)
    with Simulator(WHITE, jobs=1) as simulator:
        tallies = measure_ber(simulator, {link: [2.5, 20]}, Effort(300, 20))[link].tallies
    assert tallies[2.5].frame_errors >= 20
    assert tallies[2.5].frames < 300
    assert (tallies[20].frames, tallies[20].bit_errors) == (300, 0)


def test_a_target_below_the_error_floor_is_not_found():
    link = floating(1, nu=0, window=1)
    with Simulator(Measured([0, 1]), jobs=1) as simulator:  # The pulse misses the window.
        assert find_required(simulator, [link])[link].required_esn0() is None


def test_ber_interval_covers_the_truth_despite_bursts():
    rng = np.random.default_rng(0)
    intervals = np.array([bursts(rng, 1e-3, 400).ber_interval() for _ in range(1000)])
    assert 0.92 < np.mean((intervals[:, 0] < 1e-3) & (intervals[:, 1] > 1e-3)) < 0.98


def test_required_snr_interval_covers_the_truth():
    rng = np.random.default_rng(0)
    curves = (
        Curve(Link(), {5.0: bursts(rng, 2e-3, 1000), 5.5: bursts(rng, 5e-4, 1000)})
        for _ in range(500)
    )
    covered = [found.low < 5.25 < found.high for found in map(Curve.required_esn0, curves)]
    assert 0.92 < np.mean(covered) < 0.98


def test_a_crossing_into_no_errors_has_no_interval():
    rng = np.random.default_rng(0)
    found = Curve(Link(), {5.0: bursts(rng, 5e-3, 100), 6.0: bursts(rng, 0, 100)}).required_esn0()
    assert 5 < found.value < 6
    assert found.low is None


def test_common_noise_narrows_a_loss():
    ideal, fixed = floating(5, window=4), floating(5, kind="ideal-adc", window=4, z_bits=7)
    with Simulator(WHITE, jobs=1) as simulator:
        curves = find_required(simulator, [ideal, fixed], Effort(400, None))
        apart = find_required(simulator, [ideal], Effort(400, None), stream=1)[ideal]
    paired, unpaired = curves[fixed].loss(curves[ideal]), curves[fixed].loss(apart)
    assert paired.high - paired.low < (unpaired.high - unpaired.low) / 2


def test_the_histogram_of_nodes_gives_percentiles_that_are_never_too_low():
    nodes = np.exp(np.random.default_rng(0).uniform(0, 22, 10_000)).astype(int)
    first, second = (
        Tally(nodes_max=part.max(), node_counts=node_histogram(part))
        for part in np.split(np.sort(nodes), [100])
    )
    for share in (0.05, 0.2, 0.5, 0.99, 1):
        exact = np.quantile(nodes, share, method="inverted_cdf")
        assert exact <= (first + second).nodes_enough_for(share) <= exact * (1 + 1 / 32)
    assert Tally().nodes_enough_for(0.5) is None


def test_the_sliding_detectors_in_floating_point_on_cm2():
    """The figures come from a separate prototype, whose feedback had a 3-bit ADC."""
    trellis = {Link(Receiver(make_design(search="trellis", block_size=6), "float")): 5.33}
    feedback = Link(Receiver(make_design(search="feedback", memory=32), "float"))
    with Simulator(jobs=1) as simulator:
        curves = find_required(simulator, [*trellis, feedback], Effort(100, None))
    found = {link: curve.required_esn0().value for link, curve in curves.items()}
    assert 0.88 < found.pop(feedback) < 3.17
    assert found == pytest.approx(trellis, abs=0.2)


def test_the_example_in_the_docs_runs():
    page = (Path(__file__).parents[2] / "docs" / "link.md").read_text()
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert 6 < names["curves"][names["link"]].required_esn0().value < 8
    assert len(names["points"]) == 2
