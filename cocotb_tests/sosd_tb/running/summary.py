"""Results gathered into the rows of a table, with a way to replay each row's first failure."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from sosd_model.files.cache import cache_folder
from sosd_model.settings import Design
from sosd_model.vectors.vector_set import vector_texts, write_vectors
from sosd_tb.running.runner import Result
from sosd_tb.scoring.scoreboard import Score


@dataclass
class Row:
    """`replay` holds the flags of `sosd sim` that run its first failed job again, if one failed."""

    name: str
    top: str
    design: Design
    harness: str | None
    pace: int | None
    score: Score = field(default_factory=Score)
    replay: list[str] | None = None
    heading: str = ""


class Summary:
    """It keeps totals only, so a run of any length fits."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, str, Design], Row] = {}
        self._stimuli: defaultdict[object, Counter[str]] = defaultdict(Counter)
        self.total = Score()

    @property
    def rows(self) -> list[Row]:
        return list(self._rows.values())

    @property
    def passed(self) -> bool:
        return self.total.cycles > 0 and not any(row.replay for row in self.rows)

    def add(self, result: Result) -> None:
        job = result.job
        key = (job.name, job.top, job.vectors.design)
        harness = job.harness if isinstance(job.harness, str | None) else job.harness.name
        row = self._rows.setdefault(key, Row(*key, harness, job.pace, heading=job.heading))
        row.score.add(result.score)
        self.total.add(result.score)
        # The same vectors on a second top are no new blocks.
        self._stimuli[job.name, row.design, job.vectors.layout.kind][job.top] += result.score.blocks
        self.total.blocks = sum(max(by_top.values()) for by_top in self._stimuli.values())
        if not result.passed and not row.replay:
            row.replay = _replay_flags(result)


def _replay_flags(result: Result) -> list[str]:
    """Vectors that were not read from a folder are saved in the cache."""
    job = result.job
    if not (folder := job.folder):
        folder = cache_folder("failures", *vector_texts(job.vectors).values())
        write_vectors(folder, job.vectors)
    bench = ["--bench", result.failed_bench, "--seed", job.seed]
    flags = ["--vectors", folder, "--top", job.top]
    flags += ["--harness", job.harness] * isinstance(job.harness, str)
    flags += ["--simulator", job.simulator] * (job.simulator != "verilator")
    return [str(word) for word in (*flags, *(["--paced", job.pace] if job.pace else bench))]
