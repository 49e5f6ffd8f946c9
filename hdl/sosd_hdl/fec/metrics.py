"""The Viterbi decoder's forward pass: add, compare and select, a word of states a clock.

A state is the last nu input bits, the newest lowest. So states s and s + 2^(nu-1) lead to 2s and
2s + 1, and word w of the new metrics needs half of a word from each half of the old ones.
"""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.data import ArrayLayout, StructLayout, View
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.parts.ram import ram
from sosd_model.fixed.fec.params import FecParams
from sosd_model.packet.format import GENERATORS, code_pair

_COST_CLOCKS = 2


def step_layout(config: FecParams) -> StructLayout:
    return StructLayout({"llr": ArrayLayout(signed(config.llr_bits), 2), "last": 1})


def choices_layout(config: FecParams) -> StructLayout:
    """Each state's survivor decision: the bit shifted out, which is the input of nu steps ago."""
    return StructLayout({"choices": 1 << config.code_memory, "last": 1})


def metric_bits(config: FecParams) -> int:
    """Metrics wrap, so they need only hold the gap between two paths that meet, and its sign.

    Neither path is worse than the other with its oldest bit flipped, which flips every tap.
    """
    taps = sum(word.bit_count() for word in GENERATORS[config.code_memory])
    return (taps << (config.llr_bits - 1)).bit_length() + 1


def _loop_registers(config: FecParams) -> tuple[int, int]:
    """The registers after the read and after the add. A metric is needed half a step later."""
    return int(config.step_clocks >= 8), int(config.step_clocks >= 4)


def metrics_latency(config: FecParams) -> int:
    """Clocks from taking a step to offering its choices."""
    return config.step_clocks + _COST_CLOCKS + sum(_loop_registers(config)) + 1


class PathMetrics(wiring.Component):
    """Takes a step every `config.step_clocks` clocks, and never stalls once it has.

    In a frame's first nu steps every state takes the path whose oldest bit is 0. All survivors then
    start in state 0, whatever the other metrics were, and those steps have nothing to report.

    Ports:
        i: The two LLRs of a step.
        room: Whether a step may be taken.
        o: The choices of each step from the frame's nu-th on, counting from 0.
    """

    def __init__(self, config: FecParams) -> None:
        self._config = config
        self._word = ArrayLayout(metric_bits(config), config.decoder_states)
        self._word_bits = (config.step_clocks - 1).bit_length()
        super().__init__(
            {
                "i": In(stream.Signature(step_layout(config))),
                "room": In(1),
                "o": Out(stream.Signature(choices_layout(config), always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        after_read, after_add = _loop_registers(self._config)
        llr, job = self._issue(m)
        costs = [
            delayed(m, cost, after_read, f"cost{pair}")
            for pair, cost in enumerate(self._costs(m, llr, job.count[: self._word_bits]))
        ]
        reading = _later(m, job, _COST_CLOCKS, "reading")
        writing = _later(m, reading, after_read + after_add, "writing")

        new = Signal(self._word)
        store = self._in_ram if self._word_bits else self._in_registers
        old = [
            View(half.shape(), delayed(m, half.as_value(), after_read, f"old{shed}"))
            for shed, half in enumerate(store(m, reading, writing, new))
        ]
        choices = Signal(len(new))
        for place in range(len(new)):
            paths = []
            for shed, half in enumerate(old):
                pair = code_pair(shed << self._config.code_memory | place, self._config.code_memory)
                path = Signal(self._word.elem_shape, name=f"path{place}_{shed}")
                m.d.comb += path.eq(half[place // 2] + costs[pair])
                paths.append(delayed(m, path, after_add, path.name))
            cheaper = (paths[1] - paths[0])[len(paths[0]) - 1]
            m.d.comb += [
                choices[place].eq(cheaper & ~writing.opening),
                new[place].eq(Mux(choices[place], paths[1], paths[0])),
            ]

        gathered = Signal(1 << self._config.code_memory, reset_less=True)
        m.d.comb += self.o.payload.choices.eq(gathered)
        m.d.sync += [
            gathered.eq(Cat(gathered, choices)[len(choices) :]),
            self.o.payload.last.eq(writing.last),
            self.o.valid.eq(
                writing.valid & ~writing.opening & writing.count[: self._word_bits].all()
            ),
        ]
        return m

    def _issue(self, m: Module) -> tuple[View, View]:
        """Hold a step while its states are updated. `count` is the word, and the step's parity."""
        nu = self._config.code_memory
        flags = dict.fromkeys(("valid", "first", "opening", "last"), 1)
        job = Signal(StructLayout({"count": self._word_bits + 1, **flags}))
        llr = Signal(self.i.payload.llr.shape(), reset_less=True)
        steps_seen = Signal(nu)  # The frame's steps so far, as a thermometer code.

        free = ~job.valid | job.count[: self._word_bits].all()
        m.d.comb += self.i.ready.eq(free & self.room)
        with m.If(job.valid):
            m.d.sync += job.count.eq(job.count + 1)
        with m.If(free):
            m.d.sync += [
                job.valid.eq(self.i.valid & self.room),
                job.first.eq(~steps_seen[0]),
                job.opening.eq(~steps_seen[-1]),
                job.last.eq(self.i.payload.last),
                llr.eq(self.i.payload.llr),
            ]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += steps_seen.eq(Mux(self.i.payload.last, 0, Cat(1, steps_seen)))
        return llr, job

    def _costs(self, m: Module, llr: View, word: Value) -> list[Value]:
        """A branch's cost, by the pair that it would send in word 0. A coded 1 costs its LLR.

        The code is linear, so in any other word all pairs differ from those by the same bits.
        """
        config = self._config
        offset = Const(0, 2)
        for place, bit in enumerate(word):
            flipped = code_pair(config.decoder_states << place, config.code_memory)
            offset ^= Mux(bit, flipped, 0)
        terms = [
            [
                delayed(m, Mux(offset[output] ^ bit, llr[output], 0), 1, f"term{output}_{bit}")
                for bit in (0, 1)
            ]
            for output in (0, 1)
        ]
        sums = (terms[0][pair & 1] + terms[1][pair >> 1] for pair in range(4))
        return [delayed(m, cost, 1, f"branch{pair}") for pair, cost in enumerate(sums)]

    def _in_registers(self, m: Module, reading: View, writing: View, new: View) -> list[View]:
        metrics = Signal(self._word)
        with m.If(writing.valid):
            m.d.sync += metrics.eq(new)
        half = len(metrics) // 2
        return [metrics[:half], metrics[half:]]

    def _in_ram(self, m: Module, reading: View, writing: View, new: View) -> list[View]:
        """A RAM for each half of the states. Odd and even steps have their own parts of it."""
        layout = ArrayLayout(self._word.elem_shape, len(new) // 2)
        word, parity = writing.count[:-1], writing.count[-1]
        halves = []
        for shed in (0, 1):
            m.submodules[f"half{shed}"] = memory = ram(self._word.size, self._config.step_clocks)
            read, write = memory.read_port(domain="comb"), memory.write_port()
            half = Signal(layout, name=f"read{shed}")
            stored = Mux(reading.count[0], read.data[layout.size :], read.data[: layout.size])
            m.d.comb += [
                write.addr.eq(Cat(word[:-1], ~parity)),
                write.data.eq(new),
                write.en.eq(writing.valid & (word[-1] == shed)),
                read.addr.eq(reading.count[1:]),
                half.eq(Mux(reading.first, 0, stored)),
            ]
            halves.append(half)
        return halves


def _later(m: Module, job: View, clocks: int, name: str) -> View:
    return View(job.shape(), delayed(m, job.as_value(), clocks, name, reset=True))
