"""Drives one circuit in Amaranth's own simulator, so that a failure names the circuit."""

import random

from amaranth import Module, Signal
from amaranth.sim import Simulator


def simulate(circuit, bench):
    simulator = Simulator(circuit)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def trace(circuit, inputs, given, outputs):
    """Set `inputs` to a row of `given` on each clock, and return a row of `outputs` for each."""
    seen = []

    async def bench(ctx):
        for values in given:
            for signal, value in zip(inputs, values, strict=True):
                ctx.set(signal, value)
            seen.append([ctx.get(signal) for signal in outputs])
            await ctx.tick()

    simulate(circuit, bench)
    return seen


def streamed(circuit, beats, count, settings=None):
    """The first `count` beats out of `o`, with `beats` into `i` and random pauses at both."""
    m, rng, waiting, taken = Module(), random.Random(0), list(beats), []
    m.submodules.circuit = circuit
    m.d.sync += Signal().eq(0)  # A circuit with no register still needs a clock to be driven by.

    async def bench(ctx):
        if settings:
            ctx.set(circuit.settings, settings)
        offered = False
        for _ in range(1000 * (len(beats) + count)):
            if offered := bool(waiting) and (offered or rng.random() < 0.7):
                ctx.set(circuit.i.payload, waiting[0])
            ctx.set(circuit.i.valid, offered)
            ctx.set(circuit.o.ready, rng.random() < 0.7)
            if ctx.get(circuit.o.valid) and ctx.get(circuit.o.ready):
                taken.append(ctx.get(circuit.o.payload))
            if len(taken) == count:
                return
            if offered and ctx.get(circuit.i.ready):
                offered = False
                del waiting[0]
            await ctx.tick()

    simulate(m, bench)
    assert len(taken) == count
    return taken


def framed(key, *frames):
    return [{key: v, "last": n == len(f) - 1} for f in frames for n, v in enumerate(f)]


def fields(beats, *keys):
    return [{key: beat[key] for key in keys} for beat in beats]


def flat_out(circuit, beats, clocks, finally_shows=None):
    """Offer the beats with no pause. Gives the clocks that took them, and (clock, beat) for `o`."""
    taken, given = [], []

    async def bench(ctx):
        if not circuit.o.signature.always_ready:
            ctx.set(circuit.o.ready, 1)
        for clock in range(clocks):
            ctx.set(circuit.i.valid, offered := len(taken) < len(beats))
            if offered:
                ctx.set(circuit.i.payload, beats[len(taken)])
                taken.extend([clock] * ctx.get(circuit.i.ready))
            if ctx.get(circuit.o.valid):
                given.append((clock, ctx.get(circuit.o.payload)))
            await ctx.tick()
        for name, value in (finally_shows or {}).items():
            assert ctx.get(getattr(circuit, name)) == value, name

    simulate(circuit, bench)
    return taken, given
