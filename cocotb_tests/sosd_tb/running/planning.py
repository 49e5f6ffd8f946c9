"""From what a user asks of a simulation to its jobs."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from sosd_hdl.tops import TOPS, describe
from sosd_model.config import Config
from sosd_model.errors import InputError
from sosd_model.link.channels import MODELS, Channel
from sosd_model.settings import Design, default_top
from sosd_model.vectors.vector_set import Vectors
from sosd_tb.building.build import Rtl
from sosd_tb.running import plans
from sosd_tb.running.runner import Job
from sosd_tb.scoring.passes import Harness

_STREAM_BLOCKS, _PACED_BLOCKS, _PACKETS_A_LEVEL = 200, 500, 8


@dataclass(frozen=True)
class Request:
    """The input is the first that is given of `vectors`, `recorded` and `design`.

    With none of them, it is the default run. A design gets its corner cases, unless a channel, a
    length or a pace asks for waveforms. The last five attributes are those of a `Job`.

    Attributes:
        vectors: A folder that is a stored set, or that holds several.
        recorded: A capture, in parts.
        paced, pace: Offer the hardest inputs, a beat every `pace` clocks or as a radio would.
    """

    vectors: Path | None = None
    recorded: Iterable[Vectors] | None = None
    design: Design | None = None
    top: str | None = None
    channel: Channel | None = None
    esn0_db: Sequence[float] = ()
    blocks: int | None = None
    packets: int | None = None
    paced: bool = False
    pace: int | None = None
    seed: int = 0
    bench: str | None = None
    harness: str | Harness | None = None
    simulator: str = "verilator"
    rtl: Rtl | None = None


class Plan(NamedTuple):
    """The jobs, how many blocks they hold if that is known beforehand, and notes for the user."""

    jobs: Iterable[Job]
    blocks: int | None = None
    notes: Sequence[str] = ()


def plan(request: Request) -> Plan:
    chosen = _chosen(request)
    return chosen._replace(jobs=(_adjusted(job, request) for job in chosen.jobs))


def usual_tops(config: Config, stated: str | None) -> list[str]:
    """The stated top; or else the default one, after those of its parts that the design has."""
    top, tops = describe(config, stated or default_top(config.values())), []
    for part in () if stated else top.parts:
        with suppress(InputError):
            tops.append(describe(config, part).name)
    return [*tops, top.name]


def bounded(design: Design) -> tuple[Design, list[str]]:
    """`plans.bounded`, with a note if it made a difference."""
    limited = plans.bounded(design)
    note = f"Searches were held to {limited.settings.budget} nodes; --budget sets that."
    return limited, [note] * (limited != design)


def check_lengths(top: str, blocks: bool, packets: bool) -> None:
    """Refuse a length in a unit that this top does not have."""
    if packets and TOPS[top].unit != "packets":
        raise InputError("--packets is for a receiver, as in --preset radio; else use --blocks")
    if blocks and TOPS[top].unit != "blocks":
        raise InputError(f"--blocks and --paced are for the detector and the core, not --top {top}")


def _chosen(request: Request) -> Plan:
    design, tops = request.design, [request.top] if request.top else [*TOPS]
    if request.vectors:
        if not (jobs := plans.stored_jobs(request.vectors, tops)):
            raise InputError(f"{request.vectors} holds no set that can drive the {request.top}")
    elif request.recorded is not None:
        return Plan(plans.recorded_jobs(request.recorded, request.top))
    elif design is None:
        jobs = plans.matrix_jobs(request.seed, tops, request.simulator)
    else:
        tops = usual_tops(design.config, request.top)
        check_lengths(tops[-1], bool(request.blocks or request.paced), bool(request.packets))
        in_blocks = TOPS[tops[-1]].unit == "blocks"
        if in_blocks and (request.channel or request.esn0_db or request.blocks or request.paced):
            return _blocks(request, design, tops)
        if request.channel or request.esn0_db or request.packets:
            return _packets(request, design, tops[-1])
        jobs = plans.corner_jobs(design, request.seed, tops)
    return Plan(jobs, sum(job.vectors.blocks for job in jobs))


def _packets(request: Request, design: Design, top: str) -> Plan:
    if not TOPS[top].free_running:
        raise InputError(f"--channel, --esn0 and --packets are for the receiver, not --top {top}")
    channel, levels = request.channel, request.esn0_db
    channels = [channel] if channel else []
    if count := request.packets or _PACKETS_A_LEVEL * len(levels):
        return Plan(plans.stream_jobs(design, top, channels, levels, count, request.seed))
    return Plan(plans.corner_jobs(design, request.seed, [top], channel))


def _blocks(request: Request, design: Design, tops: list[str]) -> Plan:
    (design, notes), channel = bounded(design), request.channel or MODELS["cm2"]
    if request.paced:
        # A stated pace is that of the detector's rows, if there is a detector.
        tops = [top for top in tops if TOPS[top].exported or request.top]
        blocks = request.blocks or plans.affordable_blocks(design, _PACED_BLOCKS)
        runs = (
            plans.hardest_jobs(design, top, blocks, request.seed, channel)
            for top in (tops[:1] if request.pace else tops)
        )
        return Plan(chain.from_iterable(runs), None, notes)

    channels, levels = channel.split(), request.esn0_db or plans.ESN0_LADDER_DB
    each = plans.affordable_blocks(design, max(len(channels), _STREAM_BLOCKS))
    blocks = request.blocks or each * len(levels)
    if len(channels) > 1:
        carried = f"{min(blocks // len(levels), len(channels))} of the {len(channels)} responses"
        notes.append(f"Each Es/N0 carried {carried} in {channel.name}.")
    jobs = plans.stream_jobs(design, tops[-1], channels, levels, blocks, request.seed)
    return Plan(jobs, blocks, notes)


def _adjusted(job: Job, request: Request) -> Job:
    job = replace(
        job,
        seed=job.seed or request.seed,
        benches=[request.bench] if request.bench else job.benches,
        harness=request.harness or (job.harness if request.simulator == "verilator" else None),
        simulator=request.simulator,
        rtl=request.rtl,
    )
    return plans.paced(job, request.pace) if request.paced else job
