"""Timing recovery and the SFD search: their references against the mathematics and the kernels."""

from math import comb

import numpy as np
import pytest

from sosd_model import make_design
from sosd_model.fixed.sync import sfd, sfd_reference, timing, timing_reference
from sosd_model.fixed.sync.params import (
    FRAME_SYMBOLS,
    HISTORY_PERIODS,
    LOOK_BACK,
    PARTS,
    PULL_IN_SYMBOLS,
    ROUND_PERIODS,
    SETTLED_SYMBOLS,
    SFD_DEADLINE,
    SFD_ERRORS,
    SyncSizes,
)
from sosd_model.fixed.sync.records import DETECTION
from sosd_model.packet.preamble import PREAMBLE, SFD_SYMBOLS
from sosd_model.presets import PRESETS

RADIO = SyncSizes(make_design(PRESETS["radio"]).config)


def detections_at(rounds, beats):
    """`beats` maps the rounds that have a detection to its beat."""
    detections = np.zeros(rounds, DETECTION)
    detections["found"][list(beats)], detections["beat"][list(beats)] = 1, list(beats.values())
    return detections


@pytest.mark.parametrize("ppm", [-100, 0, 100])
def test_the_window_follows_a_drifting_pulse_and_each_sample_keeps_its_slot(ppm):
    s, periods = RADIO, 3000
    drift = s.period * ppm * 1e-6
    edges = np.rint(100 + drift * np.arange(periods)).astype(int)
    codes = np.zeros((HISTORY_PERIODS + periods, s.period), np.int8)
    for row, edge in zip(codes[HISTORY_PERIODS:], edges, strict=True):
        row[edge : edge + 24] = 3
    detections = detections_at(periods // ROUND_PERIODS, {70: 9})
    windows, symbols = timing_reference.TimingRecovery(s).run(codes, detections)

    edge = edges[symbols["period"] - LOOK_BACK]
    into_window = (edge - symbols["start"])[PULL_IN_SYMBOLS:]
    # At rest, an eighth of the pulse's 24 samples lies in the window's first eighth.
    # The loop hunts by a step around that, and acts on the mean of an interval for the next one.
    lag = 1.5 * s.intervals[1] * abs(drift)
    assert abs(into_window - (s.window - 24) // PARTS).max() <= s.timing_step + lag + 1
    first_slot = np.argmax((windows > 0) & (np.roll(windows, 1, axis=1) == 0), axis=1)
    assert len(set((first_slot - edge)[PULL_IN_SYMBOLS:] % s.window)) == 1


@pytest.mark.parametrize(
    ("values", "rounds"),
    [
        (PRESETS["radio"], 400),
        (PRESETS["radio-rf"], 400),
        ({"search": "feedback", "adc_bits": 5, "lanes": 6, "window": 24, "period": 24}, 4700),
    ],
)
def test_the_timing_kernel_equals_its_reference(values, rounds):
    s, rng = SyncSizes(make_design(values).config), np.random.default_rng(1)
    half = 1 << s.adc_bits - 1
    codes = rng.integers(-half, half, (HISTORY_PERIODS + ROUND_PERIODS * rounds, s.period), np.int8)
    detections = detections_at(rounds, {64: 0, 80: s.beats - 1, 230: 2})
    detections["snr"] = rng.integers(20, size=rounds)
    kernel, plain = timing.TimingRecovery(s), timing_reference.TimingRecovery(s)
    for first, end in [(0, 81), (81, 82), (82, rounds)]:
        piece = codes[ROUND_PERIODS * first : HISTORY_PERIODS + ROUND_PERIODS * end]
        got, due = (each.run(piece, detections[first:end]) for each in (kernel, plain))
        assert all(map(np.array_equal, got, due, strict=True))
    assert due[1]["number"].max() == min(FRAME_SYMBOLS, 4 * (rounds - 231) - s.frame_gap) - 1


def test_the_sfd_is_found_as_often_as_the_binomial_distribution_says():
    rng, wrong, trials = np.random.default_rng(1), 0.25, 300
    sent = np.array(PREAMBLE) * np.array((1, *PREAMBLE[:-1]))
    frame, hits = np.append(sent[-SETTLED_SYMBOLS - 20 :], 1), 0
    for _ in range(trials):
        signs = frame * np.where(rng.random(len(frame)) < wrong, -1, 1)
        hits += sfd_reference.find_sfd(signs) == len(frame) - 1
    chance = sum(
        comb(SFD_SYMBOLS, n) * wrong**n * (1 - wrong) ** (SFD_SYMBOLS - n)
        for n in range(SFD_ERRORS + 1)
    )
    assert abs(hits - trials * chance) < 3 * np.sqrt(trials * chance * (1 - chance))


def test_the_sfd_search_equals_its_reference():
    rng, found = np.random.default_rng(1), set()
    sent = (np.array(PREAMBLE) * np.array((1, *PREAMBLE[:-1])))[-SFD_SYMBOLS:]
    for start in (SETTLED_SYMBOLS - 1, SETTLED_SYMBOLS, SFD_DEADLINE - 1, SFD_DEADLINE):
        for errors, after in [(SFD_ERRORS, 0), (SFD_ERRORS, 1), (SFD_ERRORS + 1, 9)]:
            signs = np.ones(start + after, int)
            damage = np.where(rng.permutation(SFD_SYMBOLS) < errors, -1, 1)
            signs[start - SFD_SYMBOLS : start] = sent * damage
            assert sfd.find_sfd(signs) == sfd_reference.find_sfd(signs)
            found.add(sfd.find_sfd(signs))
    assert found == {None, SETTLED_SYMBOLS, SFD_DEADLINE - 1}
