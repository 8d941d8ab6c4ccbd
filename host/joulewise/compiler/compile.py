"""The main job: from a node file to verified C."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ..base.errors import CheckError
from ..base.types import Progress, no_progress
from ..node.board import board_names, load_board
from ..node.board_checks import board_warnings
from ..node.file import Node, NodeLike, load_node, spec_of
from ..simulate.budget import storage_shortfall
from ..simulate.delivery import Delivery
from ..simulate.score import Score
from ..simulate.stress import stress
from ..targets.footprint import footprints
from ..traces.trace import Trace
from .choice import best_candidates
from .manifest import CompiledFolder, write_compiled
from .pages.compile_wording import ReportData
from .pages.findings import find
from .study import Candidate, prepare


@dataclass(frozen=True, eq=False)
class Compiled:
    """A controller, with what its C scored on days that it was not fitted on.

    Attributes:
        name: The prefix of the C files and identifiers.
        kind: The policy kind that was emitted.
        policy_hash: 32 bits that change with the C.
        header: The text of `NAME.h`.
        source: The text of `NAME.c`.
        score: Its figures on the held-out days.
        gap: The most that a better solution could add, as a share of the steady rate.
        quantisation_loss: The share of the steady rate that integers and the gauge cost.
        table_bytes: The flash that its tables take.
        flash_bytes: Code and tables, by processor.
        ram_bytes: Its state, by processor.
        reserve: The joules that tasks must leave in the store.
        storage_shortfall: The joules of storage that any policy would lack in the darkest stretch.
        stress: The scores with worse parts and other light, by case.
        warnings: What needs a look, in words.
    """

    name: str
    kind: str
    policy_hash: int
    header: str = field(repr=False)
    source: str = field(repr=False)
    score: Score
    gap: float
    quantisation_loss: float
    table_bytes: int
    flash_bytes: Mapping[str, int]
    ram_bytes: Mapping[str, int]
    reserve: float
    storage_shortfall: float
    stress: Mapping[str, Score]
    warnings: tuple[str, ...]
    _report: ReportData = field(repr=False)

    @property
    def delivery(self) -> Delivery:
        """What the node did through the whole trace, against what was wanted."""
        return self._report.findings.on_trace.delivery

    @property
    def verdict(self) -> str:
        """Whether the node does what was wanted, in words."""
        return self._report.findings.verdict

    def summary(self) -> dict[str, Any]:
        """The figures, in SI units, as `--json` prints them."""
        return {
            "name": self.name,
            "kind": self.kind,
            "policy_hash": f"{self.policy_hash:08x}",
            "slot_s": self._report.best.study.light.slot_s,
            **self._report.findings.summary(),
            **asdict(self.score),
            "gap": self.gap,
            "quantisation_loss": self.quantisation_loss,
            "table_bytes": self.table_bytes,
            "flash_bytes": dict(self.flash_bytes),
            "ram_bytes": dict(self.ram_bytes),
            "reserve": self.reserve,
            "storage_shortfall": self.storage_shortfall,
            "stress": {name: asdict(score) for name, score in self.stress.items()},
            "candidates": {candidate.kind: candidate.score.share for candidate in self._report.candidates},
            "notes": self._report.notes,
            "warnings": list(self.warnings),
        }

    def write(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write the C, `manifest.json` and, with `report`, `report.html` into `folder`: all of them, or none."""
        page = _load_report_writer()(report_data(self)) if report else None
        write_compiled(Path(folder), built_from(self._report.best), self.summary(), page)


def _load_report_writer() -> Callable[[ReportData], str]:
    from .pages.compiled import compile_report  # matplotlib takes half a second to import

    return compile_report


def best_candidate(compiled: Compiled) -> Candidate:
    """The fit that was emitted, with its study."""
    return report_data(compiled).candidates[0]


def built_from(candidate: Candidate) -> CompiledFolder:
    study = candidate.study
    return CompiledFolder(study.node, candidate.kind, candidate.sources, study.problem.utility, study.light.place)


def report_data(compiled: Compiled) -> ReportData:
    """What the terminal and the page say of a compile."""
    return compiled._report  # noqa: SLF001 (kept off the public surface)


def compile_node(
    node: NodeLike,
    output: str | os.PathLike[str] | None = None,
    *,
    trace: Trace | None = None,
    progress: Progress = no_progress,
) -> Compiled:
    """Fit, emit and verify a node's controller.

    Args:
        node: A node file, or a `Node`.
        output: The folder to write the result to, if any.
        trace: Light to use in place of the node file's.
        progress: Called with the stage's name, and the share of the work that is done.

    Raises:
        CheckError: If the node cannot live on the light.
    """
    progress("Reading the trace", 0.0)
    study = prepare(load_node(node), trace, progress)
    candidates = best_candidates(study, progress, meanwhile=None if output is None else _load_report_writer)
    best = candidates[0]
    progress("Verifying", len(candidates) / (len(candidates) + 1))
    if best.run.overdraws:
        raise CheckError(
            f"The controller asked for more than was stored in {best.run.overdraws} slots. Raise [storage] reserve."
        )
    sizes = footprints(best.sources)
    plant = study.problem.plant
    report = ReportData(
        candidates=candidates,
        findings=find(
            study.node, plant, study.light, best.controller, best.run, best.score.steady_rate, study.missing_season
        ),
        quantisation_loss=best.quantisation_loss(),
        flash_bytes={target: size.flash_bytes for target, size in sizes.items()},
        ram_bytes={target: size.ram_bytes for target, size in sizes.items()},
        storage_shortfall=storage_shortfall(plant, study.light),
        board_warnings=_board_warnings(study.node),
        stress=stress(plant, study.problem.utility, study.light, study.held_out, best.controller),
    )
    compiled = Compiled(
        name=best.sources.name,
        kind=best.kind,
        policy_hash=best.sources.policy_hash,
        header=best.sources.header,
        source=best.sources.source,
        score=best.score,
        gap=best.fit.gap,
        quantisation_loss=report.quantisation_loss,
        table_bytes=best.program.table_bytes,
        flash_bytes=report.flash_bytes,
        ram_bytes=report.ram_bytes,
        reserve=best.reserve,
        storage_shortfall=report.storage_shortfall,
        stress=report.stress,
        warnings=tuple(report.warnings),
        _report=report,
    )
    if output is not None:
        compiled.write(output)
    return compiled


def _board_warnings(node: Node) -> list[str]:
    spec = spec_of(node)
    # A node file that gives all of a board's defaults needs no folder for it.
    is_known = spec.board is not None and (spec.board in board_names() or (node.folder / spec.board).is_dir())
    return board_warnings(spec, load_board(spec.board, folder=node.folder)) if spec.board and is_known else []
