"""Takes in the next block, and serves the rows and columns of those being searched."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import enum, stream, wiring
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_hdl.tree.iteration import READ, Iteration, iteration_clocks
from sosd_hdl.tree.storage import load_signature, ram, stored_block, stored_column, stored_row
from sosd_model.fixed.tree.params import TreeParams


class Spare(enum.Enum):
    """What the spare bank is doing. PADDING adds rows of zeros, in the pipelined form alone."""

    FILLING = 0
    PADDING = 1
    LOADED = 2


def loading_clocks(config: TreeParams) -> int:
    """From taking a full block's last row to `loaded`."""
    return 1 + (config.block_size if config.pipeline_depth else 0)


class Loader(wiring.Component):
    """Fills the spare bank. A slot that starts on its block leaves its own as the new spare.

    Ports:
        i, load: The rows, and each as it is stored.
        loaded, block: The spare bank holds a whole block, and which.
        start: At FETCH, the slot takes that block.
        working: At FETCH, the slot reads its own bank. Otherwise it reads the spare.
        last_index: At FETCH, the size of the block being read, less one.
        index, row: A row's index at FETCH, and the row at READ.
        symbol, column: l at FETCH; and at READ, z(l, l + d) in lane d - 1, or 0 beyond the block.
    """

    def __init__(self, config: TreeParams) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(layouts.block_row(config))),
                "load": Out(load_signature(config)),
                "loaded": Out(1),
                "block": Out(layouts.block(config)),
                "start": In(1),
                "working": In(1),
                "last_index": In(layouts.row_index(config)),
                "index": In(layouts.row_index(config)),
                "symbol": In(range(config.block_size + 1)),
                "row": Out(layouts.search_lags(config)),
                "column": Out(layouts.search_lags(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, load, row = self._config, self.load, self.i.payload
        spare = Signal(Spare)
        waiting_block = Signal(layouts.block(config), reset_less=True)
        m.d.comb += [
            self.i.ready.eq(spare == Spare.FILLING),
            self.loaded.eq(spare == Spare.LOADED),
            self.block.eq(waiting_block),
            load.valid.eq(self.i.valid & self.i.ready),
            load.index.eq(row.block.last_index),
            load.z.eq(row.z),
        ]
        self._swap_banks(m)

        flips = config.stop_fill == "flip"
        padded = Signal()
        clocks = Iteration(m, config, READ).clock
        if config.pipeline_depth:
            padding = spare == Spare.PADDING
            step = Signal(range(2 * config.block_size))
            m.d.comb += padded.eq(step == 2 * config.block_size - 1)
            with m.If(load.valid | padding):
                m.d.sync += step.eq(Mux(padded, 0, step + 1))
        if config.search == "paper" and not (flips or config.pipeline_depth):
            m.d.comb += self.row.eq(stored_block(m, config, load, self.index))
        elif config.search == "paper" or flips:
            m.d.comb += self.row.eq(stored_row(m, load, load.z.as_value(), self.index, clocks))
        if config.search == "lookahead" or flips:
            m.d.comb += self.column.eq(
                self._skewed_column(m, step, padding, clocks)
                if config.pipeline_depth
                else stored_column(m, config, load, self.symbol, self.last_index)
            )

        with m.If(load.valid):
            m.d.sync += waiting_block.eq(row.block)
        with m.If(load.valid & row.block_last):
            m.d.sync += spare.eq(Spare.PADDING if config.pipeline_depth else Spare.LOADED)
        with m.Elif(padded):
            m.d.sync += spare.eq(Spare.LOADED)
        with m.Elif(self.start):
            m.d.sync += spare.eq(Spare.FILLING)
        return m

    def _swap_banks(self, m: Module) -> None:
        """The slots' bank numbers go round with them. After a reset, all differ."""
        spare = self.load.bank
        slots = range(iteration_clocks(self._config))
        banks = [Signal.like(spare, name=f"bank_c{n}", init=n + 1) for n in slots]
        following = [*banks[1:], Mux(self.start, spare, banks[0])]
        m.d.sync += [bank.eq(value) for bank, value in zip(banks, following, strict=True)]
        with m.If(self.start):
            m.d.sync += spare.eq(banks[0])
        m.d.comb += self.load.searched.eq(Mux(self.working, banks[0], spare))

    def _skewed_column(self, m: Module, step: Signal, padding: Value, clocks: int) -> Value:
        """Columns from one wide RAM, where a RAM for each lag would take L block RAMs.

        With lag d delayed by L - d rows, column l stands complete at step l + L - 1. Rows of zeros
        pad the block to 2L steps, and push out the last.
        """
        load, size = self.load, self._config.block_size
        moving = load.valid | padding
        column = []
        for lag, z in enumerate(layouts.lags(load.z), start=1):
            column.append(Mux(padding, 0, z))
            for rows in range(size - lag):
                skewed = Signal(z.shape(), name=f"lag{lag}_d{rows + 1}", reset_less=True)
                with m.If(moving):
                    m.d.sync += skewed.eq(column[-1])
                column[-1] = skewed
        # What the steps before column 0 write is overwritten, or lies beyond column L.
        address = Cat((step - (size - 1))[: len(self.symbol)], load.bank)
        word = Cat(z[: self._config.lag_bits(lag)] for lag, z in enumerate(column, start=1))
        return ram(m, "columns", moving, address, word, Cat(self.symbol, load.searched), clocks)
