"""Lints exported bundles."""

from collections.abc import Iterator

from signoff.bundles import exported, inspected
from signoff.run import Check, Run
from sosd_hdl.export.bundle import Bundle
from sosd_tb.running.bundle_checks import lint_bundle

_SHOWN_LINES = 20


def check(run: Run) -> Iterator[Check]:
    """Verilator's -Wall is silent, with the bundle's waivers."""
    return run.map(_lint, inspected(run))


def _lint(run: Run, bundle: Bundle) -> Check:
    report = lint_bundle(exported(run, bundle), bundle)
    warnings = [] if report.passed else report.log.splitlines()[:_SHOWN_LINES]
    return Check(bundle.name, report.passed, "\n".join(warnings))
