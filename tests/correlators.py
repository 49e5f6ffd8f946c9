"""Plays frames of codes through the ACR or the feedback detector, in Amaranth's simulator."""

import itertools

from amaranth.sim import Simulator


def play(circuit, frames, settings, idle=(0,), ready=(1,)):
    """The rows that come out, and the clocks on which a beat had to wait.

    A frame has shape (beats, lanes). `settings(frame, beat)` gives the run-time inputs for a beat.
    `idle` is the clocks without a beat before each one, and `ready` the sink's; both repeat.
    """
    rows, waits = [], 0

    async def source(ctx):
        nonlocal waits
        pauses = itertools.cycle(idle)
        for number, frame in enumerate(frames):
            for beat, codes in enumerate(frame.tolist()):
                for _ in range(next(pauses)):
                    ctx.set(circuit.i.valid, 0)
                    await ctx.tick()
                ctx.set(circuit.i.payload, {"codes": codes, "last": beat == len(frame) - 1})
                ctx.set(circuit.settings, settings(number, beat))
                ctx.set(circuit.i.valid, 1)
                while not (await ctx.tick().sample(circuit.i.ready))[-1]:
                    waits += 1
        ctx.set(circuit.i.valid, 0)
        await ctx.tick().repeat(circuit.latency + len(ready))
        await ctx.tick().until(~circuit.o.valid)

    async def sink(ctx):
        for taking in itertools.cycle(ready):
            ctx.set(circuit.o.ready, taking)
            *_, valid, row = await ctx.tick().sample(circuit.o.valid, circuit.o.payload)
            if valid and taking:
                rows.append(list(row.z))

    simulator = Simulator(circuit)
    simulator.add_clock(1e-8)
    simulator.add_testbench(source)
    simulator.add_testbench(sink, background=True)
    simulator.run()
    return rows, waits
