"""The Viterbi decoder written to be read. It is slow; the kernel is tested against it.

A path is the tuple of its input bits, and its state is the last nu of them.
"""

from sosd_model.fixed.fec.params import FecParams
from sosd_model.packet.format import GENERATORS

Path = tuple[int, ...]


def _branch_cost(path: Path, pair: list[int], nu: int) -> int:
    """What the path's last step costs: the LLR of each coded bit that is 1."""
    register = sum(bit << place for place, bit in enumerate(path[-nu - 1 :]))
    coded = [(register & taps).bit_count() % 2 for taps in GENERATORS[nu]]
    return sum(llr for llr, bit in zip(pair, coded, strict=True) if bit)


def viterbi(llr: list[int], config: FecParams) -> list[int]:
    """The bits of one frame, less its tail of nu zeros."""
    nu = config.code_memory
    zeros: Path = (0,) * nu
    survivors: dict[Path, tuple[int, Path]] = {zeros: (0, zeros)}
    into_state_0 = [zeros]
    for step in range(len(llr) // 2):
        pair = llr[2 * step : 2 * step + 2]
        paths = [
            (metric + _branch_cost((*path, bit), pair, nu), (*path, bit))
            for metric, path in survivors.values()
            for bit in (0, 1)
        ]
        # Of two paths into a state, the cheaper survives. In a tie, the one that has just shed a 0.
        paths.sort(key=lambda each: (each[0], each[1][-nu - 1]))
        survivors = {path[-nu:]: (metric, path) for metric, path in reversed(paths)}
        into_state_0.append(survivors[zeros][1])

    # Each run of bits is read off the survivor into state 0, a fixed depth later or at the end.
    steps = len(into_state_0) - 1
    bits = []
    for place in range(steps - nu):
        run_end = (place // config.traceback_bits + 1) * config.traceback_bits
        path = into_state_0[min(run_end + config.traceback_depth + nu, steps)]
        bits.append(path[nu + place])
    return bits
