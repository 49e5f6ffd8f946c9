"""The compiled harness: millions of clocks a second. `harness.cpp` is the other end."""

import io
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path

import numpy as np

from sosd_hdl import ports
from sosd_model.config import Config
from sosd_tb.building import processes
from sosd_tb.building.build import Main, SimulatorError
from sosd_tb.scoring.script import SETTLE_CLOCKS, Pass, Seen, watched_ports

# A design that floods its output is given up after this many beats more than were awaited.
_SPARE_BEATS = 1 << 12


def compiled_main(config: Config, top: str, optimised: bool) -> Main:
    def each(listed: list[ports.Port]) -> str:
        return " ".join(f"X({port.name})" for port in listed)

    macros = {
        "INPUT_BYTES": ports.input_lanes(config, top).total_bits // 8,
        "OUTPUT_BYTES": ports.output_lanes(config, top).total_bits // 8,
        "SETTINGS(X)": each(ports.setting_ports(config, top)),
        "COUNTERS(X)": each(watched_ports(config, top)),
        "SETTLE_CLOCKS": SETTLE_CLOCKS,
        "SPARE_BEATS": _SPARE_BEATS,
    }
    head = "".join(f"#define {name} {value}\n" for name, value in macros.items())
    body = (resources.files("sosd_tb.harnesses") / "harness.cpp").read_text(encoding="utf-8")
    return Main(head + body, "-O1" if optimised else "-O0")


def play(
    command: Sequence[str | Path], folder: Path, config: Config, top: str, passes: list[Pass]
) -> list[Seen]:
    done = processes.run(command, folder, given=b"".join(_request(passes)))
    if done.returncode:
        said = processes.last_words(done.stderr + done.stdout[done.stdout.rfind(b"%Error") :][:300])
        raise SimulatorError(f"the simulator ended with status {done.returncode}: {said}")
    reply = io.BytesIO(done.stdout)
    return [_read_pass(reply, config, top) for _ in passes]


def _request(passes: list[Pass]) -> Iterable[bytes]:
    yield _words(len(passes))
    for played in passes:
        yield _words(len(played.idles), *played.idles, len(played.stalls), *played.stalls)
        yield _words(len(played.steps))
        for step in played.steps:
            yield _words(*step.pins.values(), step.outputs, step.limit, len(step.tdata))
            yield np.column_stack([step.tdata, step.tlast]).tobytes()


def _words(*numbers: int) -> bytes:
    return np.array(numbers, "<i8").tobytes()


def _read_pass(reply: io.BytesIO, config: Config, top: str) -> Seen:
    def words(count: int) -> list[int]:
        return [int(word) for word in np.frombuffer(reply.read(8 * count), "<i8")]

    count, clocks, held, unsteady, given_up = words(5)
    names = [port.name for port in watched_ports(config, top)]
    counters, cleared = (dict(zip(names, words(len(names)), strict=True)) for _ in range(2))
    width = ports.output_lanes(config, top).total_bits // 8
    beat = np.dtype([("tdata", "u1", (width,)), ("words", "<i8", (3,))])
    beats = np.frombuffer(reply.read(count * beat.itemsize), beat)
    tuser, tlast, taken_at = beats["words"].T
    return Seen(
        beats["tdata"],
        tuser,
        tlast,
        taken_at,
        clocks,
        held,
        unsteady,
        bool(given_up),
        counters,
        cleared,
    )
