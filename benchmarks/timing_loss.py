"""What it costs to find the timing and the gain: the table of losses in docs/captures.md.

Each coded frame is a capture of its own, over one draw of the channel, at a random offset and
gain and with a period that is no whole number of samples. Three receivers read the same file.
"""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sosd_model.arrays import Floats, Ints
from sosd_model.link.channels import Channel
from sosd_model.link.code import PAPER_CODE
from sosd_model.link.frame import FRAME_BITS, CodedFrame
from sosd_model.link.waveform import amplitude, draw_pulse
from sosd_model.study.ber import TARGET_BER
from sosd_model.study.tally import jackknife
from sosd_tools.capture.opening import load_capture
from sosd_tools.capture.options import Options
from sosd_tools.capture.playback import Playback
from sosd_tools.capture.transmit import Transmission
from sosd_tools.channels import load_channel

DESIGN = {"block_size": 10, "search": "lookahead", "adc_bits": 4, "z_bits": 5, "llr_bits": 8}
RECEIVERS = FOUND, KNOWN, BEST_WINDOW = "all found", "known timing", "known timing, best window"

_GROUPS = 20


@dataclass(frozen=True)
class Trial:
    """One frame in a file."""

    frame: CodedFrame
    sent: Transmission
    path: Path

    def llr(self, receiver: str) -> Ints:
        sent, values, options = self.sent, DESIGN, Options(symbol_period=self.sent.period)
        if receiver != FOUND:
            start, window = self._best_window() if receiver == BEST_WINDOW else (0, None)
            values = DESIGN | ({"window": window} if window else {})
            offset = sent.offset + start
            options = Options(symbol_period=sent.period, offset=offset, noise=sent.gain, dc=0)
        capture = load_capture(self.path, values, options)
        llr = np.concatenate([records["llr"] for records in Playback(capture).records()])
        # The window may lie past the next multiple of the period, and an empty one then leads.
        early = max(round((sent.offset - capture.chosen["offset"]) / sent.period), 0)
        return np.pad(llr[early:], (0, sent.symbols))[: sent.symbols]

    def _best_window(self) -> tuple[int, int]:
        """Of every start and length, the one with the best SNR on the true pulse."""
        sent, parts = self.sent, 1 + self.sent.channel.baseband
        pulse = draw_pulse(sent.channel, sent.channel.window, np.random.default_rng(sent.seed))
        power = np.square(pulse * amplitude(sent.channel, sent.esn0_db or 0))
        before = np.append(0, power.cumsum())[::parts] / parts
        starts, ends = np.triu_indices(len(before), 1)
        energy = before[ends] - before[starts]
        best = np.argmax(energy**2 / (energy + (ends - starts) / DESIGN["block_size"]))
        return int(starts[best]), int(ends[best] - starts[best]) * parts


def trials(channel: Channel, esn0_db: float, frames: int, folder: Path) -> Iterator[Trial]:
    """The same bits, channels, offsets and noise at every Es/N0."""
    period = channel.window / (1 + channel.baseband) * 1.25 + 0.37
    for seed in range(frames):
        rng = np.random.default_rng([1, seed])
        frame = CodedFrame(channel, PAPER_CODE, 1, rng, rng)
        sent = Transmission(
            channel=channel,
            signs=frame.symbols,
            symbols=len(frame.symbols),
            period=period,
            offset=rng.uniform(0, period),
            esn0_db=esn0_db,
            gain=10 ** rng.uniform(-4, 4),
            seed=seed,
        )
        np.save(path := folder / "frame.npy", np.concatenate(list(sent.chunks())))
        yield Trial(frame, sent, path)


def _crossings(levels: list[float], errors: Floats) -> Floats:
    """By receiver, the Es/N0 of the target BER. `errors` is by level, frame and receiver."""
    slope, intercept = np.polyfit(levels, np.log(errors.mean(axis=1) / FRAME_BITS), 1)
    return (np.log(TARGET_BER) - intercept) / slope


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("channel", help="a model's name, or a file of measured responses")
    parser.add_argument("esn0", type=float, nargs=2, help="in dB, either side of a BER of 1e-3")
    parser.add_argument("--frames", type=int, default=200)
    args = parser.parse_args()
    channel = load_channel(args.channel)
    with tempfile.TemporaryDirectory() as folder:
        runs = (trials(channel, level, args.frames, Path(folder)) for level in args.esn0)
        errors = np.array(
            [[[t.frame.count_errors(t.llr(r)) for r in RECEIVERS] for t in run] for run in runs]
        )
    print(f"bit errors, by Es/N0 and receiver: {errors.sum(axis=1).tolist()}")
    group = np.arange(args.frames) % _GROUPS
    # The jackknife takes all frames, and then all but each group.
    subsets = [errors[:, group != n] for n in range(-1, _GROUPS)]
    if not all(subset.any(axis=1).all() for subset in subsets):
        parser.error("too few frames had errors; lower the Es/N0, or give more --frames")
    needed = np.array([_crossings(args.esn0, subset) for subset in subsets])
    for index, receiver in enumerate(RECEIVERS):
        loss = jackknife(needed[:, 0] - needed[:, index])
        print(
            f"{receiver}: needs {needed[0, index]:.2f} dB; finding costs {loss.value:+.2f} dB "
            f"({loss.low:+.2f} to {loss.high:+.2f})"
        )


if __name__ == "__main__":
    main()
