"""A compile in words, for the terminal and the page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.format import duration, percent, plural, si
from ...node.figures import ranges_of
from ...policies.problem import Problem
from ...report.page import Stat
from ...simulate.score import Score
from ..choice import choice_notes
from ..study import Candidate
from .findings import Findings
from .verdict import delivery_stats, score_stats

_SHORT_TRAINING_DAYS = 10
# The sag is stated for a cold hour: this share of the slots are colder.
_COLD_SHARE = 0.05
# Doubt about the sag is worth a note from this share of the store.
_NOTABLE_DOUBT = 0.08


@dataclass(frozen=True, eq=False)
class ReportData:
    """What is said of a compile. The first of the `candidates` is the one that was emitted."""

    candidates: Sequence[Candidate]
    findings: Findings
    quantisation_loss: float
    flash_bytes: Mapping[str, int]
    ram_bytes: Mapping[str, int]
    storage_shortfall: float
    board_warnings: Sequence[str]
    stress: Mapping[str, Score]

    @property
    def best(self) -> Candidate:
        return self.candidates[0]

    @property
    def notes(self) -> list[str]:
        notes = [*self.findings.notes, *choice_notes(self.candidates), *self._sag_notes]
        worst = self.stress.get("worst_parts")
        if worst and worst.brownouts > self.best.run.brownouts:
            notes.append(
                "The verdict is for typical parts. With every figure at its worst, at the end of the store's life, "
                f"the node has {plural(worst.brownouts, 'brown-out')}."
            )
        return notes

    @property
    def _sag_notes(self) -> list[str]:
        """What doubt about the sag costs, if that is much of the store and the node has work left undone."""
        problem = self.best.study.problem
        plant = problem.plant
        found = self.findings.on_trace
        if plant.physics is None or (found.delivery.wanted_rate and found.advice is None):
            return []
        celsius = float(np.quantile(problem.light.temperatures, _COLD_SHARE))
        typical = float(plant.physics.sag_v(plant.physics.task_amps, celsius))
        told = celsius if plant.thermometer else problem.guard.coldest
        worst = float(problem.guard.sag_volts(told)) - plant.volts[0]
        needed = max(plant.level_at(plant.volts[0] + typical), self.best.reserve)
        kept = (plant.level_at(plant.volts[0] + worst) - needed) / plant.capacity
        if kept < _NOTABLE_DOUBT:
            return []
        return [
            f"At {celsius:.0f} °C a run typically sags by {si(typical, 'V')}, and the guard allows for "
            f"{si(worst, 'V')}. The difference keeps {percent(kept, 0)} of the store from the task. To win some back, "
            f"{_sag_cures(problem)}."
        ]

    @property
    def warnings(self) -> list[str]:
        problem = self.best.study.problem
        warnings = [*self.findings.warnings, *self.board_warnings]
        if self.storage_shortfall:
            capacity = problem.plant.capacity
            warnings.append(
                "The node cannot live through the darkest stretch of this light under any policy. Sleep, leakage and "
                f"its lowest rate need {si(capacity + self.storage_shortfall, 'J')} and the store holds "
                f"{si(capacity, 'J')}: a shortfall of {si(self.storage_shortfall, 'J')}."
            )
        if problem.light.days < _SHORT_TRAINING_DAYS:
            warnings.append(
                f"The policy was fitted on only {duration(problem.light.days * 86_400)}. A longer trace would be safer."
            )
        return warnings


def _sag_cures(problem: Problem) -> str:
    spec = problem.spec
    ranges = ranges_of(spec).by_name
    unknown = [key for key in ("resistance", "resistance_doubling") if key in ranges and np.ptp(ranges[key])]
    cures = [f"measure the store and give its {' and '.join(unknown)}"] if unknown else []
    if "resistance_doubling" in ranges and not spec.gauge.thermometer:
        cures.append("set [gauge] thermometer = true")
    if spec.load.tolerance:
        cures.append("measure the task's current and lower [load] tolerance")
    return "; or ".join([*cures, "use a store of lower resistance"])


def compile_stats(compiled: ReportData) -> list[Stat]:
    best = compiled.best
    flash = compiled.flash_bytes
    return [
        *delivery_stats(compiled.findings.on_trace),
        *score_stats(compiled.findings.on_trace, best.score, "that it was not fitted on"),
        Stat("Policy", best.kind, f"it decides every {duration(best.study.light.slot_s)}"),
        Stat(
            "Flash",
            f"{flash['msp430']:,} B",
            f"MSP430; {flash['avr']:,} B on AVR; tables {best.program.table_bytes:,} B",
        ),
        Stat("RAM", f"{max(compiled.ram_bytes.values())} B", "of state"),
    ]
