"""Running totals. Events are registered first, so counting never lengthens another path."""

from amaranth import Module, Mux, Signal, Value

from sosd_hdl.parts.pipeline import delayed


def count(m: Module, total: Signal, amount: Value, clear: Value) -> None:
    """Add `amount` to `total` on every clock. What arrives with `clear` starts the new count."""
    event = _registered(m, amount, total)
    m.d.sync += total.eq(Mux(clear, event, total + event))


def track_largest(m: Module, largest: Signal, value: Value, clear: Value) -> None:
    seen = _registered(m, value, largest)
    with m.If(clear | (seen > largest)):
        m.d.sync += largest.eq(seen)


def _registered(m: Module, event: Value, counter: Signal) -> Value:
    return delayed(m, event, 1, f"{counter.name}_event", reset=True)
