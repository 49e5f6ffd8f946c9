"""The channel emulator's model against the mathematics, and its circuits against the model."""

import math
import re

import numpy as np
import pytest
from amaranth.sim import Simulator
from scipy import stats

from sosd_hdl.board.boards import IQ_LINK, SMALL_LINK
from sosd_hdl.board.emulator import Emulator
from sosd_hdl.board.reporter import Report, Reporter
from sosd_hdl.export.verilog import generate
from sosd_hdl.tops import describe
from sosd_model.errors import InputError
from sosd_model.fixed.emulator import model, params
from sosd_model.link.channels import MODELS, Measured, for_rails
from sosd_model.link.emulator import draw_run, require_playable
from sosd_model.packet import polarities
from sosd_model.settings import make_design
from sosd_tools.board.images import pulse_table


def simulate(circuit, bench):
    simulator = Simulator(circuit)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(("p", "q"), params.LFSR_LAGS)
def test_each_lfsr_has_the_longest_period(p, q):
    """2**p - 1 is prime (Lucas and Lehmer), and x**(2**p) = x modulo the trinomial."""
    lucas, x = 4, 2
    for _ in range(p - 2):
        lucas = (lucas * lucas - 2) % (2**p - 1)
    for _ in range(p):
        x = int("0".join(f"{x:b}"), 2)
        while high := x >> p:
            x ^= high << p ^ high << p - q ^ high
    assert (lucas, x) == (0, 2)


def test_the_bits_follow_their_recurrence_across_calls():
    noise = model.Noise((89, 51), seed := 3**56)
    bits = np.concatenate([noise.bits(count) for count in (5, 100, 7, 9000)])
    assert sum(int(bit) << n for n, bit in enumerate(bits[:89])) == seed
    assert np.array_equal(bits[89:], bits[:-89] ^ bits[38:-51])


def test_the_table_is_gaussian_out_to_four_sigma():
    counts = np.zeros(64, int)
    for row, (threshold, alias) in enumerate(params.alias_table()):
        counts[row % 64] += threshold
        counts[alias] += 1024 - threshold
    beyond = counts[::-1].cumsum()[::-1] / 2**18
    steps = np.arange(4 * params.NOISE_RMS + 1)
    assert beyond[steps] == pytest.approx(2 * stats.norm.sf(steps / params.NOISE_RMS), rel=0.03)


def test_the_noise_is_gaussian_and_white():
    samples = model.Noise((89, 51), 3**56).samples(size := 1 << 20)
    edges = np.r_[-np.inf, -32:33, np.inf]
    expected = size * np.diff(stats.norm.cdf(edges / params.NOISE_RMS))
    assert stats.chisquare(np.histogram(samples, edges)[0], expected).pvalue > 0.001
    for series in (samples + 0.5, np.square(samples + 0.5)):
        spectrum = np.abs(np.fft.rfft(series - series.mean())) ** 2
        correlation = np.fft.irfft(spectrum)
        assert np.abs(correlation[1:] / correlation[0]).max() < 6 / math.sqrt(size)


@pytest.mark.parametrize("esn0_db", [0, 4, 10])
@pytest.mark.parametrize("keys", [SMALL_LINK, IQ_LINK], ids=["real", "iq"])
def test_the_pulse_has_its_energy_after_rounding(keys, esn0_db):
    design, channel = make_design(keys), for_rails(MODELS["echoes"], keys["rails"])
    pulse = draw_run(channel, design, esn0_db, 1, 1, np.random.default_rng(0)).pulse
    esn0 = np.square(pulse).sum() / (2 * params.NOISE_RMS**2)
    assert 10 * math.log10(esn0) == pytest.approx(esn0_db, abs=0.07)


def test_a_pulse_longer_than_the_period_is_refused():
    with pytest.raises(InputError, match="must end within the period"):
        require_playable(Measured(np.ones(64)), make_design(SMALL_LINK))


@pytest.mark.parametrize("input_bits", [5, 10])
def test_the_circuit_adds_the_pulse_to_the_models_noise_and_clips(input_bits):
    design = make_design(IQ_LINK, lanes=6, window=48, period=60, input_bits=input_bits, nu=2)
    sizes = params.EmulatorParams(design.config)
    run = draw_run(MODELS["echoes-iq"], design, 25, 1, 1, np.random.default_rng(0))
    table = [int.from_bytes(row.tobytes(), "little") for row in pulse_table(run.pulse, design)]
    circuit, pulses = Emulator(sizes, table, run.seed), polarities(model.payload(0, 1), design)
    # With no reset to hold it, the pulse runs ahead of the noise by the pipeline's length.
    clean = np.concatenate(
        [
            np.zeros((sizes.gap - Emulator.latency) * sizes.lanes, int),
            np.outer(pulses[:8], run.pulse).ravel(),
        ]
    )
    total, limit = (
        (clean + model.Noise(sizes.lags, run.seed).samples(len(clean))) * 2.0**sizes.shift,
        1 << input_bits - 1,
    )
    wanted = np.clip(np.floor(total), -limit, limit - 1).reshape(-1, sizes.lanes)

    async def bench(ctx):
        sent = 0
        ctx.set(circuit.i.valid, 1)
        for clock in range(-Emulator.latency, sizes.gap + 6 * sizes.beats):
            ctx.set(circuit.i.payload.negative, int(pulses[sent] < 0))
            assert clock < 0 or list(ctx.get(circuit.o)) == wanted[clock].tolist(), clock
            sent += ctx.get(circuit.i.ready)
            await ctx.tick()

    simulate(circuit, bench)


def test_the_status_line_shows_the_counts_in_decimal(link):
    circuit, line = Reporter(link), bytearray()

    async def bench(ctx):
        ctx.set(circuit.readings, {"sent": 0x120345, "received": 0x098765})
        ctx.set(circuit.kind, Report.LINE)
        ctx.set(circuit.o.ready, 1)
        ctx.set(circuit.start, 1)
        await ctx.tick()
        ctx.set(circuit.start, 0)
        while ctx.get(circuit.busy):
            line.extend([ctx.get(circuit.o.payload)] * ctx.get(circuit.o.valid))
            await ctx.tick()

    simulate(circuit, bench)
    assert line == b"uwb-sosd link: 120345 packets sent, 098765 received\r\n"


def test_each_stage_of_a_receiver_with_one_lane_has_a_name_in_its_verilog(link):
    verilog = generate(link.design.config, "receiver", "r")
    for stage in describe(link.design.config, "receiver").stages():
        *path, word = stage.word.split(".")
        module = re.search(rf"module r__{'__'.join(path)} \(.*?endmodule", verilog, re.DOTALL)
        assert re.search(rf"(wire|reg) .*\b{word}\b", module[0]), stage.name
