"""Small two-bank memories: one bank loads the next block while the other is searched.

They are read without a clock, which is what LUT RAM offers and one branch a clock needs.
"""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import View
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Out

from sosd_hdl.parts import layouts
from sosd_model.config import Config


def load_signature(config: Config) -> wiring.Signature:
    """A row on its way into `bank`. The search reads the other bank."""
    return wiring.Signature(
        {
            "valid": Out(1),
            "bank": Out(1),
            "index": Out(layouts.row_index(config)),
            "z": Out(layouts.z_lanes(config)),
        }
    )


def ram(m: Module, name: str, write: Value, address: Value, data: Value, read: Value) -> Value:
    """Store `data` at `address` when `write` is high, and return the word at `read`."""
    m.submodules[name] = memory = Memory(shape=data.shape(), depth=1 << len(address), init=[])
    write_port, read_port = memory.write_port(), memory.read_port(domain="comb")
    m.d.comb += [
        write_port.en.eq(write),
        write_port.addr.eq(address),
        write_port.data.eq(data),
        read_port.addr.eq(read),
    ]
    return read_port.data


def stored_row(m: Module, load: wiring.PureInterface, word: Value, index: Value) -> Value:
    """Keep a `word` for each row that loads, and return the one of row `index`."""
    return ram(m, "rows", load.valid, Cat(load.index, load.bank), word, Cat(index, ~load.bank))


def stored_column(
    m: Module, config: Config, load: wiring.PureInterface, symbol: Value, last_index: Value
) -> View:
    """z(symbol, symbol + d) in lane d - 1, or zero where that lies beyond the block."""
    column = Signal(layouts.z_lanes(config))
    bits = len(load.index)
    for lane, z in enumerate(load.z):
        # Row `index` belongs to symbol index + 1, so this lane pairs it with symbol index - lane.
        address = Cat((load.index - lane)[:bits], load.bank)
        write = load.valid & (load.index >= lane)
        stored = ram(m, f"lag{lane + 1}", write, address, z, Cat(symbol[:bits], ~load.bank))
        m.d.comb += column[lane].eq(Mux(symbol + lane <= last_index, stored, 0))
    return column
