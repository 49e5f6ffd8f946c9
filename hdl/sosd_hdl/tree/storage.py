"""The memories. Rows lie in banks: each slot searches one, and a spare loads the next block.

The plain form reads without a clock, which is what LUT RAM offers and a loop of one clock needs.
The pipelined form has the time for block RAM.
"""

from amaranth import Cat, Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import View
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Out

from sosd_hdl.parts import layouts
from sosd_hdl.parts.pipeline import delayed
from sosd_hdl.tree.iteration import iteration_clocks
from sosd_model.fixed.tree.params import TreeParams


def load_signature(config: TreeParams) -> wiring.Signature:
    """A row on its way into `bank`, while the search reads the bank `searched`."""
    banks = range(iteration_clocks(config) + 1)
    return wiring.Signature(
        {
            "valid": Out(1),
            "bank": Out(banks),
            "searched": Out(banks),
            "index": Out(layouts.row_index(config)),
            "z": Out(layouts.search_lags(config)),
        }
    )


class Ram:
    """A memory with one write port. With an address of no bits, it is a register.

    Args:
        clocks: How long a read takes. Unless that is 0, the word being written reads as anything.
    """

    def __init__(
        self, m: Module, name: str, shape: ShapeLike, address_bits: int, clocks: int = 0
    ) -> None:
        self._m, self._name, self._shape, self._clocks = m, name, shape, clocks
        if address_bits:
            # Yosys would otherwise put a bypass behind a block RAM, its slowest path.
            attrs = {"no_rw_check": 1} if clocks else {}
            self._words = Memory(shape=shape, depth=1 << address_bits, init=[], attrs=attrs)
            m.submodules[name] = self._words
        else:
            self._words = Signal(shape, name=name, reset_less=True)

    def write(self, enable: Value, address: Value, data: Value) -> None:
        if isinstance(self._words, Memory):
            port = self._words.write_port()
            self._m.d.comb += [port.en.eq(enable), port.addr.eq(address), port.data.eq(data)]
        else:
            with self._m.If(enable):
                self._m.d.sync += self._words.eq(data)

    def read(self, address: Value) -> Value:
        if not isinstance(self._words, Memory):
            return self._words
        port = self._words.read_port(domain="sync" if self._clocks else "comb")
        self._m.d.comb += port.addr.eq(address)
        return delayed(self._m, port.data, max(self._clocks - 1, 0), self._name)


def ram(
    m: Module, name: str, write: Value, address: Value, data: Value, read: Value, clocks: int = 0
) -> Value:
    """Store `data` at `address` when `write` is high, and return the word at `read`."""
    memory = Ram(m, name, data.shape(), len(address), clocks)
    memory.write(write, address, data)
    return memory.read(read)


def stored_row(
    m: Module, load: wiring.PureInterface, word: Value, index: Value, clocks: int = 0
) -> Value:
    """Keep a `word` for each row that loads, and return the one of row `index`."""
    address, read = Cat(load.index, load.bank), Cat(index[: len(load.index)], load.searched)
    return ram(m, "rows", load.valid, address, word, read, clocks)


def stored_block(m: Module, config: TreeParams, load: wiring.PureInterface, index: Value) -> Value:
    """Row `index` of z, which must be less than L, read with no clock.

    The RAM has no word to spare, since an FPGA with no LUT RAM builds it from flip-flops.
    """
    depth = config.block_size << len(load.bank)
    m.submodules.rows = rows = Memory(shape=len(load.z.as_value()), depth=depth, init=[])
    write, read = rows.write_port(), rows.read_port(domain="comb")
    m.d.comb += [
        write.en.eq(load.valid),
        write.addr.eq(Cat(load.bank, load.index)),
        write.data.eq(load.z),
        read.addr.eq(Cat(load.searched, index)),
    ]
    return read.data


def stored_column(
    m: Module, config: TreeParams, load: wiring.PureInterface, symbol: Value, last_index: Value
) -> View:
    """z(symbol, symbol + d) in lane d - 1, or zero where that lies beyond the block.

    Each lag has a RAM of its own, so a column is ready on the clock after the block's last row.
    """
    column = Signal(layouts.search_lags(config))
    bits = len(load.index)
    for lag, z in enumerate(layouts.lags(load.z)):
        # Row `index` belongs to symbol index + 1, so this lag pairs it with symbol index - lag.
        address = Cat((load.index - lag)[:bits], load.bank)
        write = load.valid & (load.index >= lag)
        stored = ram(m, f"lag{lag + 1}", write, address, z, Cat(symbol[:bits], load.searched))
        m.d.comb += column[lag].eq(Mux(symbol + lag <= last_index, stored, 0))
    return column
