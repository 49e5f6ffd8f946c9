"""Runs vector sets on the RTL: build, play, score."""

import shutil
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Final

from sosd_hdl.export.verilog import generate
from sosd_hdl.tops import describe, driven_by
from sosd_hdl.tops.description import Description
from sosd_model.config import Config
from sosd_model.errors import InputError, ToolError, one_of
from sosd_model.study.workers import usable_cores
from sosd_model.vectors.vector_set import Vectors
from sosd_tb.building import processes
from sosd_tb.building.build import Rtl, SimulatorError, build, build_icarus
from sosd_tb.building.tools import SIMULATORS, find_tools
from sosd_tb.harnesses import compiled, cosim
from sosd_tb.scoring.passes import CLOCK_NS, Harness, Pass, Seen
from sosd_tb.scoring.scoreboard import MOST_MESSAGES, Score, score
from sosd_tb.scoring.script import BENCHES, HARNESSES, Scripts
from sosd_tb.scoring.stages import FIRST_TO_DIFFER, logging_shell, stage_mismatches

#: A set that takes more clocks than this goes to the compiled harness, unless one is chosen.
MOST_COCOTB_CLOCKS: Final = 60_000


@dataclass(frozen=True)
class Job:
    """One vector set on one top.

    Attributes:
        name: What the table calls it. Jobs that share name, top and design share a row.
        harness: "cocotb", "compiled", or a `Harness` that holds the design already. None chooses
            by the length of the set.
        pace: Instead of the benches, offer a beat every so many clocks. Needs "compiled".
        optimised: Spend time on the build to save it on a long run.
        rtl: Stands in for the generated Verilog, or adds flags for Verilator.
        plusargs: For the simulator, such as +verilator+coverage+file+/absolute/path.
        waves: The VCD file to write.
        folder: Where the vectors were read from, if they were.
        simulator: "verilator" or "icarus". Icarus has only the cocotb harness.
        payloads: What a receiver must give out as good, whatever its model does.
        by_stage: Compare the top's inner stages too. A generated receiver always does.
        diagnose: After a failure, run again by stage, to name the first circuit that differs.
        heading: The title of the table that it belongs to.
    """

    name: str
    vectors: Vectors
    top: str
    seed: int = 0
    benches: Sequence[str] = BENCHES
    harness: str | Harness | None = None
    pace: int | None = None
    optimised: bool = False
    rtl: Rtl | None = None
    plusargs: Sequence[str] = ()
    waves: Path | None = None
    folder: Path | None = None
    simulator: str = "verilator"
    payloads: Sequence[bytes] | None = None
    by_stage: bool = False
    diagnose: bool = True
    heading: str = ""

    @property
    def config(self) -> Config:
        return self.vectors.design.config

    @property
    def described(self) -> Description:
        return describe(self.config, self.top)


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
    return _run(_with_choices(job))


def run_jobs(jobs: Iterable[Job], workers: int | None = None) -> Iterator[Result]:
    """Results in order. Jobs are drawn only as workers come free, so a stream may be endless."""
    workers = workers or min(usable_cores(), 8)
    waiting: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        try:
            for job in jobs:
                waiting.append(pool.submit(_run, _with_choices(job)))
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
    job = _with_choices(replace(job, harness="compiled"))
    passes = Scripts(job.vectors, job.top, job.seed).passes("steady")
    with processes.scratch() as folder:
        seen = _play(job, folder, passes)
    if (found := score(job.config, job.top, passes, seen)).mismatches:
        raise SimulatorError(f"the RTL differs from the model: {found.messages[0]}")
    return seen[0]


def _with_choices(job: Job) -> Job:
    """Check the job and fill in its choices. Amaranth is not for threads, so this comes first."""
    if job.top not in (tops := driven_by(job.vectors)):
        raise InputError(f"{job.name} can drive {', '.join(tops)}, not {job.top}")
    scripts = Scripts(job.vectors, job.top, job.seed)
    if not job.benches or not (job.vectors.blocks or scripts.top.unit != "blocks"):
        raise InputError(f"{job.name} would compare nothing: it needs a bench and a block")
    if job.pace and scripts.top.unit != "blocks":
        raise InputError(f"a paced run is for the detector and the core, not --top {job.top}")
    if not isinstance(job.harness, str | None):
        playable = [bench for bench in job.benches if bench in job.harness.benches]
        if job.pace or job.waves or job.rtl or not playable:
            benches = ", ".join(job.harness.benches)
            raise InputError(
                f"the {job.harness.name} harness plays only {benches}, on the design that it "
                "holds, with no pace and no waveform"
            )
        return replace(job, benches=playable, by_stage=False, diagnose=False)
    one_of("simulator", job.simulator, SIMULATORS)
    if job.simulator == "icarus" and (job.pace or job.harness == "compiled"):
        raise InputError("paced runs and the compiled harness need Verilator, not Icarus")
    long = scripts.work > MOST_COCOTB_CLOCKS and job.simulator == "verilator"
    harness = job.harness or ("compiled" if long or job.pace else "cocotb")
    one_of("harness", harness, ["compiled"] if job.pace else HARNESSES)
    rtl = job.rtl or generated(job.config, job.top)
    # Other Verilog may lack the signals that the stages are known by.
    by_stage = job.by_stage or (scripts.top.free_running and job.rtl is None)
    optimised = job.optimised or scripts.work > 10 * MOST_COCOTB_CLOCKS
    return replace(job, harness=harness, rtl=rtl, optimised=optimised, by_stage=by_stage)


def _run(job: Job) -> Result:
    benches = ["paced"] if job.pace else list(job.benches)
    try:
        with processes.scratch() as folder:
            scores = _scores(job, folder)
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
    if failed_bench and job.diagnose and job.described.stages():
        first.messages[0] += _first_to_differ(job, failed_bench, first.messages[0])
    return Result(job, replace(total, messages=first.messages), failed_bench)


def _first_to_differ(job: Job, bench: str, message: str) -> str:
    """A line that names the first circuit to differ, if `message` is about a beat at the ports."""
    if not message.startswith("frame") or FIRST_TO_DIFFER in message:
        return ""
    try:
        # Logging the stages is too slow for every run, so the failed bench is played again.
        again = replace(job, benches=[bench], by_stage=True, diagnose=False, waves=None)
        found = message if job.by_stage else "".join(_run(again).score.messages[:1])
    except ToolError:
        return "\n  the stages could not be compared: this Verilog lacks their signals"
    last = f"{FIRST_TO_DIFFER} {job.described.last_stage!r}"
    return f"\n  {found if FIRST_TO_DIFFER in found else last}"


def _rtl(job: Job) -> Rtl:
    assert job.rtl is not None
    top = job.described
    shell = logging_shell(top, job.rtl.module) if job.by_stage else ""
    return Rtl(job.rtl.verilog + shell, (*job.rtl.flags, *["--trace"] * bool(job.waves)))


def _passes(job: Job) -> list[list[Pass]]:
    """Those of each bench."""
    scripts = Scripts(job.vectors, job.top, job.seed)
    return [scripts.paced(job.pace)] if job.pace else [*map(scripts.passes, job.benches)]


def _compare_stages(job: Job, folder: Path, scores: list[Score]) -> None:
    """A stage that differs is the cause of whatever follows, so it is named first."""
    top, design = job.described, job.vectors.design
    played = [(s, each) for s, passes in zip(scores, _passes(job), strict=True) for each in passes]
    messages = stage_mismatches(folder, top, design, [each for _, each in played])
    for (bench, _), message in reversed([*zip(played, messages, strict=True)]):
        if message:
            bench.mismatches += 1
            bench.messages = [message, *bench.messages][:MOST_MESSAGES]


def _run_cocotb(job: Job, folder: Path) -> list[Score]:
    rtl = _rtl(job)
    if job.simulator == "icarus":
        command = cosim.under_icarus(build_icarus(rtl, folder, job.waves is not None))
    else:
        command = [str(build(find_tools(), rtl, cosim.cocotb_main(rtl.module)))]
        command += ["--trace", "--trace-file", "waves.vcd"] if job.waves else []
    try:
        played = job.vectors, job.top, job.seed, job.benches, bool(job.waves)
        return cosim.run_benches([*command, *job.plusargs], folder, rtl.module, *played)
    finally:
        if job.waves and (folder / "waves.vcd").exists():
            shutil.move(folder / "waves.vcd", job.waves)


def _scores(job: Job, folder: Path) -> list[Score]:
    """One for each bench. The cocotb tests call the scoreboard from inside the simulator."""
    if job.harness == "cocotb":
        return _run_cocotb(job, folder)
    benches = _passes(job)
    every = iter(_play(job, folder, [each for passes in benches for each in passes]))
    scores = []
    for passes in benches:
        seen = [next(every) for _ in passes]
        # If this run writes no VCD, times are those of a replay, which plays this bench alone.
        origin_ns = 0 if job.waves else (seen[0].start_ns or 0) - 2 * CLOCK_NS
        scores.append(score(job.config, job.top, passes, [s.since(origin_ns) for s in seen]))
    return scores


def _play(job: Job, folder: Path, passes: Sequence[Pass]) -> list[Seen]:
    """On the job's own harness, or else on the compiled one."""
    if not isinstance(job.harness, str | None):
        return job.harness.play(job.described, passes)
    main = compiled.compiled_main(job.config, job.top, job.optimised)
    program, waves = build(find_tools(), _rtl(job), main), job.waves and job.waves.absolute()
    return compiled.play([program, waves or "", *job.plusargs], folder, job.config, job.top, passes)
