"""Plays the vectors on each fault, and scores them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from signoff.model_checker import find_abc
from signoff.mutation.equivalence import Verdict, verdicts
from signoff.mutation.mutants import mutant, plant
from signoff.run import Check, Run
from signoff.subjects import SUBJECTS, Subject
from sosd_hdl.tops import ports
from sosd_model.errors import ToolError
from sosd_tb.running.runner import run_jobs

_FAULTS_A_SUBJECT = 60
_LEAST_SCORE = 0.95


@dataclass(frozen=True)
class Tally:
    """How many faults the vectors caught, and a verdict on each of the others."""

    caught: int
    survivors: dict[str, Verdict]

    def score(self, *counted: Verdict) -> float:
        """The share caught, if survivors with these verdicts count as misses."""
        return self.caught / (self.caught + sum(v in counted for v in self.survivors.values()))

    def __str__(self) -> str:
        counts = Counter(self.survivors.values())
        others = "".join(f", {counts[verdict]} {verdict}" for verdict in Verdict if counts[verdict])
        return f"{self.caught + len(self.survivors)} faults: {self.caught} caught{others}"


def check(run: Run) -> Iterator[Check]:
    """The vectors catch 95 % of the seeded faults that change behaviour."""
    find_abc()
    subjects = SUBJECTS[:1] if run.quick else SUBJECTS
    tallies = list(run.map(tally_faults, subjects))
    total = Tally(
        sum(tally.caught for tally in tallies),
        {name: verdict for tally in tallies for name, verdict in tally.survivors.items()},
    )
    score = total.score(Verdict.SHOWS)
    worst = total.score(Verdict.SHOWS, Verdict.UNSEEN, Verdict.UNDECIDED)
    lines = [
        f"{score:.1%} caught of those seen to change behaviour",
        f"{worst:.1%} if every unseen or undecided fault counts as missed",
        f"in all, {total}",
        *(f"{subject.name}, {tally}" for subject, tally in zip(subjects, tallies, strict=True)),
        *(f"{verdict}: {name}" for name, verdict in total.survivors.items()),
    ]
    yield Check(f"seed {run.seed}", score >= _LEAST_SCORE, "\n".join(lines))


def tally_faults(run: Run, subject: Subject, count: int = _FAULTS_A_SUBJECT) -> Tally:
    folder, vectors = run.subfolder("mutation", subject.name), subject.vectors()
    config = vectors.design.config
    faults = plant(folder, config, subject.top, count, run.seed)
    rtl = mutant(folder, config, subject.top)
    jobs = (subject.job(vectors, rtl, f"+fault={number}") for number in range(count + 1))
    sound, *results = run_jobs((replace(job, optimised=True) for job in jobs), workers=1)
    if not sound.passed:
        raise ToolError(f"{subject.name} fails with no fault active: {sound.score.messages[0]}")

    missed = [fault for fault, result in zip(faults, results, strict=True) if result.passed]
    names = [f"{subject.name} {fault.number}, {fault}" for fault in missed]
    judged = verdicts(folder, ports(config, subject.top), missed)
    return Tally(count - len(missed), dict(zip(names, judged, strict=True)))
