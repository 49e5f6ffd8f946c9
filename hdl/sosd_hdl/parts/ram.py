"""Memories that map to a bare RAM."""

from amaranth import ShapeLike
from amaranth.lib.memory import Memory


def ram(shape: ShapeLike, depth: int, *, block: bool = False) -> Memory:
    """A memory of which no word is used on the clock that it is written.

    Told so, synthesis puts no bypass behind a block RAM, whose output is slow enough as it is.
    `block` asks for block RAM where synthesis would spend LUTs on a shallow memory.
    """
    style = {"ram_style": "block"} if block else {}
    return Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1, **style})
