"""Memories that map to a bare RAM."""

from amaranth import ShapeLike
from amaranth.lib.memory import Memory


def ram(shape: ShapeLike, depth: int, *, block: bool = False) -> Memory:
    """A memory of which no word is used on the clock that it is written.

    With that guarantee, synthesis adds no bypass logic to a block RAM's slow output.
    `block` asks for block RAM where synthesis would spend LUTs on a shallow memory.
    """
    style = {"ram_style": "block"} if block else {}
    return Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1, **style})
