"""The frame, Viterbi decoder, search and reception, on one core. Peers must agree with us."""

import io
import itertools
import json
import tempfile
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from peers import Libfec, MatrixDetector
from timing import Row, cpu_seconds

from sosd_cli.main import main
from sosd_model import detect, make_design
from sosd_model.fixed.acr import model as acr
from sosd_model.link.code import PAPER_CODE
from sosd_model.link.frame import FRAME_BITS
from sosd_model.link.llr_scale import clip_for
from sosd_model.link.receiver import Receiver
from sosd_model.presets import PRESETS
from sosd_model.study.simulator import Link, Point, Simulator, draw_frame
from sosd_tools.channels import load_channel

_NOISE_SAMPLES = 600_000
_FRAMES = 20


def whole_frame() -> Iterator[Row]:
    rng, streams = np.random.default_rng(0), itertools.count()
    point = Point(Link(Receiver(make_design(block_size=10), llr_max=10)), 5.5)

    def draw_noise() -> None:
        for _ in range(_FRAMES):
            rng.standard_normal(_NOISE_SAMPLES, dtype=np.float32)

    with Simulator(jobs=1) as simulator:
        ours, theirs = cpu_seconds(
            lambda: simulator.run({point: _FRAMES}, next(streams)), draw_noise, rounds=15
        )
    yield Row(
        "A bit-true frame, L = 10, the paper's search",
        f"{ours / _FRAMES * 1e3:.2f} ms",
        f"{theirs / _FRAMES * 1e3:.2f} ms for NumPy to draw its noise",
        theirs / ours,
        1,
    )


def sliding_frames() -> Iterator[Row]:
    names, streams = ("fast", "trellis", "feedback"), itertools.count()
    # Each near the SNR that it needs, where a study spends its time.
    points = [
        Point(Link(Receiver(make_design(PRESETS[name]))), esn0_db)
        for name, esn0_db in zip(names, (5.75, 5.0, 2.75), strict=True)
    ]
    with Simulator(jobs=1) as simulator:

        def run(point: Point) -> None:
            simulator.run({point: _FRAMES}, next(streams))

        fast, *others = cpu_seconds(*(partial(run, point) for point in points), rounds=15)
    for name, seconds in zip(names[1:], others, strict=True):
        times = f"{seconds / _FRAMES * 1e3:.2f} ms", f"{fast / _FRAMES * 1e3:.2f} ms with `fast`"
        yield Row(f"A bit-true frame with `{name}`", *times, fast / seconds, 1)


def viterbi() -> Iterator[Row | str]:
    try:
        libfec = Libfec(FRAME_BITS)
    except FileNotFoundError as error:
        yield f"| Viterbi, 64 states | not measured | {error} | | 1 or more | |"
        return
    rng = np.random.default_rng(0)
    frames = [rng.integers(0, 2, FRAME_BITS) for _ in range(100)]
    llrs = [rng.normal(1 - 2 * PAPER_CODE.encode(bits), 0.5) for bits in frames]
    softs = [np.clip(127.5 - 40 * llr, 0, 255).astype(np.uint8).tobytes() for llr in llrs]
    for bits, llr, soft in zip(frames, llrs, softs, strict=True):
        np.testing.assert_array_equal(PAPER_CODE.decode(llr), bits)
        assert libfec.decode(soft) == np.packbits(bits).tobytes()
    ours, theirs = cpu_seconds(
        lambda: [*map(PAPER_CODE.decode, llrs)], lambda: [*map(libfec.decode, softs)], rounds=25
    )
    megabits = len(frames) * FRAME_BITS / 1e6
    speeds = f"{megabits / ours:.1f} Mb/s", f"{megabits / theirs:.1f} Mb/s for libfec"
    yield Row("Viterbi, 64 states", *speeds, theirs / ours, 1)


def searches() -> Iterator[Row]:
    yield from _search(size=10, esn0_db=5.5, frames=40, target=1.5)
    yield from _search(size=15, esn0_db=5.0, frames=6, target=15)


def _search(size: int, esn0_db: float, frames: int, target: float) -> Iterator[Row]:
    design = make_design(block_size=size, z_bits=8, llr_bits=16, search="lookahead")
    config, settings, channel = design.config, design.settings, load_channel("cm2")
    clip, matrix = clip_for(10, design, channel.coloured), MatrixDetector(size)
    inputs = []
    for number in range(frames):
        frame = draw_frame(channel, 0, 0, number, Link(Receiver(design)))
        sums = frame.accumulate(esn0_db, config, settings.adc_step).astype(np.int64)
        z = acr.scale(sums, config, settings.z_gain, settings.z_shift).z
        inputs.append(z[: len(z) // size * size])
    assert clip is not None
    for peer in (matrix.plain, matrix.folded):
        expected = np.clip(peer(inputs[0]), -clip, clip)
        np.testing.assert_array_equal(detect(inputs[0], config, clip).llr, expected)

    ours, plain, folded = cpu_seconds(
        lambda: [detect(z, config, clip) for z in inputs],
        lambda: [*map(matrix.plain, inputs)],
        lambda: [*map(matrix.folded, inputs)],
        rounds=7,
    )
    per_block = 1e6 * size / sum(map(len, inputs))
    what, speed = f"Look-ahead search, L = {size}", f"{ours * per_block:.1f} µs a block"
    yield Row(
        what, speed, f"{plain * per_block:.1f} µs for the matrix product", plain / ours, target
    )
    yield Row(what, speed, f"{folded * per_block:.1f} µs with folded maxima", folded / ours, None)


def sdr_reception() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for traffic, flags, count in (
        ("packets back to back", "--packets 80 --gap 64:320", 80),
        ("noise alone", "--packets 0 --gap 240000", 0),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "air.cs16")
            _sosd(f"transmit --preset radio-sdr --esn0 10 --ppm -40:40 {flags} --out", str(path))
            content = path.read_bytes()
        samples = len(content) // 4

        def receive(content: bytes = content, count: int = count) -> None:
            with mock.patch("sys.stdin", io.TextIOWrapper(io.BytesIO(content))):
                assert _sosd("receive - --preset radio-sdr --raw-type cs16")["good"] == count

        draw = partial(rng.standard_normal, 2 * samples, dtype=np.float32)
        ours, theirs = cpu_seconds(receive, draw, rounds=9)
        yield Row(
            f"`sosd receive -` with `radio-sdr`, {traffic}",
            f"{samples / ours / 1e6:.1f} MS/s",
            f"{samples / theirs / 1e6:.1f} MS/s for NumPy to draw complex noise",
            theirs / ours,
            0.6,
        )


def _sosd(line: str, *more: str) -> dict[str, Any]:
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()):
        main([*line.split(), *more, "--json"])
    return json.loads(printed.getvalue())


BENCHMARKS = whole_frame, sliding_frames, viterbi, searches, sdr_reception
