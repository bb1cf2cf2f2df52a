"""The part of a report that depends on what is studied: a stable region, or a beam's footprint."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from quasinv.cli.output import Facts, Rows
from quasinv.theory.invariant import AnyInvariant

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Part:
    invariant: AnyInvariant
    facts: Facts  # for --json
    linear: Rows  # printed before the detuning
    nonlinear: Rows  # printed after it
    findings: Rows  # printed after the invariant and its trusted amplitude
    draw: Callable[[Rows], Figure]  # takes all the rows of the report
