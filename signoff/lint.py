"""Lints exported bundles."""

from collections.abc import Iterator

from signoff.bundles import exported, inspected
from signoff.run import Check, Run
from sosd_hdl.export.bundle import Bundle
from sosd_tb.running.bundle_checks import lint_bundle, parse_bundle

_SHOWN_LINES = 20


def check(run: Run) -> Iterator[Check]:
    """Verilator's -Wall is silent, with the bundle's waivers, and so is slang."""
    return run.map(_lint, inspected(run))


def _lint(run: Run, bundle: Bundle) -> Check:
    reports = [linter(exported(run, bundle), bundle) for linter in (lint_bundle, parse_bundle)]
    logs = [report.log for report in reports if not report.passed]
    return Check(bundle.name, not logs, "\n".join("".join(logs).splitlines()[:_SHOWN_LINES]))
