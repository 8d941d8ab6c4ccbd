"""A plan in words and tables, for the terminal and the report alike."""

import numpy as np

from ..base.format import duration, number, percent, si
from ..report.page import Stat, Table
from .adaptive.method import Adaptation
from .outcome import Outcome
from .result import Bottleneck, PlanDetails, PlanFigures, Segment
from .schema import spec_of
from .survey import name_list

MAX_LISTED = 25
_SHORT_TRAINING_DAYS = 7
_LEAST_ARRIVED = 0.95
_LEAST_OF_FIXED = 0.9


def verdict(plan: PlanFigures, details: PlanDetails) -> str:
    outcome = plan.outcome
    survey = details.survey
    samples = number(outcome.samples_per_day)
    taken = f"at least {samples} samples a day, on average" if details.adaptive else f"{samples} samples a day"
    return (
        f"{survey.sites.graph.sampling.sum():,} nodes each take {taken}. "
        f"On {len(survey.test_days)} later days, {outcome.sustained} of {outcome.segments} segments were sustained."
    )


def _adaptive_stats(outcome: Outcome, adaptation: Adaptation, fixed: Outcome) -> list[Stat]:
    bound = adaptation.clairvoyant_per_day
    reached = f"; this reaches {percent(outcome.delivered_per_day / bound, 0)} of it" if bound > 0 else ""
    beacons = f"of the energy for traffic, with one every {duration(adaptation.settings['round_s'])}"
    return [
        Stat(
            "Samples a day",
            number(outcome.delivered_per_day),
            f"from the node with the fewest; the mean is {number(adaptation.mean_per_day)}, and a fixed plan gives "
            f"{number(fixed.delivered_per_day)}",
        ),
        Stat("Clairvoyant bound", number(bound), f"a day, with the light known in advance{reached}"),
        Stat(
            "Worst hour",
            number(outcome.worst_hour),
            f"samples from any node; a fixed plan gives {number(fixed.worst_hour)}",
        ),
        Stat(
            "Steady rate", number(outcome.steady_per_day), f"a day; a fixed plan gives {number(fixed.steady_per_day)}"
        ),
        Stat("Beacons", percent(adaptation.beacon_share), beacons),
    ]


def _fixed_stats(outcome: Outcome) -> list[Stat]:
    return [
        Stat("Samples a day", number(outcome.delivered_per_day), "a node, in the segments that were sustained"),
        Stat("Worst hour", number(outcome.worst_hour), "samples from any node"),
    ]


def stats(plan: PlanFigures, details: PlanDetails) -> list[Stat]:
    outcome = plan.outcome
    check = plan.verification
    adaptation = details.adaptation
    shown = [
        Stat("Sustained", percent(outcome.sustained / outcome.segments), "of segments, with no node running dry"),
        *(_adaptive_stats(outcome, adaptation, details.fixed) if adaptation else _fixed_stats(outcome)),
        Stat("Bottlenecks", f"{len(plan.bottlenecks):,}", name_list([entry.node for entry in plan.bottlenecks])),
    ]
    for kind in ("cell", "relay"):
        best = next((entry for entry in plan.improvements if entry.kind == kind), None)
        gain, where = (f"+{percent(best.gain)}", str(best)) if best else ("no gain", "at the places tried")
        shown.append(Stat(f"One more {kind}", gain, where + (", for a fixed plan" if adaptation else "")))
    if adaptation:
        arrival = f"reached a sink, which is {percent(adaptation.arrived, 2)} of the samples; none met a loop"
    else:
        arrival = f"all reached a sink; flows within {percent(check.flow_error, 2)}"
    shown.append(Stat("Packets through the C", f"{check.packets:,}", arrival))
    for target, cycles in check.cycles.items():
        shown.append(Stat(f"Simulated {target}", f"{cycles:,} cycles", f"a call at most; node {check.node} agrees"))
    return shown


def segment_table(plan: PlanFigures, details: PlanDetails) -> Table:
    sustained = (details.margins >= 0).all(axis=2).sum(axis=0)
    rows = [
        [
            str(segment),
            duration(1 / segment.rate) if segment.rate else "never",
            f"{round(segment.rate * segment.length):,}",
            f"{passed} of {len(details.margins)}",
        ]
        for segment, passed in zip(plan.segments, sustained, strict=True)
    ]
    return Table(["Segment", "Mean interval" if details.adaptive else "Sample every", "Samples", "Sustained"], rows)


def rival_table(plan: PlanFigures) -> Table:
    rows = [
        [
            rival.strategy,
            *(number(1000 * rate) for rate in rival.rates),
            number(rival.samples_per_day),
            number(rival.delivered_per_day),
            number(rival.steady_per_day),
            f"{rival.sustained} of {rival.segments}",
        ]
        for rival in plan.rivals
    ]
    return Table(["Strategy (mHz)", *map(str, plan.segments), "A day", "Delivered", "Steady", "Sustained"], rows)


def route_table(plan: PlanFigures) -> Table:
    rates = plan.segment_rates
    rows = [[name, *(number(1000 * rate) for rate in row)] for name, row in rates.items()]
    pairs = zip(rates["dynamic"], rates["shortest-path"], strict=True)
    rows.append(["dynamic over shortest-path", *(f"{best / plain:.1f} ×" if plain else "–" for best, plain in pairs)])
    return Table(["Routes (mHz)", *map(str, plan.segments)], rows)


def bottleneck_table(plan: PlanFigures, details: PlanDetails) -> Table:
    rows = [
        [one.node, percent(one.use, 0), percent(one.relayed, 0), percent(one.lowest_charge, 0), str(one.dry_segments)]
        for one in plan.bottlenecks[:MAX_LISTED]
    ]
    use = "Of its light" if details.adaptive else "Of its budget"
    return Table(["Node", use, "Spent on relaying", "Lowest charge", "Segments run dry"], rows)


def training_risk(share: float) -> str:
    return f"{percent(share)} of segments fail on days resampled from the training days. Other weather can fail more."


def assumption_table(plan: PlanFigures, details: PlanDetails) -> Table:
    survey = details.survey
    spec = spec_of(survey.network)
    graph = survey.sites.graph
    days = survey.training
    rows = [
        ["Method", f"{plan.method}, for {'the most samples' if spec.plan.objective == 'samples' else 'an even rate'}"],
        *([["Training risk", training_risk(spec.plan.dry_share)]] if plan.method == "joint" else []),
        ["Training days", f"{len(days)}, from {np.datetime64(survey.start, 's').astype('datetime64[D]')}"],
        ["Sinks", ", ".join(survey.sites.names[graph.size :])],
        ["Links", f"{len(graph.source):,}" + (f", within {si(spec.layout.range, 'm')}" if spec.layout.range else "")],
        ["Sense, send, receive", ", ".join(si(joules, "J") for joules in (graph.sense, graph.tx, graph.rx))],
        ["Usable storage, median", si(float(np.median(days.capacity)), "J")],
        ["Sleep and leakage, median", si(float(np.median(days.drain)), "W")],
        ["Plan hash", f"{plan.plan_hash:08x}"],
    ]
    return Table(["Quantity", "Value"], rows)


def _adaptive_warnings(outcome: Outcome, adaptation: Adaptation, fixed: Outcome) -> list[str]:
    warnings = []
    if adaptation.arrived < _LEAST_ARRIVED:
        warnings.append(
            f"Only {percent(adaptation.arrived)} of the samples reached a sink: relays dropped the rest for want of "
            "energy or a route. Enlarge the bottlenecks' stores, or add a relay."
        )
    if outcome.delivered_per_day < _LEAST_OF_FIXED * fixed.delivered_per_day:
        warnings.append(
            f"A fixed plan delivers {number(fixed.delivered_per_day)} samples a day here, and this one "
            f'{number(outcome.delivered_per_day)}. If the light is always this dependable, use method = "joint".'
        )
    return warnings


def plan_warnings(
    details: PlanDetails, segments: tuple[Segment, ...], outcome: Outcome, bottlenecks: tuple[Bottleneck, ...]
) -> list[str]:
    found = details.survey
    warnings = [str(entry) for entry in found.left_out]
    risk = spec_of(found.network).plan.dry_share
    failed = outcome.segments - outcome.sustained
    dry = name_list([entry.node for entry in bottlenecks if entry.dry_segments])
    ran_dry = f"Nodes ran dry in {percent(failed / outcome.segments, 0)} of the test days' segments"
    if details.adaptation:
        if failed:
            warnings.append(f"{ran_dry}, from sleep and leakage. Give more cells or storage to: {dry}.")
        warnings += _adaptive_warnings(outcome, details.adaptation, details.fixed)
    elif failed > max(risk * outcome.segments, 1):
        warnings.append(
            f'{ran_dry}. A fixed plan holds only for light like the training days\'. Use method = "adaptive", train on '
            f"darker days, lower [plan] training_risk from {percent(risk)}, or give more cells or storage to: {dry}."
        )
    if not details.adaptive and (idle := [str(segment) for segment in segments if not segment.rate]):
        warnings.append(
            f'No samples are taken {" or ".join(idle)}. For some, set [load] min_rate or [plan] objective = "even".'
        )
    if len(found.training) < _SHORT_TRAINING_DAYS:
        warnings.append(f"The plan was trained on only {len(found.training)} days. A week or more would be safer.")
    return warnings
