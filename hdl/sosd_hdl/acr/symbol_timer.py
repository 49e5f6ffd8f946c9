"""Follows where each beat of samples lies in its symbol, block and frame."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from sosd_hdl.parts import layouts
from sosd_model.fixed.acr.params import AcrParams


def row_tag(config: AcrParams) -> StructLayout:
    """What travels beside a symbol's sums until its row is finished.

    `position` is 0 in a reference symbol, and then counts from 1 to L in each block. With a
    sliding search it stays at L until the frame ends.
    """
    return StructLayout(
        {
            "position": range(config.block_size + 1),
            "last": 1,
            "truncated": 1,
            "scale": layouts.Z_SCALE,
        }
    )


class SymbolTimer(wiring.Component):
    """Describes the beat that is on offer, and moves on when it is `taken`.

    Ports:
        taken, last: The beat's handshake and its tlast.
        scale: Sampled with the first beat of a block's first information symbol.
        beat: The beat's number within its symbol.
        in_window, window_ends: The beat lies in the window; it is the window's last.
        row_ends, tag: The beat ends an information symbol, perhaps early; that symbol's tag.
    """

    def __init__(self, config: AcrParams) -> None:
        self._config = config
        super().__init__(
            {
                "taken": In(1),
                "last": In(1),
                "scale": In(layouts.Z_SCALE),
                "beat": Out(range(max(config.symbol_beats, 2))),
                "in_window": Out(1, init=1),
                "window_ends": Out(1, init=config.window_beats == 1),
                "row_ends": Out(1),
                "tag": Out(row_tag(config)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, beat = self._config, self.beat
        position = Signal.like(self.tag.position)
        held_scale = Signal(layouts.Z_SCALE, reset_less=True)
        period_ends = beat == config.symbol_beats - 1
        symbol_ends = period_ends | self.last
        block_begins = (beat == 0) & (config.sliding or position == 1)
        next_position = Mux(
            position == config.block_size, position if config.sliding else 1, position + 1
        )

        m.d.comb += [
            self.row_ends.eq(symbol_ends & (position != 0)),
            self.tag.position.eq(position),
            self.tag.last.eq(self.last),
            self.tag.truncated.eq(self.last & ~period_ends),
            self.tag.scale.eq(Mux(block_begins, self.scale, held_scale)),
        ]
        m.d.sync += held_scale.eq(self.tag.scale)

        with m.If(self.taken & symbol_ends):
            m.d.sync += [
                beat.eq(0),
                self.in_window.eq(1),
                self.window_ends.eq(config.window_beats == 1),
                position.eq(Mux(self.last, 0, next_position)),
            ]
        with m.Elif(self.taken):
            m.d.sync += [
                beat.eq(beat + 1),
                self.in_window.eq(self.in_window & ~self.window_ends),
                self.window_ends.eq(beat == config.window_beats - 2),
            ]
        return m
