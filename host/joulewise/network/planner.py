"""From a network file to a replayed plan and verified C."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from joulewise_codegen.routes import emit_routes

from ..base.errors import CheckError, InputError
from ..base.output import write_folder
from ..base.ownership import digest
from ..base.types import Progress, no_progress
from ..targets.footprint import TARGETS
from ..traces.trace import Trace
from .adaptive.method import Adaptation, score_adaptive, tune_and_run
from .advice import improvements
from .bottlenecks import adaptive_bottlenecks, fixed_bottlenecks
from .deploy import board_warnings_of, deployment_of
from .graph import Routing
from .lower import Verification, lower, verify
from .result import MANIFEST, REPORT, PlanDetails, PlanFigures, Segment
from .schema import NetworkLike, load_network, spec_of
from .strategies import Strategies
from .survey import Survey, survey
from .wording import plan_warnings

COMPARED_UP_TO = 150


@dataclass(frozen=True)
class _Code:
    plan_hash: int
    sources: Mapping[str, str]
    verification: Verification


@dataclass(frozen=True, eq=False)
class NetworkPlan(PlanFigures):
    """Routes and rates for each segment of the day, how they did on later days, and every node's C.

    Attributes:
        name: The prefix of the C's names and files.
        method: The method that made the plan.
        plan_hash: 32 bits that differ between plans, as in the C header.
        segments: The parts of the day, each with its rate and routes.
        addresses: Each node's and sink's address, by name.
        outcome: The replay on the test days.
        bottlenecks: The nodes that hold the network back.
        improvements: Where one more cell or relay would help, best first.
        left_out: The nodes that could not take part.
        rivals: Each strategy's outcome, if they were compared.
        segment_rates: If so, the Hz that each segment's mean light pays for by itself, under each choice of routes.
        verification: What running the emitted C showed.
        notes: What was assumed.
        warnings: What needs a look.
        sources: The C, by path.
    """

    _details: PlanDetails = field(repr=False)

    @property
    def adaptation(self) -> Adaptation | None:
        """The adaptive method's further figures, or None for a fixed plan."""
        return self._details.adaptation

    def summary(self) -> dict[str, Any]:
        """The plan and its figures, in SI units, as `--json` prints them."""
        outcome = {key: value for key, value in asdict(self.outcome).items() if key not in ("strategy", "rates")}
        outcome["tested_segments"] = outcome.pop("segments")
        return {
            "name": self.name,
            "method": self.method,
            "plan_hash": f"{self.plan_hash:08x}",
            "nodes": self._details.survey.sites.graph.size,
            "training_days": len(self._details.survey.training),
            "test_days": len(self._details.survey.test_days),
            **outcome,
            "adaptation": asdict(self.adaptation) if self.adaptation else None,
            "listening": float(self._details.survey.listening.mean()),
            "bottlenecks": [asdict(entry) for entry in self.bottlenecks],
            "improvements": [asdict(entry) for entry in self.improvements],
            "left_out": [asdict(entry) for entry in self.left_out],
            "rivals": [asdict(entry) for entry in self.rivals],
            "segment_rates": dict(self.segment_rates),
            "verification": asdict(self.verification),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
            "addresses": dict(self.addresses),
            "segments": [asdict(segment) for segment in self.segments],
        }

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the C, `network.json`, `network.nodes.json` and `network.html`: all of them, or none.

        Args:
            folder: The folder to write them in.
        """
        from .page import network_page

        nodes = deployment_of(self._details, self.method).files(self.sources)
        files = {**self.sources, **nodes, REPORT: network_page(self, self._details)}
        digests = {name: digest(text) for name, text in self.sources.items()}
        write_folder(Path(folder), files, MANIFEST, self.summary() | {"files": digests})


def details_of(plan: NetworkPlan) -> PlanDetails:
    """What the plan was made from, which is kept off the public surface."""
    return plan._details  # noqa: SLF001


def plan_network(
    network: NetworkLike,
    output: str | os.PathLike[str] | None = None,
    *,
    traces: Mapping[str, Trace] | None = None,
    compare: bool | None = None,
    targets: Sequence[str] = (),
    progress: Progress = no_progress,
) -> NetworkPlan:
    """Plan a network, replay the plan on later days, and emit and verify its C.

    Args:
        network: A network file's path, or a loaded network.
        output: The folder to write, or None to write nothing.
        traces: Traces by node name, which stand in for the file's.
        compare: Whether to run the paper's method and its baselines too. The default is to, up to 150 nodes.
        targets: Simulated processors on which one node's C also runs: "avr" or "msp430".
        progress: A function of the stage and the share that is done.

    Returns:
        The plan, with its figures in SI units.
    """
    if unknown := [target for target in targets if target not in TARGETS]:
        raise InputError(f"The target {unknown[0]!r} is unknown. Use {' or '.join(TARGETS)}.")
    progress("Reading the traces", 0.0)
    found = survey(load_network(network), traces or {}, progress)
    graph = found.sites.graph
    method = spec_of(found.network).plan.method
    strategies = Strategies(found)
    progress("Routing", 0.2)
    fixed_method = "joint" if method == "adaptive" else method
    routing = strategies.routing(fixed_method)
    if not routing.rates.any():
        raise CheckError(
            f"By the method {method}, the network cannot afford one sample in any segment. Use larger cells or "
            "stores, a higher [plan] training_risk or [load] max_rate, or another method."
        )
    fixed, margins = strategies.replay(fixed_method, [routing])
    progress("Trying more cells and relays", 0.3)
    # Both spend their time in C. The solver stays on this thread, since HiGHS can hang as a short-lived one ends.
    with ThreadPoolExecutor(1) as pool:
        tuning = pool.submit(tune_and_run, found, routing) if method == "adaptive" else None
        advice = improvements(found, strategies.goal, strategies.budget, strategies.solution)
        progress("Running every node's C", 0.5)
    if tuning:
        run = score_adaptive(found, tuning.result(), targets, progress)
        details = PlanDetails(found, run.routing, run.margins, fixed, run)
        outcome = run.outcome
        bottlenecks = adaptive_bottlenecks(found, run)
        code = _Code(run.plan.plan_hash, run.sources, run.verification)
    else:
        details = PlanDetails(found, routing, margins, fixed, None)
        outcome = fixed
        bottlenecks = fixed_bottlenecks(found, routing, strategies.budget, margins)
        code = _fixed_code(found, routing, method, targets)
    compare = graph.size <= COMPARED_UP_TO if compare is None else compare
    rivals = strategies.rivals(outcome, progress) if compare else ()
    segments = _segments(found, details.routing)
    plan = NetworkPlan(
        name=found.network.name,
        method=method,
        plan_hash=code.plan_hash,
        segments=segments,
        addresses=dict(zip(found.sites.names, found.sites.addresses, strict=True)),
        outcome=outcome,
        bottlenecks=bottlenecks,
        improvements=advice,
        left_out=found.left_out,
        rivals=rivals,
        segment_rates=strategies.segment_rates() if compare else {},
        verification=code.verification,
        notes=found.notes,
        warnings=(*plan_warnings(details, segments, outcome, bottlenecks), *board_warnings_of(found)),
        sources=code.sources,
        _details=details,
    )
    if output is not None:
        progress("Drawing the maps", 0.95)
        plan.write(output)
    return plan


def _segments(found: Survey, routing: Routing) -> tuple[Segment, ...]:
    graph = found.sites.graph
    names = found.sites.names
    segments = []
    for index, shares in enumerate(routing.shares):
        hops: dict[str, dict[str, float]] = {name: {} for name in names[: graph.size]}
        for link in np.flatnonzero(shares):
            hops[names[graph.source[link]]][names[graph.target[link]]] = float(shares[link])
        length = float(found.training.seconds[index])
        rate = float(routing.rates[index])
        segments.append(Segment(3600.0 * found.hours[index], length, rate, hops))
    return tuple(segments)


def _fixed_code(found: Survey, routing: Routing, method: str, targets: Sequence[str]) -> _Code:
    graph = found.sites.graph
    routes = lower(found, routing, (f"{graph.size} nodes, planned by the method {method}.",))
    sources = emit_routes(routes)
    return _Code(routes.plan_hash, sources, verify(graph, routing, routes, sources, targets))
