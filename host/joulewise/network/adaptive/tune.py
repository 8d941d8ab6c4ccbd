"""Chooses the router's settings by running its C on the training days.

The round's length and the other settings are tried on those days, and on the same days at 60 % of their light.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from joulewise_codegen.integers import check_spans

from ...base.types import DAY_S
from ..days import HarvestDays
from ..graph import unit_flows
from ..outcome import steady_per_hour
from ..schema import USUAL_ROUND_S, spec_of
from ..segments import HOURS
from .host import MAX_SENDS, HostRouter, too_many_sends
from .lower import Lowering, Settings

# The values to try, with the settings that matter most first.
_CHOICES: dict[str, tuple[Any, ...]] = {
    "round_s": (120, 300, 600, 1200, 1800, 3600),
    "lead": (0.0625, 0.125, 0.25, 0.5, 1.0, 0.0),
    "headroom": (0.125, 0.25, 0.5, 0.75, 1.0),
    "steepness": (2.0, 4.0, 6.0, 8.0),
    "scarcity": (0.0, 0.5, 1.0),
    "spread": (0.125, 0.25, 0.5, 1.0),
    "trust": (0.5, 0.75, 1.0, 1.25, 1.5, 2.0),
    "scouts": (1, 2, 4),
}
# Tuned on the Intel lab's first week, with two or three sinks.
_FIRST_LEAD = 0.5
_MAX_PRACTICE_DAYS = 28
_BLOCK_DAYS = 7
# The practice days come twice, the second time this bright, since the tables have seen them as they were.
_DIMMED = 0.6
_LEAST_GAIN = 0.002
_DRY_PENALTY = 10
_POOR_HOURS = 0.05
_POOR_HOURS_WEIGHT = 0.1
# The search stops after this much work, counted in transmissions, of which a node's round is worth `_ROUND_WORK`.
_MAX_WORK = 150_000_000
_ROUND_WORK = 8
# One trial of a large network can be most of that, so none begins that would end beyond this.
# Chosen with the 1,000 nodes of `bench/networks.py` in view.
_MAX_FINAL_WORK = 1.1 * _MAX_WORK


def tune(lowering: Lowering) -> Settings:
    """Move one setting at a time to a neighbouring value, for as long as that helps and the work allows."""
    _check_traffic(lowering)
    practice = _Practice(lowering)
    given = spec_of(lowering.survey.network).plan.round
    sites = lowering.survey.sites
    best = Settings()
    choices = dict(_CHOICES)
    if given is not None:
        best = replace(best, round_s=round(given))
        del choices["round_s"]
    elif lowering.survey.board:  # its meetings were counted at the usual round
        choices["round_s"] = tuple(seconds for seconds in _CHOICES["round_s"] if seconds >= USUAL_ROUND_S)
    if len(sites.names) - sites.graph.size > 1:
        best = replace(best, lead=_FIRST_LEAD)
    else:
        del choices["lead"]
    before = None
    while best != before:
        before = best
        for name, step in ((name, step) for name in choices for step in (-1, 1)):
            values = choices[name]
            while practice.work < _MAX_WORK and 0 <= (index := values.index(getattr(best, name)) + step) < len(values):
                tried = replace(best, **{name: values[index]})
                if not practice.affords(tried) or practice.merit(tried) < practice.merit(best) + _LEAST_GAIN:
                    break
                best = tried
    return best


def _check_traffic(lowering: Lowering) -> None:
    """Refuse at once what even the fixed plan's traffic would make too long to run."""
    survey = lowering.survey
    graph = survey.sites.graph
    sends = np.array([(unit_flows(graph, shares) / graph.delivery).sum() for shares in lowering.fixed.shares])
    if (sends * lowering.fixed.rates) @ survey.whole.seconds * len(survey.whole) > MAX_SENDS / 2:
        raise too_many_sends()


class _Practice:
    """Scores settings on the training days, and counts the work."""

    def __init__(self, lowering: Lowering) -> None:
        self._lowering = lowering
        self._days = _practice_days(lowering.survey.training)
        self._routers: dict[int, HostRouter] = {}
        self._merits: dict[Settings, float] = {}
        self._last_sends = 0
        self.work = 0

    def affords(self, settings: Settings) -> bool:
        """Whether there is time to try these. There always is for the first."""
        return not self.work or settings in self._merits or self.work + self._work_of(settings) <= _MAX_FINAL_WORK

    def _work_of(self, settings: Settings) -> int:
        places = len(self._lowering.survey.sites.names)
        return self._last_sends + _ROUND_WORK * places * len(self._days) * DAY_S // settings.round_s

    def merit(self, settings: Settings) -> float:
        if settings not in self._merits:
            self._merits[settings] = self._measure(settings)
        return self._merits[settings]

    def _measure(self, settings: Settings) -> float:
        """A mean logarithm of the steady rate, the poorest hours and the samples, with a penalty for dry hours."""
        survey = self._lowering.survey
        plan = self._lowering.plan(settings)
        check_spans(plan.spans())
        if settings.round_s not in self._routers:
            self._routers[settings.round_s] = HostRouter(plan)
        hours = HOURS * len(self._days)
        run = self._routers[settings.round_s].run(self._lowering, self._days, np.full(hours, -1), plan)
        self._last_sends = run.sends
        self.work += self._work_of(settings)
        # The first day lives on the full stores that it starts with.
        delivered = run.delivered[HOURS:, survey.sites.graph.sampling]
        poorest = np.sort(delivered.min(axis=1))[: int(_POOR_HOURS * len(delivered))]
        figures = [steady_per_hour(delivered).min(), poorest.mean() + 1]
        weights = [1.0, _POOR_HOURS_WEIGHT]
        if spec_of(survey.network).plan.objective == "samples":
            figures.append(delivered.mean(axis=0).min())
            weights.append(1.0)
        dry = (run.lowest < 0).any(axis=1).mean()
        return float(np.average(np.log(np.add(figures, 1e-9)), weights=weights) - _DRY_PENALTY * dry)


def _practice_days(training: HarvestDays) -> HarvestDays:
    """The training days, or weeks spread over them, and then the same in dimmer light."""
    harvest = training.harvest
    if len(harvest) > _MAX_PRACTICE_DAYS:
        firsts = np.linspace(0, len(harvest) - _BLOCK_DAYS, _MAX_PRACTICE_DAYS // _BLOCK_DAYS).round().astype(int)
        harvest = harvest[(firsts[:, None] + np.arange(_BLOCK_DAYS)).ravel()]
    return replace(training, harvest=np.concatenate([harvest, _DIMMED * harvest]))
