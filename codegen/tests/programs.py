"""Random programs, which reach corners that no fitted policy does."""

from math import prod

import numpy as np

from joulewise_codegen.integers import Factor
from joulewise_codegen.level_rules import CurveRule, StepsRule
from joulewise_codegen.lookup_rule import Average, Axis, Cycle, LookupRule, PhaseRecovery, Term
from joulewise_codegen.program import Frame, Program

RULES = ("curve", "steps", "lookup")

# Prints the answers to readings, and then steps from states of arbitrary bytes, as a corrupt save could give.
SANITIZED_DRIVER = """
#include <stdio.h>
#include <stdlib.h>
#include "node.h"
int main(void) {
    node_state_t state;
    unsigned reading;
    node_init(&state, 1700000000u);
    while (scanf("%u", &reading) == 1) printf("%u\\n", node_step(&state, (uint16_t)reading));
    for (reading = 0; reading <= 65535u; reading++) {
        if (reading % 8 == 0)
            for (size_t i = 0; i < sizeof state; i++) ((unsigned char *)&state)[i] = (unsigned char)rand();
        if ((long)node_step(&state, (uint16_t)reading) > (long)NODE_MAX_RUNS) return 1;
    }
    return 0;
}
"""


def rising(rng, count, low=0, high=65536):
    return tuple(sorted((low + rng.choice(high - low, count, replace=False)).tolist()))


def lookup_rule(rng, recovers):
    level = Axis("level", "level", rising(rng, 7))
    recent = Axis("recent", "recent", rising(rng, 4, 6000, 30000))
    slow = Axis("slow", "slow", rising(rng, 3))
    day = Axis("day", "day", (0, *rising(rng, 5, 1)))
    year = Axis("year", "year", (0, *rising(rng, 2, 1)))

    def term(name, axes, when, low, high):
        return Term(name, axes, tuple(rng.integers(low, high, prod(len(axis.knots) for axis in axes)).tolist()), when)

    terms = (
        term("plan", (day, recent, level), "timed", 0, 256),
        term("season", (year, day, slow), "dated", 100, 156),
        term("no_phase", (recent, level), "no_phase", 0, 256),
        term("trim", (slow,), "always", 100, 156),
    )
    averages = (Average("recent", 1, 9000), Average("slow", int(rng.integers(4, 16)), 65535))
    clock = int(rng.integers(65536)), int(rng.choice([2, 65535])), int(rng.choice([0, 655, 9000]))
    recovery = PhaseRecovery(*clock, "slow", 3, 4000)
    cycles = (Cycle("day", 86400), Cycle("year", 31556952))
    return LookupRule(600, 30, terms, averages, cycles, recovery if recovers else None, int(rng.choice([0, 40])))


def random_program(rule, seed, name="node"):
    rng = np.random.default_rng(seed)
    rate_shift = int(rng.choice([0, 2, 9, 14]))
    frame = Frame(
        name=name,
        slot_s=int(rng.choice([700, 1800, 7000, 43200])),
        gauge_mv=rising(rng, 9, *[(2200, 3600), (1, 65536)][seed % 2]),
        gauge_level=(0, *rising(rng, 7), 65535),
        margin_mv=int(rng.choice([0, 25])),
        reserve_level=int(rng.integers(0, 5000)),
        runs_per_level=Factor.at_most(10 ** rng.uniform(-2, 2)),
        quanta_per_level=Factor.at_most(10 ** rng.uniform(-2, 4)),
        rate_shift=rate_shift,
        min_rate=int(rng.choice([0, 40])),
        max_rate=int(rng.choice([30000, 65535])),
        one_run_mv=2300,
        filter_shift=3 * (seed % 3 == 1),
    )
    if rule == "lookup":
        return Program(frame, lookup_rule(rng, recovers=seed != 3))
    return Program(frame, (CurveRule if rule == "curve" else StepsRule)(rising(rng, 5), rising(rng, 5)))


def random_readings(frame, seed, count):
    """A walk within the gauge's range, with jumps to anywhere and to the extremes."""
    rng = np.random.default_rng(seed)
    low, high = frame.gauge_mv[0], frame.gauge_mv[-1]
    walk = low + np.abs(np.cumsum(rng.normal(0, (high - low) / 40, count))) % (high - low)
    wild = rng.choice([0, 1, low, high, 65535, *rng.integers(0, 65536, 5)], count)
    return np.where(rng.random(count) < 0.1, wild, walk).astype(int).tolist()
