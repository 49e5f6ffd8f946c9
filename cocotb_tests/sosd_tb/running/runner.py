"""Runs vector sets on the RTL: build, play, score."""

import os
import shutil
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Final

from sosd_hdl.export.verilog import generate
from sosd_model.config import Config
from sosd_model.errors import InputError, one_of
from sosd_model.vectors.exchanges import PacketVectors
from sosd_model.vectors.vector_set import AnyVectors
from sosd_tb.building import processes
from sosd_tb.building.build import Rtl, SimulatorError, build, build_icarus
from sosd_tb.building.tools import SIMULATORS, find_tools
from sosd_tb.harnesses import compiled, cosim
from sosd_tb.scoring.choice import FrameScripts, scripts_for
from sosd_tb.scoring.scoreboard import MOST_MESSAGES, Score
from sosd_tb.scoring.script import BENCHES, HARNESSES, Pass, Seen
from sosd_tb.scoring.stages import logging_shell, stage_mismatches

#: A set that takes more clocks than this goes to the compiled harness, unless one is chosen.
MOST_COCOTB_CLOCKS: Final = 60_000


@dataclass(frozen=True)
class Job:
    """One vector set on one top.

    Attributes:
        name: What the table calls it. Jobs that share name, top and design share a row.
        harness: "cocotb" or "compiled". None chooses by the length of the set.
        pace: Instead of the benches, offer a beat every so many clocks. Needs "compiled".
        optimised: Spend time on the build to save it on a long run.
        rtl: Stands in for the generated Verilog, or adds flags for Verilator.
        plusargs: For the simulator, such as +verilator+coverage+file+/absolute/path.
        waves: The VCD file to write.
        folder: Where the vectors were read from, if they were.
        simulator: "verilator" or "icarus". Icarus has only the cocotb harness.
        payloads: What a receiver must give out as good, whatever its model does.
        by_stage: Compare a receiver's stages too, even if `rtl` is given.
    """

    name: str
    vectors: AnyVectors
    top: str
    seed: int = 0
    benches: Sequence[str] = BENCHES
    harness: str | None = None
    pace: int | None = None
    optimised: bool = False
    rtl: Rtl | None = None
    plusargs: Sequence[str] = ()
    waves: Path | None = None
    folder: Path | None = None
    simulator: str = "verilator"
    payloads: Sequence[bytes] | None = None
    by_stage: bool = False

    @property
    def packets(self) -> int:
        return self.vectors.packets if isinstance(self.vectors, PacketVectors) else 0


@dataclass(frozen=True)
class Result:
    """A job as it was run, and its score.

    The score counts the mismatches and cycles of every bench, and the rest from the first.
    `failed_bench` is the first with a mismatch.
    """

    job: Job
    score: Score
    failed_bench: str | None

    @property
    def passed(self) -> bool:
        return not self.score.mismatches and not self.score.held


@lru_cache(maxsize=4)
def generated(config: Config, top: str) -> Rtl:
    """The RTL as `sosd export` writes it."""
    return Rtl(generate(config, top, f"sosd_{top}"))


def run_job(job: Job) -> Result:
    return _run(_settled(job))


def run_jobs(jobs: Iterable[Job], workers: int | None = None) -> Iterator[Result]:
    """Results in order. Jobs are drawn only as workers come free, so a stream may be endless."""
    workers = workers or _cores()
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        try:
            for job in jobs:
                waiting.append(pool.submit(_run, _settled(job)))
                while waiting and (waiting[0].done() or len(waiting) > 2 * workers):
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        except BaseException:
            with processes.stopped():
                pool.shutdown(cancel_futures=True)
            raise


def observe(job: Job) -> Seen:
    """What comes out at full rate in the compiled harness, for those who want its timing."""
    job = _settled(replace(job, harness="compiled"))
    scripts = scripts_for(job.vectors, job.top, job.seed)
    passes = scripts.passes("steady")
    with _scratch() as folder:
        seen = _play_compiled(job, folder, passes)
    if (found := scripts.score(passes, seen)).mismatches:
        raise SimulatorError(f"the RTL differs from the model: {found.messages[0]}")
    return seen[0]


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, 8)


def _settled(job: Job) -> Job:
    """Check the job and fill in its choices. Amaranth is not for threads, so this comes first."""
    if job.top not in job.vectors.tops:
        raise InputError(f"{job.name} can drive {', '.join(job.vectors.tops)}, not {job.top}")
    work = scripts_for(job.vectors, job.top, job.seed).work
    if not job.benches or not (job.vectors.blocks or isinstance(job.vectors, PacketVectors)):
        raise InputError(f"{job.name} would compare nothing: it needs a bench and a block")
    if job.pace and isinstance(job.vectors, PacketVectors):
        raise InputError(f"a paced run is for the detector and the core, not --top {job.top}")
    one_of("simulator", job.simulator, SIMULATORS)
    if job.simulator == "icarus" and (job.pace or job.harness == "compiled"):
        raise InputError("paced runs and the compiled harness need Verilator, not Icarus")
    long = work > MOST_COCOTB_CLOCKS and job.simulator == "verilator"
    harness = job.harness or ("compiled" if long or job.pace else "cocotb")
    one_of("harness", harness, ["compiled"] if job.pace else HARNESSES)
    rtl = job.rtl or generated(job.vectors.design.config, job.top)
    # Other Verilog may lack the signals that the stages are known by.
    by_stage = job.by_stage or (job.top == "receiver" and job.rtl is None)
    if by_stage:
        shell = logging_shell(job.vectors.design.config, rtl.module)
        rtl = replace(rtl, verilog=rtl.verilog + shell)
    optimised = job.optimised or work > 10 * MOST_COCOTB_CLOCKS
    return replace(job, harness=harness, rtl=rtl, optimised=optimised, by_stage=by_stage)


def _run(job: Job) -> Result:
    benches = ["paced"] if job.pace else list(job.benches)
    try:
        with _scratch() as folder:
            scores = (_run_cocotb if job.harness == "cocotb" else _run_compiled)(job, folder)
            if job.by_stage:
                _compare_stages(job, folder, scores)
    except SimulatorError as error:
        return Result(job, Score(mismatches=1, messages=[str(error)]), benches[0])
    heard = [bytes.fromhex(payload) for payload, good in scores[0].received if good]
    if job.payloads is not None and heard != list(job.payloads):
        scores[0].fail(f"{list(job.payloads)} went in, and {heard} came out")
    total = replace(scores[0], held=scores[0].held if job.pace else 0)
    for later in scores[1:]:
        total.add(Score(mismatches=later.mismatches, cycles=later.cycles))
    failures = [(bench, s) for bench, s in zip(benches, scores, strict=True) if s.mismatches]
    failed_bench, first = failures[0] if failures else (None, Score())
    return Result(job, replace(total, messages=first.messages), failed_bench)


def _rtl(job: Job) -> Rtl:
    assert job.rtl is not None
    return replace(job.rtl, flags=(*job.rtl.flags, "--trace")) if job.waves else job.rtl


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="sosd-") as name:
        yield Path(name)


def _compare_stages(job: Job, folder: Path, scores: list[Score]) -> None:
    """A stage that differs is the cause of whatever follows, so it is named first."""
    assert isinstance(job.vectors, PacketVectors)
    scripts = scripts_for(job.vectors, job.top, job.seed)
    played = [
        (s, each) for b, s in zip(job.benches, scores, strict=True) for each in scripts.passes(b)
    ]
    messages = stage_mismatches(folder, job.vectors, [each for _, each in played])
    for (score, _), message in reversed([*zip(played, messages, strict=True)]):
        if message:
            score.mismatches += 1
            score.messages = [message, *score.messages][:MOST_MESSAGES]


def _run_cocotb(job: Job, folder: Path) -> list[Score]:
    rtl = _rtl(job)
    if job.simulator == "icarus":
        command = cosim.under_icarus(build_icarus(rtl, folder, job.waves is not None))
    else:
        command = [str(build(find_tools(), rtl, cosim.cocotb_main(rtl.module)))]
        command += ["--trace", "--trace-file", "waves.vcd"] if job.waves else []
    try:
        played = job.vectors, job.top, job.seed, job.benches
        return cosim.run_benches([*command, *job.plusargs], folder, rtl.module, *played)
    finally:
        if job.waves and (folder / "waves.vcd").exists():
            shutil.move(folder / "waves.vcd", job.waves)


def _run_compiled(job: Job, folder: Path) -> list[Score]:
    scripts = scripts_for(job.vectors, job.top, job.seed)
    if job.pace and isinstance(scripts, FrameScripts):
        benches = [scripts.paced(job.pace)]
    else:
        benches = [scripts.passes(bench) for bench in job.benches]
    seen = iter(_play_compiled(job, folder, [played for passes in benches for played in passes]))
    return [scripts.score(passes, [next(seen) for _ in passes]) for passes in benches]


def _play_compiled(job: Job, folder: Path, passes: list[Pass]) -> list[Seen]:
    config = job.vectors.design.config
    program = build(find_tools(), _rtl(job), compiled.compiled_main(config, job.top, job.optimised))
    command = [str(program), str(job.waves.absolute()) if job.waves else "", *job.plusargs]
    return compiled.play(command, folder, config, job.top, passes)
