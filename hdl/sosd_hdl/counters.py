"""Running totals. Events are registered first, so counting never lengthens another path."""

from amaranth import Module, Mux, Signal, Value

from sosd_hdl.pipeline import delayed


def count(m: Module, total: Signal, amount: Value, clear: Value) -> None:
    """Add `amount` to `total` on every clock."""
    m.d.sync += total.eq(Mux(clear, 0, total + _registered(m, amount, total)))


def track_largest(m: Module, largest: Signal, value: Value, clear: Value) -> None:
    seen = _registered(m, value, largest)
    with m.If(clear):
        m.d.sync += largest.eq(0)
    with m.Elif(seen > largest):
        m.d.sync += largest.eq(seen)


def _registered(m: Module, event: Value, counter: Signal) -> Value:
    return delayed(m, event, 1, f"{counter.name}_event", reset=True)
