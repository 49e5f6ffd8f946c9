"""The benches of the tops that deal in packets, and how what comes out of them is judged."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sosd_hdl import ports
from sosd_model.arrays import Ints
from sosd_model.vectors.exchanges import Exchange, PacketVectors
from sosd_tb.scoring.scoreboard import Score
from sosd_tb.scoring.script import (
    BENCHES,
    NEVER,
    SETTLE_CLOCKS,
    Pass,
    Seen,
    Step,
    bursts,
    packed,
    pins,
)

_PATIENCE = 20
_RESETS = 3


class PacketScripts:
    """A pass for each exchange. A receiver's input never pauses, so only its sink does."""

    def __init__(self, vectors: PacketVectors, seed: int) -> None:
        self._vectors, self._seed = vectors, seed
        self._config, self._top = vectors.design.config, vectors.top
        self._free_running = vectors.top == "receiver"

    @property
    def work(self) -> int:
        """Roughly the clocks that the set takes at full rate."""
        return sum(map(self._work, self._vectors.exchanges))

    def passes(self, bench: str) -> list[Pass]:
        rng = np.random.default_rng([self._seed, BENCHES.index(bench)])
        numbers = range(len(self._vectors.exchanges))
        if bench == "steady":
            return [self._pass(number) for number in numbers]
        if bench == "backpressure":
            return [self._stalled(number, rng) for number in numbers]
        quickest = min(numbers, key=lambda n: self._work(self._vectors.exchanges[n]))
        cuts = [self._cut_short(int(n), rng) for n in rng.choice(numbers, _RESETS)]
        return [played for cut in cuts for played in (cut, self._pass(quickest))]

    def score(self, passes: Sequence[Pass], seen: Sequence[Seen]) -> Score:
        total = Score()
        for played, observed in zip(passes, seen, strict=True):
            total.add(self._judge(played, observed))
        return total

    def _work(self, exchange: Exchange) -> int:
        beats = len(exchange.given) * (self._config.step_clocks if self._top == "viterbi" else 1)
        return beats + exchange.silence + len(exchange.output) + SETTLE_CLOCKS

    def _pass(self, number: int, padding: np.random.Generator | None = None) -> Pass:
        exchange, lanes = (
            self._vectors.exchanges[number],
            ports.input_lanes(self._config, self._top),
        )
        step = Step(
            pins=pins(self._vectors.design.settings, self._config, self._top),
            tdata=packed(np.pad(exchange.given, ((0, exchange.silence), (0, 0))), lanes, padding),
            tlast=np.pad(exchange.given_last, (0, exchange.silence)),
            outputs=len(exchange.output),
            limit=self._work(exchange) * (1 if self._free_running else _PATIENCE),
        )
        return Pass({}, [step], exchange=number)

    def _stalled(self, number: int, rng: np.random.Generator) -> Pass:
        played = self._pass(number, rng)
        (step,), work = played.steps, self._work(self._vectors.exchanges[number])
        if not self._free_running:
            idles, stalls = bursts(work // 64 + 1, rng), bursts(work // 16 + 1, rng)
            limit = step.limit + 4 * (sum(idles) + sum(stalls))
            return replace(played, steps=[replace(step, limit=limit)], idles=idles, stalls=stalls)
        # Stutter all through the input, or stall for so long that the buffer overflows.
        stalls = [0, len(step.tdata)]
        if rng.random() < 0.5 and step.outputs < 2048:
            runs = np.resize(bursts(work // 16 + 1, rng), work // 2 * 2)
            stalls = runs[: np.searchsorted(np.cumsum(runs), len(step.tdata)) // 2 * 2].tolist()
        return replace(played, stalls=[*stalls, NEVER, 0])

    def _cut_short(self, number: int, rng: np.random.Generator) -> Pass:
        """A reset at any time, and perhaps with the output stalled."""
        played, exchange = self._pass(number), self._vectors.exchanges[number]
        clocks = int(rng.integers(1, self._work(exchange) - exchange.silence // 2))
        step = replace(played.steps[0], outputs=NEVER, limit=clocks)
        return replace(played, steps=[step], stalls=(0, NEVER) * rng.integers(2), cut_short=True)

    def _judge(self, played: Pass, seen: Seen) -> Score:
        exchange = self._vectors.exchanges[played.exchange]
        score = Score(cycles=seen.clocks, busy_cycles=seen.clocks, held=seen.held)
        got = np.column_stack([seen.tdata[:, 0], seen.tuser, seen.tlast])
        due, wanted = exchange.output, dict(exchange.counts)
        if self._free_running:
            wanted["dropped"] = 0
            if played.stalls and not played.cut_short:
                due = _less_the_dropped(due, got, wanted)

        def fail(message: str) -> None:
            score.fail(f"frame {played.exchange} ({exchange.name}): {message}")

        common = min(len(got), len(due))
        for beat in np.flatnonzero((got[:common] != due[:common]).any(axis=1)):
            fail(
                f"beat {beat}, {seen.taken_at[beat]} clocks after reset: tdata, tuser and tlast "
                f"are {got[beat].tolist()} in the RTL and {due[beat].tolist()} in the model"
            )
        if seen.unsteady:
            fail(f"a stalled output beat changed, on {seen.unsteady} clocks")
        if len(got) > len(due) or (len(got) < len(due) and not played.cut_short):
            fail(f"{len(got)} beats came out, and the model has {len(due)}")
        if self._free_running and seen.held:
            fail(f"the input was held up for {seen.held} clocks")
        if played.cut_short:
            return score

        # A pass that waits for packets which were dropped runs out of time, and clears nothing.
        if seen.given_up and not wanted.get("dropped"):
            fail("the RTL did not finish")
        for name, value in wanted.items():
            if (shown := seen.counters[f"stat_{name}"]) != value:
                fail(f"stat_{name} is {shown} in the RTL and {value} in the model")
        for port in ports.counter_ports(self._config, self._top):
            if seen.cleared[port.name] and not seen.given_up:
                fail(f"{port.name} is {seen.cleared[port.name]} after stat_clear")
        score.packets = len(packets := _packets(got))
        if self._free_running:
            score.received = [
                (each[:, 0].astype(np.uint8).tobytes().hex(), bool(each[-1, 1])) for each in packets
            ]
        return score


def _packets(beats: Ints) -> list[Ints]:
    return np.split(beats, np.flatnonzero(beats[:, 2]) + 1)[:-1]


def _less_the_dropped(due: Ints, got: Ints, counts: dict[str, int]) -> Ints:
    """The model's packets that came out, in order. The others move to the count of dropped ones."""
    waiting, kept = _packets(got), [due[:0]]
    for packet in _packets(due):
        if waiting and np.array_equal(packet, waiting[0]):
            kept.append(waiting.pop(0))
        else:
            counts["good" if packet[-1, 1] else "bad"] -= 1
            counts["dropped"] += 1
    return np.concatenate(kept)
