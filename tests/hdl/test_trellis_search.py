"""The trellis's circuit against its model, in Amaranth's simulator."""

import itertools

import numpy as np
import pytest
from tests.circuits import simulate

from sosd_hdl.trellis.schedule import Schedule
from sosd_hdl.trellis.search import TrellisSearch, queue_depth, trellis_latency
from sosd_model import Config
from sosd_model.fixed.trellis import model as trellis


def sized(lags, levels, z_bits=4):
    return Config(search="trellis", block_size=lags, parallel_levels=levels, z_bits=z_bits)


def play(config, frames, idle=lambda: 0, ready=lambda clock: True):
    """Offer each row `idle()` clocks after the last was taken. Return the beats, and the clocks
    on which rows were offered, rows were taken and beats left."""
    search = TrellisSearch(config)
    rows = [
        {"z": row[: i + 1] + [0] * (len(row) - i - 1), "block": {"last": i == len(z) - 1}}
        for z in frames
        for i, row in enumerate(z.tolist())
    ]
    beats, offered, taken, left = [], [0], [], []

    async def bench(ctx):
        for clock in range(100_000):
            valid = len(taken) < len(rows) and clock >= offered[-1]
            ctx.set(search.i.valid, valid)
            if valid:
                ctx.set(search.i.payload, rows[len(taken)])
            ctx.set(search.o.ready, accepts := ready(clock))
            if accepts and ctx.get(search.o.valid):
                beats.append(ctx.get(search.o.payload))
                left.append(clock)
            if valid and ctx.get(search.i.ready):
                taken.append(clock)
                offered.append(clock + 1 + idle())
            if len(beats) == len(rows):
                return
            await ctx.tick()

    simulate(search, bench)
    gaps = [-beat.margin if beat.verdict.negative else beat.margin for beat in beats]
    assert gaps == [gap for z in frames for gap in trellis.gaps(z)]
    assert [beat.verdict.last for beat in beats] == [row["block"]["last"] for row in rows]
    return offered[:-1], taken, left


def random_frames(config, lengths):
    rng = np.random.default_rng(config.block_size)
    return [rng.integers(config.z_min, config.z_max + 1, (n, config.block_size)) for n in lengths]


def strongest_frame(config, symbols):
    """Full-scale rows that agree with one sequence, which drives metrics furthest apart."""
    b = np.random.default_rng(symbols).choice([-1, 1], symbols + config.block_size)
    windows = np.lib.stride_tricks.sliding_window_view(b, config.block_size + 1)
    return np.where(windows[:, -1:] * windows[:, -2::-1] < 0, config.z_min, config.z_max)


SIZES = [(2, 0), (2, 1), (3, 0), (3, 1), (4, 1), (4, 3), (5, 0), (5, 3), (6, 3), (7, 3)]


@pytest.mark.parametrize(("lags", "levels"), SIZES)
def test_it_equals_the_model_and_never_holds_up_its_input(lags, levels):
    config = sized(lags, levels)
    frames = [*random_frames(config, [1, 1, 1, 2, lags, 1, 12]), strongest_frame(config, 14)]
    # Now and then a row comes a clock late, just after a pass of zeros has begun.
    late = itertools.cycle([0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0])
    offered, taken, _ = play(config, frames, lambda: config.search_clocks - 1 + next(late))
    assert taken == offered


@pytest.mark.parametrize(("lags", "levels"), [(3, 2), (4, 1)])
def test_pauses_on_either_side_change_nothing(lags, levels):
    config, rng = sized(lags, levels), np.random.default_rng(0)
    frames = random_frames(config, [1, 3, 2, 9, 1, 1, 30, 4])
    _, taken, _ = play(
        config,
        frames,
        idle=lambda: int(rng.choice([0, 0, 1, 9])),
        ready=lambda clock: clock > 200 and rng.random() < 0.5,
    )
    assert sum(clock <= 200 for clock in taken) == queue_depth(config)


@pytest.mark.parametrize(("lags", "levels"), [(2, 0), (3, 2), (5, 1)])
def test_latency(lags, levels):
    config = sized(lags, levels)
    _, taken, left = play(config, random_frames(config, [lags]), lambda: 2 * config.search_clocks)
    assert left[0] - taken[-1] == trellis_latency(config)


@pytest.mark.parametrize(("lags", "levels"), [(3, 2), (5, 2)])
def test_metrics_have_no_bit_to_spare(lags, levels, monkeypatch):
    config = sized(lags, levels)
    monkeypatch.setattr(Schedule, "metric_bits", Schedule(config).metric_bits - 1)
    with pytest.raises(AssertionError):
        play(config, [strongest_frame(config, 30)])
