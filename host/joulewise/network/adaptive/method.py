"""The adaptive method from start to end: tune, emit, and run every node's C on the later days."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from joulewise_codegen.adaptive import NO_HOP, AdaptivePlan, emit_adaptive

from ...base.arrays import stretches
from ...base.types import Floats, Ints, Progress
from ..bound import Stretch, most_samples
from ..graph import Graph, Routing, shares_of, shortest_shares
from ..lower import Verification
from ..outcome import Outcome, steady_per_hour
from ..schema import spec_of
from ..segments import HOURS
from ..survey import Survey
from .host import HostRouter, PacketRun
from .lower import Lowering, Settings
from .tune import tune

_USUAL_SHARE = 0.02


@dataclass(frozen=True)
class Adaptation:
    """What else the adaptive method's C showed on the test days.

    All nodes' C runs together from full stores on the first day, for up to 2,000 million transmissions. Every beacon
    costs its sender `tx` and each listener `rx`, heard or not, and is lost as often as the link loses packets. Every
    failed send costs `tx`. A node that runs dry loses its state, and starts again at 5 % of its store. The plan's gains
    from a cell or a relay are those of the fixed plan.

    Attributes:
        clairvoyant_per_day: No routes and rates could deliver more from every node, even with the light known.
        mean_per_day: The samples delivered from a node in a day, as the mean over the sampling nodes.
        arrived: The share of all samples that reached a sink.
        beacon_share: The share of the energy for the radio and samples that went on beacons.
        settings: What was chosen on the training days, by name. `round_s` is the seconds between beacons.
    """

    clairvoyant_per_day: float
    mean_per_day: float
    arrived: float
    beacon_share: float
    settings: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class AdaptiveRun:
    """`routing` has the test days' mean rates and routes. `margins` are by test day, segment and node."""

    plan: AdaptivePlan
    sources: Mapping[str, str]
    packets: PacketRun
    outcome: Outcome
    adaptation: Adaptation
    routing: Routing
    margins: Floats
    verification: Verification


class TunedRouter(NamedTuple):
    """An emitted router, and its run through all days. `counted` is each test hour's segment, and else -1."""

    settings: Settings
    plan: AdaptivePlan
    sources: Mapping[str, str]
    router: HostRouter
    counted: Ints
    packets: PacketRun


def tune_and_run(survey: Survey, fixed: Routing) -> TunedRouter:
    """`fixed` is the linear program's plan for the same training days."""
    days = survey.whole
    lowering = Lowering(survey, fixed)
    settings = tune(lowering)
    plan = lowering.plan(settings, (f"{survey.sites.graph.size} nodes, planned by the method adaptive.",))
    sources = emit_adaptive(plan)
    router = HostRouter(plan, sources)
    counted = np.full((len(days), HOURS), -1)
    counted[survey.test_days] = days.hour_segment
    return TunedRouter(settings, plan, sources, router, counted.ravel(), router.run(lowering, days, counted.ravel()))


def score_adaptive(survey: Survey, tuned: TunedRouter, targets: Sequence[str], progress: Progress) -> AdaptiveRun:
    """What the run showed on the test days, beside the clairvoyant's bound."""
    settings, plan, sources, router, counted, packets = tuned
    graph = survey.sites.graph
    days = survey.whole

    def tested(by_hour: NDArray[np.number]) -> Floats:
        """By test day, hour and node."""
        return by_hour.reshape(len(days), HOURS, -1)[survey.test_days].astype(float)

    starts = np.flatnonzero(np.diff(days.hour_segment, prepend=-1))
    margins = np.minimum.reduceat(tested(packets.lowest), starts, axis=1)
    sustained = margins.min(axis=2) >= 0
    sampled = tested(packets.sampled)[:, :, graph.sampling]
    arrived = tested(packets.delivered)[:, :, graph.sampling]
    delivered = (arrived * sustained[:, days.hour_segment, None]).reshape(-1, arrived.shape[2])
    fewest = sampled.sum(axis=(0, 1)).argmin()
    rates = np.add.reduceat(sampled[:, :, fewest].mean(axis=0), starts) / days.seconds
    outcome = Outcome(
        strategy="adaptive",
        rates=tuple(rates.tolist()),
        samples_per_day=float(rates @ days.seconds),
        delivered_per_day=HOURS * float(delivered.mean(axis=0).min()),
        sustained=int(sustained.sum()),
        segments=sustained.size,
        steady_per_day=HOURS * float(steady_per_hour(delivered).min()),
        worst_hour=float(delivered.min()),
    )
    progress("Finding the clairvoyant's bound", 0.58)
    adaptation = Adaptation(
        clairvoyant_per_day=_clairvoyant(survey, packets, counted) / len(survey.test_days),
        mean_per_day=HOURS * float(arrived.mean()),
        arrived=float(arrived.sum() / max(sampled.sum(), 1)),
        beacon_share=float(packets.control.sum() / max((packets.control + packets.own + packets.relayed).sum(), 1e-30)),
        settings=asdict(settings),
    )
    routing = Routing(rates, np.array([_usual_shares(graph, carried.astype(float)) for carried in packets.carried]))
    busiest = int((plan.neighbours.address != NO_HOP).sum(axis=1).argmax())
    cycles = {target: router.check_on_target(busiest, target) for target in targets}
    verification = Verification(int(arrived.sum()), int(packets.carried.sum()), 0.0, plan.names[busiest], cycles)
    return AdaptiveRun(plan, sources, packets, outcome, adaptation, routing, margins, verification)


def _usual_shares(graph: Graph, carried: Floats) -> Floats:
    """The net flows of a segment, without the links that were hardly used."""
    usual = carried >= _USUAL_SHARE * graph.sent(carried)[graph.source]
    return shares_of(graph, carried * usual, shortest_shares(graph))


def _clairvoyant(survey: Survey, packets: PacketRun, counted: Ints) -> float:
    """Each stretch of test days starts and ends with the run's own charges."""
    days = survey.whole
    size = len(days.capacity)
    surplus = days.harvest.reshape(len(counted), -1, size).sum(axis=1) - 3600 * days.drain
    # A node that ran dry left some of its drain unpaid, which the clairvoyant is spared as well.
    surplus += np.where(packets.lowest < 0, 3600 * days.drain, 0)
    known = [
        Stretch(
            surplus[start:end],
            packets.level[start],
            packets.level[end] * (1 - 1e-9),
            np.flatnonzero(np.diff(counted[start:end], prepend=-1) | (np.arange(end - start) % HOURS == 0)),
        )
        for start, end in stretches(counted >= 0)
    ]
    return most_samples(survey.sites.graph, days.capacity, known, spec_of(survey.network).load.max_rate)
