"""The part of a report that depends on what is studied: a stable region, or a beam's footprint."""

from collections.abc import Callable
from dataclasses import dataclass

from quasinv.cli.output import Facts, Rows
from quasinv.reporting.report import Report
from quasinv.theory.invariant import AnyInvariant


@dataclass(frozen=True)
class Part:
    invariant: AnyInvariant
    facts: Facts  # for --json
    linear: Rows  # printed before the detuning
    nonlinear: Rows  # printed after it
    findings: Rows  # printed after the invariant and its trusted amplitude
    page: Callable[[Rows], Report]  # takes all the rows of the report
