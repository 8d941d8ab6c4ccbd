"""Judges a controller's run against what its owner wanted."""

from dataclasses import dataclass

import numpy as np

from ..base.types import DAY_S
from ..node.file import Node, NodeSpec, spec_of
from ..node.light import Light
from ..simulate.delivery import Delivery, delivery_of, share_made
from ..simulate.loop import Controller, Run, run_loop
from ..simulate.plant import Plant
from ..simulate.state import Status
from .advice import Advice, Adviser, Change, target_rate

# A node does what was wanted if it makes this share of the runs, and this share even in its worst month.
_ENOUGH = 0.99
_ENOUGH_IN_A_MONTH = 0.95
NOTABLE_WASTE = 0.5


@dataclass(frozen=True, eq=False)
class Assessment:
    """One run on one light. `advice` is None if the node does what was wanted, and then `smaller_cell` may be set.

    `cold_start_s` is the time from a flat store to a running node, in the darkest week. It is infinite if the node
    never starts, and None for an ideal store, which has nothing under `v_min`.
    """

    spec: NodeSpec
    plant: Plant
    light: Light
    run: Run
    delivery: Delivery
    advice: Advice | None
    smaller_cell: Change | None
    cold_start_s: float | None


def assess(
    node: Node, plant: Plant, light: Light, controller: Controller, run: Run, steady_rate: float, *, whole_year: bool
) -> Assessment:
    """Without `whole_year`, the light may lack the dark season, and so cannot show that a smaller cell would do."""
    spec = spec_of(node)
    delivery = delivery_of(plant, light, run, spec.load.wanted_rate, steady_rate)
    target = target_rate(spec)
    # Weekly runs come four times in some months and five in others, though none is late.
    is_on_time = _ENOUGH_IN_A_MONTH * target * delivery.longest_silence_s <= 1 and target * plant.slot_s < 1
    is_short = (
        delivery.down_s > 0
        or (target > 0 and share_made(light, delivery.overall_rate, target) < _ENOUGH)
        or (delivery.worst_month_rate < _ENOUGH_IN_A_MONTH * target and not is_on_time)
        or delivery.longest_silence_s * spec.load.lowest_rate > 2 + 2 * plant.slot_s * spec.load.lowest_rate
    )
    has_spare = whole_year and spec.load.wanted_rate and run.overflowed > NOTABLE_WASTE * run.harvested
    return Assessment(
        spec=spec,
        plant=plant,
        light=light,
        run=run,
        delivery=delivery,
        advice=Adviser(node, light).advise() if is_short else None,
        smaller_cell=Adviser(node, light).smallest_cell() if has_spare and not is_short else None,
        cold_start_s=_cold_start_s(plant, light, controller),
    )


def darkest_stretch(light: Light) -> slice:
    """The week with the least light, or 120 slots if those are longer."""
    length = min(max(7 * DAY_S // light.slot_s, 120), len(light.harvest))
    totals = np.concatenate([[0.0], np.cumsum(light.harvest)])
    start = int(np.argmin(totals[length:] - totals[:-length]))
    return slice(start, start + length)


def _cold_start_s(plant: Plant, light: Light, controller: Controller) -> float | None:
    if plant.physics is None:
        return None
    run = run_loop(plant, light.rolled(darkest_stretch(light).start), controller, initial=-np.inf)
    up = np.flatnonzero(run.status == Status.UP)
    return float(up[0] * plant.slot_s) if len(up) else float("inf")
