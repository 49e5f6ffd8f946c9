"""The register bank, and the wrapper that puts it in front of an exported core."""

from collections.abc import Iterable

from amaranth import Cat, ClockSignal, Const, Instance, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl import ports, tops
from sosd_hdl.parts.counters import count
from sosd_hdl.registers.description import (
    BUS_PORTS,
    IDLE_CLOCKS,
    WORD_BITS,
    WORD_BYTES,
    Register,
    register_map,
)
from sosd_model.config import Config
from sosd_model.settings import Design

_OKAY, _SLVERR = 0b00, 0b10


def wrapper_ports(config: Config, top: str) -> list[ports.Port]:
    """The core's ports, with the bus in place of the settings and counters."""
    kept = [port for port in tops.ports(config, top) if not _is_control(port)]
    return [*kept, *BUS_PORTS]


def _is_control(port: ports.Port) -> bool:
    return port.name.startswith(("cfg_", "stat_"))


def _members(listed: Iterable[ports.Port]) -> dict[str, wiring.Member]:
    return {
        port.name: (In if port.direction == "input" else Out)(port.bits)
        for port in listed
        if port.name not in ("clk", "rst")
    }


class RegisterBank(wiring.Component):
    """An AXI4-Lite slave on one side, and a core's cfg_ and stat_ ports on the other.

    One write and one read can be under way at a time. No input reaches an output unclocked.
    For a core that needs a beat on every clock, it also watches `s_axis_tvalid`.
    """

    def __init__(self, design: Design, top: str) -> None:
        self._registers = register_map(design, top)
        controls = _members(filter(_is_control, tops.ports(design.config, top)))
        members = _members(BUS_PORTS) | {n: m.flip() for n, m in controls.items()}
        self.counts_idles = not tops.describe(design.config, top).takes_idles
        super().__init__(members | ({"s_axis_tvalid": In(1)} if self.counts_idles else {}))
        self.stat_idle = Signal(IDLE_CLOCKS.bits)
        self._writing = Signal(name="writing")
        self._snapshot = Signal(name="snapshot")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._answer_writes(m)
        if self.counts_idles:
            count(m, self.stat_idle, ~self.s_axis_tvalid, self.stat_clear)
        behaviours = {
            "constant": self._constant,
            "command": self._command,
            "setting": self._setting,
            "limit": self._limit,
            "counter": self._reading,
            "status": self._reading,
        }
        self._answer_reads(m, {r: behaviours[r.kind](m, r) for r in self._registers})
        return m

    def _answer_writes(self, m: Module) -> None:
        """Wait for both the address and the data, and take them together on the next clock."""
        offered = self.s_axil_awvalid & self.s_axil_wvalid
        m.d.comb += [self.s_axil_awready.eq(self._writing), self.s_axil_wready.eq(self._writing)]
        m.d.sync += self._writing.eq(offered & ~self._writing & ~self.s_axil_bvalid)
        with m.If(self._writing):
            writable = Cat(
                _selects(self.s_axil_awaddr, register, word)
                for register in self._registers
                if register.is_setting or register.kind == "command"
                for word in range(register.words)
            )
            m.d.sync += [
                self.s_axil_bvalid.eq(1),
                self.s_axil_bresp.eq(Mux(writable.any(), _OKAY, _SLVERR)),
            ]
        with m.Elif(self.s_axil_bready):
            m.d.sync += self.s_axil_bvalid.eq(0)

    def _answer_reads(self, m: Module, contents: dict[Register, Value]) -> None:
        m.d.comb += self.s_axil_arready.eq(~self.s_axil_rvalid)
        with m.If(self.s_axil_arvalid & self.s_axil_arready):
            m.d.sync += [self.s_axil_rvalid.eq(1), self.s_axil_rresp.eq(_OKAY)]
            with m.Switch(self.s_axil_araddr[2:]):
                for register, value in contents.items():
                    for word in range(register.words):
                        with m.Case(register.offset // WORD_BYTES + word):
                            m.d.sync += self.s_axil_rdata.eq(_word(value, word))
                with m.Default():
                    m.d.sync += [self.s_axil_rdata.eq(0), self.s_axil_rresp.eq(_SLVERR)]
        with m.Elif(self.s_axil_rready):
            m.d.sync += self.s_axil_rvalid.eq(0)

    # Each of these methods builds one kind of register, and returns its read value.

    def _constant(self, m: Module, register: Register) -> Value:
        return Const(register.reset, WORD_BITS)

    def _command(self, m: Module, register: Register) -> Value:
        nothing = Const(0, WORD_BITS)
        word = self._merged(nothing)
        pulses = {"snapshot": self._snapshot, "clear": self.stat_clear}
        for field in register.fields:
            m.d.sync += pulses[field.name].eq(self._written(register) & word[field.offset])
        return nothing

    def _setting(self, m: Module, register: Register) -> Value:
        value = Signal(WORD_BITS, name=register.name)
        word = self._merged(value)
        for field in register.fields:
            bits = slice(field.offset, field.offset + field.bits)
            held = Signal(field.bits, name=field.name, init=Const(register.reset, WORD_BITS)[bits])
            m.d.comb += [value[bits].eq(held), getattr(self, f"cfg_{field.name}").eq(held)]
            with m.If(self._written(register)):
                m.d.sync += held.eq(word[bits])
        return value

    def _limit(self, m: Module, register: Register) -> Value:
        """A low word waits for its high word, so that the core never sees half of a new value."""
        limit = Signal(register.bits, name=register.name, init=register.reset)
        m.d.comb += getattr(self, f"cfg_{register.name}").eq(limit)
        top_word = register.words - 1
        wanted = self._merged(_word(limit, top_word))
        if top_word:
            low = Signal(WORD_BITS, name=f"{register.name}_low", init=register.reset % 2**WORD_BITS)
            with m.If(self._written(register)):
                m.d.sync += low.eq(self._merged(low))
            wanted = Cat(low, wanted)
        with m.If(self._written(register, top_word)):
            m.d.sync += limit.eq(Mux(wanted[register.bits :].any(), -1, wanted))
        return limit

    def _reading(self, m: Module, register: Register) -> Value:
        copy = Signal(register.bits, name=f"{register.name}_copy")
        with m.If(self._snapshot):
            m.d.sync += copy.eq(getattr(self, f"stat_{register.name}"))
        return copy

    def _written(self, register: Register, word: int = 0) -> Value:
        return self._writing & _selects(self.s_axil_awaddr, register, word)

    def _merged(self, old: Value) -> Value:
        """The word `old`, with the bytes that the write replaces."""
        return Cat(
            Mux(strobe, self.s_axil_wdata.word_select(byte, 8), old.word_select(byte, 8))
            for byte, strobe in enumerate(self.s_axil_wstrb)
        )


def _selects(address: Value, register: Register, word: int) -> Value:
    return address[2:] == register.offset // WORD_BYTES + word


def _word(value: Value, index: int) -> Value:
    return Cat(value, Const(0, 2 * WORD_BITS)).word_select(index, WORD_BITS)


class Wrapper(wiring.Component):
    """The bank, and an instance of the Verilog module `core`, which stays as it was simulated."""

    def __init__(self, design: Design, top: str, core: str) -> None:
        self._design, self._top, self._core = design, top, core
        super().__init__(_members(wrapper_ports(design.config, top)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.bank = bank = RegisterBank(self._design, self._top)
        for port in BUS_PORTS:
            outer, inner = getattr(self, port.name), getattr(bank, port.name)
            m.d.comb += inner.eq(outer) if port.direction == "input" else outer.eq(inner)
        if bank.counts_idles:
            m.d.comb += bank.s_axis_tvalid.eq(self.s_axis_tvalid)

        def wire(port: ports.Port) -> Value:
            clocking = {"clk": ClockSignal(), "rst": ResetSignal()}
            if port.name in clocking:
                return clocking[port.name]
            return getattr(bank if _is_control(port) else self, port.name)

        core_ports = tops.ports(self._design.config, self._top)
        connections = [(port.direction[0], port.name, wire(port)) for port in core_ports]
        m.submodules.core = Instance(self._core, *connections)
        return m
