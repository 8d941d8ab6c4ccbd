"""How `auto` chooses among the policy kinds, and what its choice traded."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..base.errors import InputError
from ..base.format import percent, plural
from ..base.types import WEEK_S, Mask, Progress, no_progress
from ..policies.kinds import AUTO_KINDS
from ..simulate.score import brownout_discount, mean_utility
from .study import Candidate, Study, fit_kind, try_kind, with_weighed_reserve

# The share by which one policy may lead another on a week of light, by chance.
_CHANCE_IN_A_WEEK = 0.03


def best_candidates(
    study: Study, progress: Progress = no_progress, meanwhile: Callable[[], object] | None = None
) -> list[Candidate]:
    """The node's own kind, or for `auto` every kind that fits the flash budget, best first.

    `meanwhile` is work that would be done later anyway, for a core that would else wait.
    """
    wanted = study.problem.options.kind
    kinds = AUTO_KINDS if wanted == "auto" else (wanted,)
    candidates = []
    refusals = []
    # `forecast` takes as long as all the others, mostly in C, so it is fitted beside them.
    with ThreadPoolExecutor(1) as pool:
        slowest = pool.submit(try_kind, study, kinds[-1]) if len(kinds) > 1 else None
        for index, kind in enumerate(kinds):
            progress(f"Fitting {kind}", index / (len(kinds) + 1))
            if slowest and meanwhile and kind == kinds[-1]:
                meanwhile()
            try:
                if kind == kinds[-1]:
                    candidates.append(slowest.result() if slowest else try_kind(study, kind))
                else:
                    candidates.append(_rival_candidate(study, kind))
            except InputError as refusal:
                refusals.append(refusal)
    if not candidates:
        raise refusals[0]
    best, *others = sorted(candidates, key=lambda one: -_worth(one, study.held_out))
    if best.kind != kinds[-1]:
        best = try_kind(study, best.kind)
    candidates = [best, *others]
    luck_removed = _without_luck(best, candidates)
    return [best if luck_removed == 1 else replace(best, luck_removed=luck_removed), *others]


def _rival_candidate(study: Study, kind: str) -> Candidate:
    """A quick fit, to be repeated in full if it wins. Weighing its reserve can only help it if it browns out."""
    candidate = fit_kind(study, kind, screening=True)
    return with_weighed_reserve(candidate) if candidate.run.brownouts else candidate


def _work(candidate: Candidate, days: Mask) -> float:
    """A few days can flatter a simple policy, while `forecast` was trained on far more varied light."""
    selection_margin = 1 + _CHANCE_IN_A_WEEK * math.sqrt(WEEK_S / (days.sum() * candidate.study.light.slot_s))
    return candidate.selection_score_on(days) * (selection_margin if candidate.kind == "forecast" else 1)


def _worth(candidate: Candidate, days: Mask) -> float:
    return _work(candidate, days) * brownout_discount(candidate.run.brownouts)


def _without_luck(best: Candidate, candidates: Sequence[Candidate]) -> float:
    """The share of its steady rate that the winner would keep, had it been chosen on other days than it is scored on.

    Each half of the held-out days chooses a kind, which is scored on the other half.
    """
    study = best.study
    problem = study.problem
    first_half = study.held_out & (np.cumsum(study.held_out) <= study.held_out.sum() / 2)
    halves = (first_half, study.held_out & ~first_half)
    if len(candidates) == 1 or not first_half.any():
        return 1.0
    chosen = [max(candidates, key=lambda one: _worth(one, half)) for half in reversed(halves)]

    def steady(winners: Sequence[Candidate]) -> float:
        pairs = zip(winners, halves, strict=True)
        return problem.utility.steady(
            sum(mean_utility(problem.plant, problem.utility, one.run, half) for one, half in pairs) / 2
        )

    return min(steady(chosen) / steady([best, best]), 1.0) if steady([best, best]) else 1.0


def choice_notes(candidates: Sequence[Candidate]) -> list[str]:
    """What choosing the first of the ranked `candidates` gave up, in brown-outs or in work, and its correction."""
    best = candidates[0]

    def count(candidate: Candidate) -> str:
        return plural(candidate.run.brownouts, "brown-out")

    notes = []
    safest = min(candidates, key=lambda one: one.run.brownouts)
    busiest = max(candidates, key=lambda one: _work(one, best.study.held_out))
    if safest is not best and best.selection_score:
        loss = percent(1 - safest.selection_score / best.selection_score, 0)
        notes.append(
            f"{best.kind} was chosen with {count(best)}. {safest.kind} has {count(safest)}, but does {loss} less "
            f"work. To have it, compile with --kind {safest.kind}."
        )
    elif busiest is not best and busiest.selection_score > best.selection_score > 0:
        gain = percent(busiest.selection_score / best.selection_score - 1)
        notes.append(
            f"{best.kind} was chosen with {count(best)}. {busiest.kind} does {gain} more, with {count(busiest)}."
        )
    if best.luck_removed < 0.9995:
        notes.append(
            f"{best.kind} was chosen on the days that it is scored on, and half of them would have chosen another "
            f"kind. So its steady rate and share were lowered by {percent(1 - best.luck_removed)}."
        )
    return notes
