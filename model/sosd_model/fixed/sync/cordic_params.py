"""The constants of a CORDIC, whose stages each rotate by plus or minus atan(2**-shift)."""

import math
from itertools import product


def cordic_directions(shifts: tuple[int, ...], sectors: int) -> tuple[tuple[int, ...], ...]:
    """For each sector from -45 to 45 degrees, the stages' signs that come nearest to its middle."""
    rotations = {
        signs: sum(sign * math.atan(2.0**-shift) for sign, shift in zip(signs, shifts, strict=True))
        for signs in product((1, -1), repeat=len(shifts))
    }
    middles = (((sector + 0.5) / sectors - 0.5) * math.pi / 2 for sector in range(sectors))
    return tuple(min(rotations, key=lambda signs: abs(rotations[signs] - at)) for at in middles)


def cordic_gain(shifts: tuple[int, ...]) -> float:
    return math.prod(math.hypot(1, 2.0**-shift) for shift in shifts)
