"""The trellis's datapath: couplings, add-compare-select, and the gap of the decision that leaves.

A state's *coupling* is z_1 + a_(i-1) (z_2 + a_(i-2) (z_3 + ...)). Up to a constant, its branch
with a_i = +1 costs minus half of that, and the other plus half.
"""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from sosd_hdl.exhaustive.costs import couplings
from sosd_hdl.parts.layouts import lags, search_lags
from sosd_hdl.parts.pipeline import Pipeline, Term, delayed, negated_if
from sosd_hdl.trellis.schedule import Schedule
from sosd_hdl.trellis.store import MetricStore
from sosd_hdl.trellis.wrapping import Pair, first_is_less, less_half, plus_half
from sosd_model.fixed.params import SearchParams

# Longer carry chains save LUTs, but a loop that closes in one clock runs through two of them.
_PER_CHAIN = 4
_PER_CHAIN_IN_ONE_CLOCK = 2

# The stages from the couplings to the gap, but for the tree of minima, which takes a clock a level.
_ADD_CLOCKS = _LESSER_CLOCKS = _SUBTRACT_CLOCKS = 1
_SWAP_CLOCKS = _RUNNING_MINIMUM_CLOCKS = 1  # Only where a pass has several words.


def _coupling_stage(config: SearchParams) -> int:
    levels = config.inner_levels
    signs = int(config.search_clocks > 1)
    return signs + int(ceil_log2(config.block_size - levels) + ceil_log2(levels + 1))


def _word_minima_stage(config: SearchParams) -> int:
    """When a word's two minima are valid: one for each value of its oldest decision."""
    levels = Schedule(config).word_bits - 1
    return _coupling_stage(config) + _ADD_CLOCKS + _LESSER_CLOCKS + levels


def array_latency(config: SearchParams) -> int:
    """Clocks from the last clock of a pass to its gap."""
    of_pass = _SWAP_CLOCKS + _RUNNING_MINIMUM_CLOCKS if Schedule(config).address_bits else 0
    return _word_minima_stage(config) + of_pass + _SUBTRACT_CLOCKS


class StateArray(wiring.Component):
    """Updates 2**K states a clock, where K is `parallel_levels`. It never stalls within a pass.

    Ports:
        running: High for the `search_clocks` of each pass. Passes may follow each other at once.
        clock: Counts those clocks.
        z: The row. It must stand for the whole pass.
        clear: This pass sets every metric to zero. The first one must.
        gap: Of the decision that left the state, `array_latency` after a pass's last clock.
    """

    def __init__(self, config: SearchParams) -> None:
        self._config, self._schedule = config, Schedule(config)
        self._clock_bits = config.block_size - 1 - config.inner_levels
        super().__init__(
            {
                "running": In(1),
                "clock": In(max(self._clock_bits, 1)),
                "z": In(search_lags(config)),
                "clear": In(1),
                "gap": Out(signed(self._schedule.metric_bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, schedule = self._config, self._schedule
        m.submodules.store = store = MetricStore(schedule)
        clock = self.clock[: self._clock_bits]
        state_index = Cat(Const(0, config.inner_levels), clock)
        state, word = schedule.state(list(state_index)), state_index[schedule.word_bits :]
        # With one state a clock, a word takes two, and is done with on the second.
        word_done = self.running & (state_index[0] if config.inner_levels == 0 else 1)

        stage = _coupling_stage(config)
        if schedule.address_bits:
            early, ends = stage - store.latency, self.running & clock.all()
            m.d.comb += [
                store.word.eq(delayed(m, word, early, "word")),
                store.ends.eq(delayed(m, ends, early, "ends", reset=True)),
            ]
        metrics = list(store.old)
        if config.inner_levels == 0:
            metrics = [Mux(delayed(m, state_index[0], stage, "second"), metrics[1], metrics[0])]

        operands = list(zip(metrics, self._couplings(m, state, word), strict=True))
        per_chain = _PER_CHAIN if schedule.loop_clocks > 1 else _PER_CHAIN_IN_ONE_CLOCK
        sums = [list(add(operands, per_chain)) for add in (less_half, plus_half)]
        branches = [_registered(m, each, f"branch{bank}") for bank, each in enumerate(sums)]

        # The survivors, through as many registers as the loop has time for.
        before, after = int(schedule.loop_clocks > 1), int(schedule.loop_clocks > 2)
        contenders: list[Pair] = []
        for bank, candidates in enumerate(branches if before else sums):
            whole = self._whole_word(m, candidates, f"contender{bank}")
            contenders += zip(whole[::2], whole[1::2], strict=True)
        clear = delayed(m, self.clear, stage + before, "clear")
        survivors = Cat(Mux(clear, 0, lesser) for lesser in _lessers(contenders, per_chain))
        m.d.comb += [
            store.new.eq(delayed(m, survivors, after, "survivors")),
            store.write.eq(delayed(m, word_done, stage + before + after, "write", reset=True)),
        ]

        # The coupling's sign says which of a state's branches is less, with no comparator.
        negative = delayed(
            m, Cat(coupling[-1] for _, coupling in operands), _ADD_CLOCKS, "negative"
        )
        best = [Mux(*choice) for choice in zip(negative, branches[1], branches[0], strict=True)]
        best = self._whole_word(m, _registered(m, best, "best"), "best")
        plus, minus = self._least_of_word(m, best)
        if schedule.address_bits:
            oldest = schedule.state([Const(0)] * schedule.word_bits + list(word))[0]
            control = Cat(oldest, word == 0, word_done)
            control = delayed(m, control, _word_minima_stage(config), "word_control")
            plus, minus = _least_of_pass(m, (plus, minus), *control)
        m.d.comb += self.gap.eq(
            delayed(m, (minus - plus)[: len(self.gap)], _SUBTRACT_CLOCKS, "gap")
        )
        return m

    def _couplings(self, m: Module, state: Sequence[Value], word: Value) -> list[Value]:
        """For each state of this clock, its coupling times the new decision that bank 0 takes.

        The signs that change from clock to clock go into z. Those that are left are the same on
        every clock, and the lags that involve none of them are summed first.
        """
        config, pipeline = self._config, Pipeline(m, "coupling")
        terms = [Term(z, *config.lag_range(lag)) for lag, z in enumerate(lags(self.z), start=1)]
        if config.search_clocks > 1:
            newest_first = Cat(word[0] if len(word) else Const(0), *reversed(state))
            terms = [
                pipeline.register(negated_if(newest_first[: lag + 1].xor(), z.value), z.low, -z.low)
                for lag, z in enumerate(terms)
            ]
        near = config.block_size - config.inner_levels
        table = couplings(pipeline, [*reversed(terms[near:]), pipeline.total(terms[:near])])
        assert table[0].stage == _coupling_stage(config)
        return [table[index].value for index in self._schedule.first_states(config.inner_levels)]

    def _whole_word(self, m: Module, values: list[Value], name: str) -> list[Value]:
        """With one state a clock, the other half of its butterfly came a clock earlier."""
        return values if len(values) > 1 else [delayed(m, values[0], 1, name), values[0]]

    def _least_of_word(self, m: Module, best: list[Value]) -> list[Value]:
        """The least for each value of the oldest decision.

        The newest decision is dropped first, which keeps every difference within `metric_bits`.
        """
        states = self._schedule.first_states(self._schedule.word_bits)
        best = [best[states.index(state)] for state in range(len(best))]
        while (half := len(best) // 2) > 1:
            contenders = list(zip(best[:half], best[half:], strict=True))
            best = _registered(m, _lessers(contenders, _PER_CHAIN), f"least_of{half}")
        return best


def _least_of_pass(m: Module, least: Pair, swapped: Value, first: Value, counts: Value) -> Pair:
    """The running minima for a_k = +1 and -1, over the words of a pass."""
    first, counts = delayed(m, Cat(first, counts), _SWAP_CLOCKS, "keep")
    kept = []
    for name, (own, other) in {"plus": least, "minus": least[::-1]}.items():
        candidate = delayed(m, Mux(swapped, other, own), _SWAP_CLOCKS, f"{name}_of_word")
        kept.append(Signal.like(candidate, name=f"{name}_of_pass", reset_less=True))
        (is_less,) = first_is_less([(candidate, kept[-1])], 1)
        with m.If(counts & (first | is_less)):
            m.d.sync += kept[-1].eq(candidate)
    return kept[0], kept[1]


def _lessers(contenders: Sequence[Pair], per_chain: int) -> list[Value]:
    choices = zip(first_is_less(contenders, per_chain), contenders, strict=True)
    return [Mux(is_less, first, second) for is_less, (first, second) in choices]


def _registered(m: Module, values: Sequence[Value], name: str) -> list[Value]:
    return [delayed(m, value, 1, f"{name}_{index}") for index, value in enumerate(values)]
