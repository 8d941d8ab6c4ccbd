"""An adaptive network in integers, and its C: one router for all nodes and sinks, and one table for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .emit import code_hash, render
from .integers import U16_MAX, Span, check_spans

Ints = NDArray[np.int64]

HOURS = 24
MAX_NEIGHBOURS = 8
# A fill counts the usable store in this many bits.
FILL_BITS = 15
MAX_ENERGY_SHIFT = 13
CURVE_STEPS = 16
SPARE_STEPS = 8
# A link's weight, and the weight of receiving, are in this many parts of one packet's send and receive.
WEIGHT_PARTS = 16
BONUS_PARTS = 64
MAX_RATE_BITS = 12
NO_HOP = U16_MAX
WIRE_FORMAT = 1
BEACON_BYTES = 12
HEADER_BYTES = 5
# The router's sums over past rounds reach this many times one round's amount.
_MEMORY_ROUNDS = 4
_MAX_COST = 1 << 27
# The time of wasting light that takes a node's brightness to its top, and the time over which that fades. Tuned on
# training days indoors and out, as they were and up to four times as bright.
_BRIGHTENING_S = 3 * 86_400
_BRIGHTNESS_MEMORY_S = 4 * 86_400


class Role(IntEnum):
    SAMPLER = 0
    RELAY = 1
    SINK = 2


@dataclass(frozen=True, eq=False)
class Neighbours:
    """By place and then neighbour. A row ends with the address `NO_HOP`."""

    address: Ints
    turn: Ints
    weight: Ints
    patience: Ints


@dataclass(frozen=True, eq=False)
class AdaptivePlan:
    """Arrays are by place: the nodes, and then the sinks. `network/adaptive_plan.h.jinja2` describes each field."""

    name: str
    names: tuple[str, ...]
    round_s: int
    rate_bits: int
    min_rate: int
    max_rate: int
    least_request: int
    spread: int
    scouts: int
    lead: int
    receive_weight: int
    price: Ints
    address: Ints
    turn: Ints
    role: Ints
    energy_shift: Ints
    spend_shift: Ints
    sense: Ints
    send: Ints
    receive: Ints
    curve_mv: Ints
    reserve: Ints
    spend: Ints
    bonus: Ints
    neighbours: Neighbours
    unit_joules: NDArray[np.float64]
    about: tuple[str, ...] = ()

    @cached_property
    def words(self) -> Ints:
        """Each place's table, in the order of the C's struct."""
        count = len(self.names)
        shared = [self.min_rate, self.max_rate, self.least_request, self.spread, self.scouts, self.lead]
        neighbours = self.neighbours
        links = np.stack([neighbours.address, neighbours.turn, neighbours.weight, neighbours.patience], axis=2)
        columns = [self.address, self.turn, self.role, np.tile([*shared, self.receive_weight], (count, 1)), self.price]
        columns += [self.energy_shift, self.spend_shift, self.sense, self.send, self.receive, self.curve_mv]
        tables = (self.reserve, self.spend, self.bonus, links)
        return np.column_stack(columns + [table.reshape(count, -1) for table in tables])

    @cached_property
    def plan_hash(self) -> int:
        """The `code_hash` of the router and of every table."""
        return code_hash([*router_files(self, 0).values(), self.words.astype(">u2").tobytes().hex()])

    def file_of(self, place: int) -> str:
        folder = "sinks" if self.role[place] == Role.SINK else "nodes"
        return f"{folder}/{self.name}_{self.names[place]}.c"

    def spans(self) -> Iterator[Span]:
        store = 1 << (FILL_BITS + int(self.energy_shift.max()))
        hop = int(self.price.max()) * (int(self.neighbours.weight.max()) + self.receive_weight)
        most = self.spend.max(axis=2) * (BONUS_PARTS + self.bonus.max(axis=2)) // BONUS_PARTS
        spend = int((most.max(axis=1) << self.spend_shift).max())
        yield Span("a node's table", int(self.words.min()), int(self.words.max()), "uint16_t", "[storage] or [load]")
        yield Span("the energy of past rounds", 0, _MEMORY_ROUNDS * (store + U16_MAX), "uint32_t", "[storage]")
        yield Span("a round's energy", 0, spend, "uint32_t", "[storage]")
        yield Span("the cost of the dearest route in use", 0, (_MAX_COST + hop) * 17, "uint32_t", "the links")
        yield Span("the spread, in 16ths", 0, self.spread, "uint8_t", "the spread")
        yield Span("a rate with its lead, in 16ths", 0, U16_MAX * (16 + self.lead), "uint32_t", "the lead")
        yield Span("a sample and its carry", 0, U16_MAX + (1 << self.rate_bits), "uint32_t", "[load] max_rate")


def _constants(plan: AdaptivePlan, plan_hash: int) -> dict[str, object]:
    return {
        "plan": plan,
        "plan_hash": plan_hash,
        "tables": (),
        "Role": Role,
        "HOURS": HOURS,
        "MAX_NEIGHBOURS": MAX_NEIGHBOURS,
        "FILL_BITS": FILL_BITS,
        "CURVE_STEPS": CURVE_STEPS,
        "SPARE_STEPS": SPARE_STEPS,
        "WEIGHT_PARTS": WEIGHT_PARTS,
        "BONUS_PARTS": BONUS_PARTS,
        "BRIGHTNESS_STEP": U16_MAX * plan.round_s // _BRIGHTENING_S,
        "BRIGHTNESS_ROUNDS": _BRIGHTNESS_MEMORY_S // plan.round_s,
        "NO_HOP": NO_HOP,
        "WIRE_FORMAT": WIRE_FORMAT,
        "BEACON_BYTES": BEACON_BYTES,
        "HEADER_BYTES": HEADER_BYTES,
        "MEMORY_ROUNDS": _MEMORY_ROUNDS,
        "MAX_COST": _MAX_COST,
    }


def router_files(plan: AdaptivePlan, plan_hash: int) -> dict[str, str]:
    """`NAME.h`, `NAME_plan.h` and `NAME.c`, which every node and sink builds."""
    constants = _constants(plan, plan_hash)
    ends = (".h", "_plan.h", ".c")
    return {plan.name + end: render(f"network/adaptive{end}.jinja2", plan.name, **constants) for end in ends}


def emit_adaptive(plan: AdaptivePlan) -> dict[str, str]:
    """The router's files, `nodes/NAME_NODE.c` and `sinks/NAME_SINK.c`, by path."""
    check_spans(plan.spans())
    files = router_files(plan, plan.plan_hash)
    constants = _constants(plan, plan.plan_hash)
    names = dict(zip(plan.address.tolist(), plan.names, strict=True))
    for place in range(len(plan.names)):
        own = {"place": place, "names": names}
        files[plan.file_of(place)] = render("network/adaptive_node.c.jinja2", plan.name, **constants, **own)
    return files
