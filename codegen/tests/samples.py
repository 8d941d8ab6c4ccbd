"""A small program of each kind that the back end emits, which between them take every branch of the templates."""

from dataclasses import replace

import numpy as np
from programs import random_program

from joulewise_codegen import radio
from joulewise_codegen.adaptive import (
    CURVE_STEPS,
    HOURS,
    MAX_NEIGHBOURS,
    NO_HOP,
    SPARE_STEPS,
    AdaptivePlan,
    Neighbours,
    Role,
    emit_adaptive,
)
from joulewise_codegen.emit import emit
from joulewise_codegen.integers import Table
from joulewise_codegen.link import Decoupled, Joint, emit_link
from joulewise_codegen.program import ColdGuard
from joulewise_codegen.rival_rules import AstarRule, EchoRule, EnoMaxRule, KansalRule
from joulewise_codegen.routes import Hop, NodeRoutes, Routes, SegmentSchedule, emit_routes
from joulewise_codegen.wake import emit_wake


def controllers():
    lookup = random_program("lookup", 0)
    cold = ColdGuard((100, 130, 180), (2300, 2400, 3000), (2400, 2500, 3100), 140)
    frame = replace(lookup.frame, margin_mv=25, min_rate=40, filter_shift=3, cold=cold)
    trimmed = replace(lookup.rule.recovery, max_trim=655, clock_valid_cycles=5)
    programs = {
        "lookup": replace(lookup, frame=frame, rule=replace(lookup.rule, recovery=trimmed, inertia=40)),
        "curve": random_program("curve", 0),
        "steps": random_program("steps", 0),
        "echo": replace(lookup, rule=EchoRule(250, 10)),
        "kansal": replace(lookup, rule=KansalRule(10, 900, 100, 200, 500, 10)),
        "eno_max": replace(lookup, rule=EnoMaxRule(2000, 60, 40, 2000, 900)),
        "astar": replace(lookup, rule=AstarRule(9000, 40_000, 10, 500)),
    }
    samples = {name: emit(program).files() for name, program in programs.items()}
    samples["curve"] |= emit_wake(emit(programs["curve"]))
    return samples


def links():
    ends = tuple(emit(random_program("steps", 0, f"link_{end}")) for end in "uv")
    rules = {
        "uneven": Decoupled(ends, (2400, 2400), 5, 3, False),
        "even": Decoupled(ends, (2400, 2400), 1, 1, False),
        "joint": Joint(((3000,), (3100,)), ((0, 3, 5, 9), (0, 2, 7, 9)), 2),
    }
    return {name: dict(emit_link("link", rule, 60)[0].files) for name, rule in rules.items()}


def radios():
    rng = np.random.default_rng(0)
    threshold = rng.integers(0, 60_000, (4, 9))
    memory = radio.Memory(6, 2, 5, 3, (1024, 4096), 2048)
    remembering = radio.with_clock(radio.importance_program(threshold, threshold // 2, 100, memory), 60, 2)
    channel = {"gains": (1.0, 2.0), "costs": [[0, 2], [0, 1]]}
    floors = Table("floors", "The least capacity of each stage of wear.", (2, 0))
    wear = radio.action_program("wear", rng.integers(0, 3, (4, 2, 2)), [floors], capacity=3)
    programs = {
        "schedule": radio.schedule_program([(0, 5, 0), (70_000, 9, 1)], 1000, ["low", "high"]),
        "importance": radio.importance_program(threshold[:, :2], 0 * threshold[:, :2], 100),
        "remembering": remembering,
        "learning": radio.learning_program(8, 1.0, 6, counts_units=True),
        "queue": radio.action_program("queue", rng.random((4, 2, 3, 2)), capacity=3, buffer=2),
        "fading": radio.action_program("fading", rng.integers(0, 3, (4, 2, 2, 2, 2)), capacity=3, buffer=1, **channel),
        "sensing": radio.action_program("sensing", rng.integers(0, 2, (4, 2, 2, 3)), capacity=3, cost=1),
        "wear": radio.with_gauge(wear, np.array([2300, 2600, 2900])),
    }
    return {name: radio.emit_radio(program, "radio").files() for name, program in programs.items()}


def networks():
    segments = (SegmentSchedule(0, 43_200, 24), SegmentSchedule(43_200, 43_200, 12))
    routes = Routes("net", segments, (NodeRoutes("a", 1, True, ((Hop(0, 65_536),),) * 2),), (("sink", 0),))
    others = np.full((2, MAX_NEIGHBOURS), NO_HOP)
    others[0, 0] = 2
    ones = np.ones(2, dtype=int)
    plan = AdaptivePlan(
        *("net", ("a", "sink"), 600, 8, 10, 900, 20, 4, 1, 2, 8, np.tile(np.arange(SPARE_STEPS + 1, 0, -1), (2, 1))),
        *(np.array([1, 2]), np.array([0, 1]), np.array([Role.SAMPLER, Role.SINK]), ones, ones, ones, ones, ones),
        curve_mv=np.tile(2200 + 80 * np.arange(CURVE_STEPS + 1), (2, 1)),
        reserve=np.full((2, HOURS), 900),
        spend=np.full((2, HOURS, SPARE_STEPS + 1), 50),
        bonus=np.full((2, HOURS, SPARE_STEPS + 1), 20),
        neighbours=Neighbours(others, others, 0 * others + 16, 0 * others + 3),
        unit_joules=np.full(2, 1e-5),
    )
    adaptive = emit_adaptive(plan)
    del adaptive[plan.file_of(1)]  # a program has one table
    return {"fixed": emit_routes(routes), "adaptive": adaptive}


def samples():
    """The files of each program, by path."""
    kinds = {"controller": controllers(), "link": links(), "radio": radios(), "network": networks()}
    return {f"{kind}-{name}": files for kind, programs in kinds.items() for name, files in programs.items()}


def write_sample(files, folder):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return [name for name in files if name.endswith(".c")]
