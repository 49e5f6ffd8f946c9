"""Run the generated RTL in a simulator, and compare it with the model bit for bit.

With no flags, this runs the golden vectors and fresh ones on a range of designs. With hardware
flags, --preset or --config, it runs waveforms and corner cases on that design. --channel, --esn0
and --blocks stream waveforms through it instead, and --capture your own recording. For a radio,
the top is the whole receiver, and --packets takes the place of --blocks.

As with cocotb's makefiles, SIM=icarus chooses the simulator, and WAVES=1 writes a VCD of every
run, to build/waves.
"""

import argparse
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from sosd_cli import board_flags
from sosd_cli.capture_flags import add_capture_option
from sosd_cli.channel_flags import add_channel_flags, channel_and_design, chosen_channel
from sosd_cli.design_flags import add_design_flags, design_values
from sosd_cli.flags import given, value_list
from sosd_cli.outcome import Outcome
from sosd_cli.recording import chosen_recording, chosen_top
from sosd_cli.sim_report import outcome
from sosd_hdl.tops import TOPS
from sosd_model.errors import InputError, one_of, whole_number
from sosd_model.files.atomic import replacing, require_replaceable
from sosd_model.link.waveform import checked_esn0
from sosd_model.settings import make_design
from sosd_tb.building.build import Rtl
from sosd_tb.building.tools import SIMULATORS, simulator_version
from sosd_tb.running.planning import Plan, Request, bounded, plan
from sosd_tb.running.runner import Job, Result, run_job, run_jobs
from sosd_tb.running.summary import Summary
from sosd_tb.scoring.script import BENCHES, HARNESSES

EXAMPLE = "sosd sim --block-size 5 --adc-bits 3\n  sosd sim --preset fast --blocks 100000"

_AT_RADIO_PACE = object()
_WAVES_FOLDER = Path("build/waves")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--top", choices=TOPS, help="default: acr, detector and core; for a radio, receiver")
    add("--seed", type=int, default=0, metavar="N", help="for stimuli and stalls (default 0)")
    add("--vectors", type=Path, metavar="DIR", help="play a stored set, or a folder of sets")
    add_channel_flags(parser)
    parser.set_defaults(channel=None)
    add("--esn0", type=value_list, metavar="DB", help="such as 5:7:0.5 (default: noise, 3,6,10,16)")
    add("--blocks", type=int, metavar="N", help="the length of the stream, over all Es/N0")
    add("--packets", type=int, metavar="N", help="the same for a receiver, over every corner case")
    add(
        "--paced",
        type=int,
        nargs="?",
        const=_AT_RADIO_PACE,
        metavar="N",
        help="offer noise and ties, a beat every N clocks (default: as a radio would), "
        "and fail if one has to wait",
    )
    add("--harness", choices=HARNESSES, help="default: cocotb, and compiled for long runs")
    add("--simulator", choices=SIMULATORS, help="default: $SIM, or else verilator")
    add("--bench", choices=BENCHES, help="only this bench (default: all)")
    add("--verilog", type=Path, metavar="FILE", help="simulate this file as --top instead")
    add("--waves", type=Path, metavar="FILE", help="write a VCD; needs one set on one top")
    add("--jobs", type=int, metavar="N", help="simulations at once (default: one a core)")
    board_flags.add_port_flags(parser, "play the same tests")
    add_design_flags(parser)
    add_capture_option(parser, "stream these samples or z rows, as `sosd detect` reads them")


def run(args: argparse.Namespace) -> Outcome:
    _check_flags(args)
    rtl = args.verilog and Rtl(args.verilog.read_text("utf-8-sig", errors="replace"))
    with ExitStack() as stack:
        if connection := stack.enter_context(board_flags.connected(args, rtl)):
            board_flags.prepare_sim(args, connection)
        real = connection and connection.real
        simulator = (
            f"{real.image.board} at {real.name}" if real else simulator_version(args.simulator)
        )
        planned = _plan(args, rtl)
        jobs, blocks, notes = iter(planned.jobs), planned.blocks, [*planned.notes]
        if connection:
            jobs = board_flags.jobs_on(connection, jobs, notes)
        elif args.waves:
            jobs = iter([_traced(_only(jobs), args.waves, stack)])
            notes.append(f"The waveform is in {args.waves}.")
        elif os.environ.get("WAVES", "").lower() in ("1", "yes", "y", "on", "true", "enable"):
            jobs = (_traced(job, _waves_file(n, job), stack) for n, job in enumerate(jobs, start=1))
            notes.append(f"The waveforms are in {_WAVES_FOLDER}.")
        # A board plays in this thread, so that Ctrl-C stops it at once.
        summary = _summarised(
            map(run_job, jobs) if connection else run_jobs(jobs, args.jobs), blocks
        )
    return outcome(summary, notes, args.verilog, simulator)


def _check_flags(args: argparse.Namespace) -> None:
    args.simulator = args.simulator or os.environ.get("SIM", "").lower() or SIMULATORS[0]
    one_of("SIM", args.simulator, SIMULATORS)
    whole_number("--seed", args.seed, 0)
    for name in ("blocks", "packets", "jobs", "paced"):
        if getattr(args, name) not in (None, _AT_RADIO_PACE):
            whole_number(f"--{name}", getattr(args, name), 1, 1 << 20 if name == "paced" else None)
    for level in args.esn0 or ():
        checked_esn0(level)
    if args.vectors and (_streams(args) or args.capture or design_values(args)):
        raise InputError("--vectors brings its own design and input; drop the flags that set them")
    if args.capture and (args.channel is not None or args.esn0 or args.packets):
        raise InputError("--capture brings its own input; drop --channel, --esn0 and --packets")
    if args.paced and (args.esn0 or args.bench or args.harness == "cocotb"):
        raise InputError("--paced does not go with --esn0, --bench or --harness cocotb")
    if args.verilog and not args.top:
        raise InputError("--verilog needs --top, to say which ports the file has")
    if "port" in args and (args.paced or args.harness or args.waves or args.simulator == "icarus"):
        raise InputError("--port does not go with --paced, --harness, --waves or Icarus")
    if args.waves:
        require_replaceable(args.waves, _is_vcd)


def _streams(args: argparse.Namespace) -> bool:
    return args.channel is not None or bool(args.esn0 or args.blocks or args.packets)


def _waves_file(number: int, job: Job) -> Path:
    return _WAVES_FOLDER / re.sub(r"[^\w.]+", "-", f"{number:02} {job.name} {job.top}.vcd")


def _traced(job: Job, path: Path, stack: ExitStack) -> Job:
    require_replaceable(path, _is_vcd)
    scratch = stack.enter_context(replacing(path))
    scratch.touch()
    return replace(job, waves=scratch)


def _is_vcd(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(re.search(rb"\$version\s+(Generated by VerilatedVcd|Icarus)", file.read(128)))


def _plan(args: argparse.Namespace, rtl: Rtl | None) -> Plan:
    as_typed = ("vectors", "top", "blocks", "packets", "seed", "bench", "harness", "simulator")
    request = Request(
        **given(args, as_typed),
        esn0_db=args.esn0 or (),
        paced=bool(args.paced),
        pace=None if args.paced is _AT_RADIO_PACE else args.paced,
        rtl=rtl,
    )
    if recording := chosen_recording(args):
        design, notes = bounded(recording.design)
        jobs = plan(replace(request, recorded=recording.parts(design))).jobs
        return Plan(jobs, recording.blocks, [*recording.notes, *notes])
    in_blocks = TOPS[chosen_top(args)].unit == "blocks"
    if args.channel is not None and in_blocks:
        channel, design = channel_and_design(args)
        return plan(replace(request, design=design, channel=channel))
    if args.channel is not None:
        request = replace(request, channel=chosen_channel(args))
    if design_values(args) or _streams(args) or args.paced or args.verilog or not in_blocks:
        request = replace(request, design=make_design(design_values(args)))
    return plan(request)


def _only(jobs: Iterator[Job]) -> Job:
    first = next(jobs)
    if next(jobs, None):
        raise InputError("--waves needs one set on one top; give --top, and a design or --vectors")
    return first


def _summarised(results: Iterator[Result], blocks: int | None) -> Summary:
    summary = Summary()
    # A log gets a sign of life now and then, and a terminal gets one at once.
    pause = 0 if sys.stderr.isatty() else 30
    with tqdm(
        desc="simulating", total=blocks, unit="", delay=pause, mininterval=pause, leave=False
    ) as bar:
        for result in results:
            summary.add(result)
            bar.set_postfix(mismatches=summary.total.mismatches, refresh=False)
            bar.update(result.job.vectors.blocks or (0 if blocks else result.score.packets))
    return summary
