"""The compiled harness: millions of clocks a second. `harness.cpp` is the other end."""

import io
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from sosd_hdl.ports import Interface, Port
from sosd_hdl.tops import describe
from sosd_model.config import Config
from sosd_tb.building import processes
from sosd_tb.building.build import Main, SimulatorError
from sosd_tb.scoring.passes import CLOCK_NS, SETTLE_CLOCKS, SPARE_BEATS, Pass, Seen


def compiled_main(config: Config, top: str, optimised: bool) -> Main:
    def each(listed: Sequence[Port]) -> str:
        return " ".join(f"X({port.name})" for port in listed)

    interface = describe(config, top).interface
    macros = {
        "INPUT_BYTES": interface.source.lanes.total_bits // 8,
        "OUTPUT_BYTES": interface.sink.lanes.total_bits // 8,
        "PRIOR_BYTES": interface.prior.total_bits // 8 if interface.prior else 0,
        "SETTINGS(X)": each(interface.settings),
        "COUNTERS(X)": each(interface.readings),
        "SETTLE_CLOCKS": SETTLE_CLOCKS,
        "SPARE_BEATS": SPARE_BEATS,
    }
    return Main.of(Path(__file__).with_name("harness.cpp"), macros, "-O1" if optimised else "-O0")


def play(
    command: Sequence[str | Path], folder: Path, config: Config, top: str, passes: Sequence[Pass]
) -> list[Seen]:
    done = processes.run(command, folder, given=b"".join(_request(passes)))
    if done.returncode:
        said = processes.last_words(done.stderr + done.stdout[done.stdout.rfind(b"%Error") :][:300])
        raise SimulatorError(f"the simulator ended with status {done.returncode}: {said}")
    reply, interface = io.BytesIO(done.stdout), describe(config, top).interface
    seen, clocks = [], 0
    for _ in passes:
        # A pass also has one clock of reset, and one of stat_clear unless it was given up.
        seen.append(last := _read_pass(reply, interface, (clocks + 2) * CLOCK_NS))
        clocks += 1 + last.clocks + (not last.given_up)
    return seen


def _request(passes: Sequence[Pass]) -> Iterable[bytes]:
    yield _words(len(passes))
    for played in passes:
        yield _words(len(played.idles), *played.idles, len(played.stalls), *played.stalls)
        if played.priors is not None:
            yield _words(len(played.prior_idles), *played.prior_idles, played.priors.size)
            yield played.priors.tobytes()
        yield _words(len(played.steps))
        for step in played.steps:
            yield _words(*step.pins.values(), step.outputs, step.limit, len(step.tdata))
            yield np.column_stack([step.tdata, step.tlast]).tobytes()


def _words(*numbers: int) -> bytes:
    return np.array(numbers, "<i8").tobytes()


def _read_pass(reply: io.BytesIO, interface: Interface, start_ns: int) -> Seen:
    def words(count: int) -> list[int]:
        return [int(word) for word in np.frombuffer(reply.read(8 * count), "<i8")]

    count, clocks, held, unsteady, given_up = words(5)
    names = [port.name for port in interface.readings]
    counters, cleared = (dict(zip(names, words(len(names)), strict=True)) for _ in range(2))
    width = interface.sink.lanes.total_bits // 8
    beat = np.dtype([("tdata", "u1", (width,)), ("words", "<i8", (3,))])
    beats = np.frombuffer(reply.read(count * beat.itemsize), beat)
    tdata, (tuser, tlast, taken_at) = beats["tdata"], beats["words"].T
    progress = clocks, held, unsteady, bool(given_up)
    return Seen(tdata, tuser, tlast, taken_at, *progress, counters, cleared, start_ns)
