"""How the packet lock settles contention between preambles: the tables of docs/blocks/lock.md."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from sosd_model import Design, load_design
from sosd_model.link.channels import for_design
from sosd_model.vectors.contention import Contention, Trial
from sosd_tools.channels import load_channel

RADIOS = ("radio", "radio-turbo", "radio-rf", "radio-sdr")
#: The Es/N0 of the stronger and of the weaker packet.
OVERLAPS = [(25, 13), (18, 6), (25, 16), (25, 19), (25, 22), (18, 12), (35, 23), (40, 28)]
CRAFTED_DB = (6, 12, 25, 40)
#: The Es/N0 of a broken-off packet and of the next, and the symbols between them.
BROKEN_OFF = [(7, 7, 64), (25, 25, 64), (40, 12, 64), (12, 12, 32), (12, 12, 0)]


def rows(design: Design, draw: Contention, trials: int) -> Iterator[tuple[str, str]]:
    forged = 0

    def lost(trial: Callable[[], Trial], wanted: int = 0) -> int:
        nonlocal forged
        outcomes = [(each.sent, each.received(design)) for each in (trial() for _ in range(trials))]
        forged += sum(len(set(received) - set(sent)) for sent, received in outcomes)
        return sum(sent[wanted] not in received for sent, received in outcomes)

    for strong, weak in OVERLAPS:
        first = lost(partial(draw.overlap, strong, weak), 0)
        second = lost(partial(draw.overlap, weak, strong), 1)
        yield f"{strong} dB against {weak} dB: when first, when second", f"{first}, {second}"
    for db in CRAFTED_DB:
        counts = lost(partial(draw.forgery, db)), lost(partial(draw.false_sync, db))
        yield f"{db} dB: imitates a packet, a SYNC field", "{}, {}".format(*counts)
    for broken, whole, gap in BROKEN_OFF:
        count = lost(partial(draw.broken_off, broken, whole, gap))
        yield f"{whole} dB, {gap} symbols after one of {broken} dB broke off", str(count)
    yield "good packets that nobody sent, in all", str(forged)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--iq-channel", default="cm2-iq", help="or a file of 64-tap responses")
    parser.add_argument("--trials", type=int, default=100, help="for each figure")
    parser.add_argument("--preset", action="append", choices=RADIOS, help="(default: all)")
    args = parser.parse_args()
    for preset in args.preset or RADIOS:
        design = load_design(preset)
        name = args.iq_channel if preset in ("radio", "radio-turbo") else "cm2"
        channel = for_design(load_channel(name), design)
        draw = Contention(design, channel, np.random.default_rng(1))
        print(f"\n| packets lost, of {args.trials} | `{preset}` |\n|---|--:|")
        for row in rows(design, draw, args.trials):
            print("| {} | {} |".format(*row), flush=True)


if __name__ == "__main__":
    main()
