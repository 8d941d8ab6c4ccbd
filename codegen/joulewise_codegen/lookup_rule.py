"""The rule that sums interpolated tables over level, recent harvest and time.

The sum is a *code*: 64 times the base-2 logarithm of the rate plus an offset. A table's byte `b` adds `4 (b - 128)`,
so it scales the rate in steps of 4.4 %, which interpolation refines to 1.1 %.
"""

from dataclasses import dataclass
from typing import Literal

from .integers import U16_MAX, Dimension, Factor, Span, Table
from .program import HOTTEST_CELSIUS, Field, Rule

CODES_PER_OCTAVE = 64
CODES_PER_STEP = 4
NEUTRAL_BYTE = 128
FRACTION_BITS = 6
MAX_AVERAGE_SHIFT = 15

TURN = 1 << 32
FOREVER = U16_MAX

# "timed" terms need the phase of the first cycle, from the clock or the light; "no_phase" ones stand in until it
# is known. "dated" terms need a clock that was set.
When = Literal["always", "timed", "no_phase", "dated"]
_APPLIES: dict[When, str] = {
    "always": "at all times",
    "timed": "once the phase is known",
    "no_phase": "until the phase is known",
    "dated": "while the clock is believed",
}


@dataclass(frozen=True)
class Average:
    """A running mean of the harvest with a memory of `2**shift` slots, starting at `initial` biased quanta."""

    name: str
    shift: int
    initial: int


@dataclass(frozen=True)
class Cycle:
    """A day, week or year. Its phase runs from 0 to 65535."""

    name: str
    period_s: int

    @property
    def turn_per_second(self) -> int:
        return round(TURN / self.period_s)

    def turn(self, seconds: int) -> int:
        """`seconds` in 2**32ths of the period, rounded up so that a whole period of slots makes a whole turn."""
        return -(-seconds * TURN // self.period_s) % TURN


@dataclass(frozen=True)
class PhaseRecovery:
    """Finds the phase of the first cycle from the light. Phases and trims are 65536ths of a cycle.

    `peak` is the phase at which the light is centred. A clock that was set is believed for `clock_valid_cycles`.
    The timer is corrected by up to `max_trim` a cycle. Harvests are clipped to the average `ceiling`, and lose
    `shift` bits. Their correlation with the cycle must reach `least_light` to speak against a clock.
    """

    peak: int
    clock_valid_cycles: int
    max_trim: int
    ceiling: str
    shift: int
    least_light: int

    @property
    def clock_expires(self) -> bool:
        return self.clock_valid_cycles != FOREVER


@dataclass(frozen=True)
class Axis:
    """Knots along a signal: "level", "coldness", or the name of an average or a cycle. A cycle's first knot is 0."""

    name: str
    signal: str
    knots: tuple[int, ...]


@dataclass(frozen=True)
class Term:
    """A table of bytes over one to three axes, the last varying fastest."""

    name: str
    axes: tuple[Axis, ...]
    values: tuple[int, ...]
    when: When = "always"


@dataclass(frozen=True)
class LookupRule(Rule):
    template = "lookup"
    base_code: int
    offset: int
    terms: tuple[Term, ...]
    averages: tuple[Average, ...] = ()
    cycles: tuple[Cycle, ...] = ()
    recovery: PhaseRecovery | None = None
    inertia: int = 0  # 64ths of the last slot's code that are kept

    @property
    def sees_harvest(self) -> bool:
        return bool(self.averages)

    @property
    def axes(self) -> list[Axis]:
        return list(dict.fromkeys(axis for term in self.terms for axis in term.axes))

    def tables(self) -> list[Table]:
        units = {"level": "levels", "coldness": f"degrees under {HOTTEST_CELSIUS} Celsius"}
        units |= {average.name: "quanta a slot plus the harvest's bias" for average in self.averages}
        units |= {cycle.name: f"65536ths of a {cycle.name}" for cycle in self.cycles}
        along = {axis: self._dimension(axis) for axis in self.axes}
        knots = [
            Table(
                f"{axis.name}_knots",
                f"The knots of the axis {axis.name}, in {units[axis.signal]}",
                axis.knots,
                dimensions=(Dimension(dimension.macro),),
            )
            for axis, dimension in along.items()
        ]
        return knots + [
            Table(
                f"{term.name}_table",
                f"A fitted factor on the rate, {_APPLIES[term.when]}: {NEUTRAL_BYTE} plus 16ths of an octave",
                term.values,
                "uint8_t",
                row=len(term.axes[-1].knots),
                dimensions=tuple(along[axis] for axis in term.axes),
            )
            for term in self.terms
        ]

    def _dimension(self, axis: Axis) -> Dimension:
        """Its labels are the knots, or for a cycle the time into it."""
        periods = {cycle.name: cycle.period_s for cycle in self.cycles}
        labels = [str(knot) for knot in axis.knots]
        if period_s := periods.get(axis.signal):
            unit_s, unit = (3600, "h") if period_s <= 86_400 else (86_400, "d")
            labels = [f"{knot * period_s / unit_s / (U16_MAX + 1):.1f} {unit}" for knot in axis.knots]
        return Dimension(f"{axis.name.upper()}_KNOTS", axis.name, tuple(labels))

    def fields(self, slot_s: int) -> list[Field]:
        fields = [
            Field("uint32_t", f"{average.name}_sum", f"{1 << average.shift} times the {average.name} harvest")
            for average in self.averages
        ]
        fields += [Field("uint32_t", f"{cycle.name}_turn", f"2^32ths of a {cycle.name}") for cycle in self.cycles]
        if self.recovery:
            fields += [
                Field("uint32_t", "light_x", "light in the outer half of the timer's cycle, less the inner"),
                Field("uint32_t", "light_y", "light in the first half, less the second"),
                Field("uint16_t", "offset", "what to add to the timer's phase"),
                Field("uint16_t", "locked", "whether a whole cycle of light has been seen"),
                Field("uint16_t", "phase_mismatches", "cycles in a row in which the light has contradicted the clock"),
            ]
        if self.recovery and self.recovery.max_trim:
            fields += [
                Field("uint16_t", "centre", "where the light was last centred, on the timer's cycle"),
                Field("uint16_t", "trim", "how much the timer is slowed, in 65536ths of a cycle for each cycle"),
            ]
        if self.cycles:
            fields.append(Field("uint16_t", "clock_valid_cycles", "cycles for which the clock is still believed"))
        return fields + [Field("uint16_t", "code", "one more than the last slot's code, or 0")] * bool(self.inertia)

    def spans(self, slot_s: int) -> list[Span]:
        budget = "[policy] flash_budget"
        swing = NEUTRAL_BYTE * CODES_PER_STEP * len(self.terms)
        spans = [
            Span("a blend of four bytes", 0, (255 << FRACTION_BITS) + 8, "uint16_t", budget),
            Span("the sum of the tables", self.base_code - swing, self.base_code + swing, "int16_t", budget),
            Span("the rate's offset", 0, self.offset, "uint16_t", "[policy] utility"),
        ]
        spans += [Span(f"an index into {term.name}", 0, len(term.values), "int16_t", budget) for term in self.terms]
        spans += [Span(f"the knots of {axis.name}", 1, len(axis.knots), "uint8_t", budget) for axis in self.axes]
        for average in self.averages:
            spans.append(Span(f"the {average.name} sum", 0, U16_MAX << average.shift, "uint32_t", "slot"))
            spans.append(Span(f"the first {average.name} harvest", 0, average.initial, "uint16_t", "[load] task"))
        if self.recovery:
            cycle = self.cycles[0]
            trim = self.recovery.max_trim
            light = 4 * (2 * cycle.period_s // slot_s + 1) * (U16_MAX >> self.recovery.shift)
            spans.append(Span("the light in a cycle", -light, light, "int32_t", "slot"))
            spans.append(Span("the trim and its change", -(1 << 12), 2 * trim + (1 << 12), "int16_t", "[clock] drift"))
            spans += self.trim_to_turn(slot_s).spans("the timer's trim", "slot")
        return [*spans, Span("the new code's weight", 64 - self.inertia, 64, "uint16_t", "[policy] change_cost")]

    def trim_to_turn(self, slot_s: int) -> Factor:
        return Factor.at_most(self.cycles[0].turn(slot_s) / (U16_MAX + 1))
