"""Radio programs: a schedule of bursts, or a decision that is made once a slot."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .emit import Sources, hashed_sources, render
from .errors import InputError
from .integers import U16_MAX, Dimension, Span, Table, check_spans
from .names import check_name

Model = Literal["schedule", "importance", "learning", "queue", "fading", "sensing", "wear"]

MAX_TABLE_BYTES = 32_767  # the largest object on an AVR
MAX_ACTION = 15
FRACTION_BITS = 12
MAX_LEARNER_CAPACITY = 128
FIRST_SHIFT = 2
_LOG_SLOTS_PER_STEP = 6


DAY_S = 86_400
MEMORY_BITS = 12
MEMORY_MOST_UNITS = 15
_MAX_MEMORY_SHIFT = 14
# The weather's share of the recent harvest is in this many parts.
WEATHER_PARTS = 16


@dataclass(frozen=True)
class Clock:
    """The tables tell `parts` of the day apart once the time is known. With 1 part they have no use for it."""

    slot_s: int
    parts: int


@dataclass(frozen=True)
class Memory:
    """The recent harvest, from `start`, and the `edges` between its classes, in units times `2**MEMORY_BITS`.

    It blends two fading means, over `2**shift` slots each: `weather_parts` of the weather's, and the rest the season's.
    A slot that fills the store hides its harvest, and counts as at least `filling_units`.
    """

    season_shift: int
    weather_shift: int
    weather_parts: int
    filling_units: int
    edges: tuple[int, ...]
    start: int

    @staticmethod
    def shift_for(slots: float) -> int:
        return min(max(round(math.log2(slots)), 1), _MAX_MEMORY_SHIFT)

    @property
    def classes(self) -> int:
        return len(self.edges) + 1


@dataclass(frozen=True)
class Daylight:
    """The harvest centres on `middle_s` after midnight. A node with no clock finds that from its last `units`."""

    middle_s: int
    units: int

    @classmethod
    def around(cls, middle_s: int, units: float) -> "Daylight":
        """No slot may bring more than the `units`, and adding one must not overflow."""
        return cls(middle_s, min(max(round(units), MEMORY_MOST_UNITS), U16_MAX - MEMORY_MOST_UNITS))


@dataclass(frozen=True)
class RadioProgram:
    """`constants` go to the template `radio/MODEL.c.jinja2`. `setting` is blamed for a program that does not fit."""

    model: Model
    tables: tuple[Table, ...]
    constants: Mapping[str, object]
    spans: tuple[Span, ...]
    setting: str
    clock: Clock | None = None
    gauge: bool = False

    @property
    def table_bytes(self) -> int:
        return sum(table.size_bytes for table in self.tables)


def emit_radio(program: RadioProgram, name: str, about: Sequence[str] = ()) -> Sources:
    """Check a program's ranges and size, and write its header and source."""
    check_name(name)
    check_spans([*program.spans, *(table.span(program.setting) for table in program.tables)])
    if program.table_bytes > MAX_TABLE_BYTES:
        raise InputError(
            f"The tables would take {program.table_bytes:,} bytes, and the limit is {MAX_TABLE_BYTES:,}. "
            f"Change {program.setting}."
        )
    context: dict[str, object] = {
        "model": program.model,
        "tables": program.tables,
        "c": program.constants,
        "about": about,
    }
    keeps_time = program.clock is not None and program.clock.parts > 1
    context |= {"clock": program.clock, "keeps_time": keeps_time, "gauge": program.gauge, "DAY_S": DAY_S}

    def render_files(policy_hash: int) -> list[str]:
        return [render(f"radio/frame.{suffix}.jinja2", name, **context, policy_hash=policy_hash) for suffix in "hc"]

    return hashed_sources(name, render_files)


def with_clock(program: RadioProgram, slot_s: int, parts: int) -> RadioProgram:
    """With `NAME_set_time`. If there are several `parts`, the tables' contexts come again for each."""
    spans = (*program.spans, Span("the time of day, a slot later", 0, DAY_S + slot_s, "uint32_t", "slot"))
    return replace(program, spans=spans, clock=Clock(slot_s, parts))


def with_gauge(program: RadioProgram, thresholds_mv: NDArray[np.int64]) -> RadioProgram:
    """With `NAME_level` and `NAME_step`, which take millivolts."""
    comment = "The least reading, in mV, that is sure to mean 1, 2, ... units above the reserve."
    table = Table("level_mv", comment, _values(thresholds_mv), dimensions=(Dimension("CAPACITY"),))
    return replace(program, tables=(*program.tables, table), gauge=True)


def _values(array: NDArray[np.int64]) -> tuple[int, ...]:
    return tuple(array.ravel().tolist())


def schedule_program(bursts: Sequence[tuple[int, int, int]], tick_us: int, levels: Sequence[str]) -> RadioProgram:
    """`bursts` are (start, ticks on, level), in order, and `levels` describe the radio's powers."""
    start, ticks, level = np.array(bursts or [(0, 0, 0)], dtype=np.int64).T
    by_burst = (Dimension("BURSTS"),) if bursts else ()  # C has no empty array
    tables = [Table("levels", "The power level of each burst.", _values(level), "uint8_t", 24, by_burst)]
    for name, what, values in (("start", "start", start), ("on", "on-time", ticks)):
        for half, part in (("high", values >> 16), ("low", values & U16_MAX)):
            comment = f"The {half} 16 bits of each {what}, in ticks."
            tables.append(Table(f"{name}_{half}", comment, _values(part), dimensions=by_burst))
    setting = "the tick, or plan fewer epochs"
    spans = (
        Span("the end of the last burst", 0, int((start + ticks).max()), "uint32_t", setting),
        Span("the tick in microseconds", 1, tick_us, "uint32_t", setting),
    )
    constants = {"bursts": len(bursts), "tick_us": tick_us, "levels": tuple(levels)}
    return RadioProgram("schedule", tuple(tables), constants, spans, setting)


def importance_program(
    threshold: NDArray[np.int64],
    skip: NDArray[np.int64],
    scale: float,
    memory: Memory | None = None,
    daylight: Daylight | None = None,
) -> RadioProgram:
    """Both arrays are by level from 1, and then context. `skip` is in 65536ths.

    `daylight` is used only with a `memory`, and with tables for the parts of the day.
    """
    contexts = threshold.shape[1]
    comment = (
        "The least importance to send, times the scale: a row for each level from 1, and a column for each context."
    )
    levels = tuple(str(level + 1) for level in range(len(threshold)))
    dimensions = (Dimension("CAPACITY", "level", levels), Dimension("CONTEXTS"))
    tables = [Table("thresholds", comment, _values(threshold), row=contexts, dimensions=dimensions)]
    if skip.any():
        comment = "Likewise, the chance to drop a packet just at its threshold, in 65536ths."
        tables.append(Table("skips", comment, _values(skip), row=contexts, dimensions=dimensions))
    constants: dict[str, object] = {
        "capacity": len(threshold),
        "contexts": contexts,
        "scale": scale,
        "random": bool(skip.any()),
    }
    spans = [Span("the table index", 0, threshold.size, "uint16_t", "capacity")]
    if memory:
        comment = (
            f"The recent harvest at which each class after the first begins, in {1 << MEMORY_BITS}ths of a unit a slot."
        )
        tables.append(Table("classes", comment, memory.edges))
        most = (MEMORY_MOST_UNITS + 1) << (MEMORY_BITS + memory.season_shift)
        spans.append(Span("the sum of the recent harvest", 0, most, "uint32_t", "capacity"))
    constants |= {"memory": memory, "daylight": daylight, "memory_bits": MEMORY_BITS, "most_units": MEMORY_MOST_UNITS}
    constants["weather_parts"] = WEATHER_PARTS
    return RadioProgram("importance", tuple(tables), constants, tuple(spans), "capacity")


def learning_program(capacity: int, scale: float, last_shift: int, *, counts_units: bool = False) -> RadioProgram:
    """The learner's step is `2**-shift`. It halves after `2**(2 * shift + patience)` slots, until `last_shift`.

    With `counts_units` it reads each slot's harvest from the level. Otherwise a good slot is one unit.
    """
    steps = {"first_shift": FIRST_SHIFT, "last_shift": last_shift, "patience": _LOG_SLOTS_PER_STEP}
    steps["counts_units"] = counts_units
    spans = (
        Span("a price", 0, U16_MAX << 16, "uint32_t", "the scale"),
        Span("the count of slots", 0, 1 << (2 * last_shift + _LOG_SLOTS_PER_STEP), "uint32_t", "memory"),
    )
    return RadioProgram(
        "learning", (), {"capacity": capacity, "scale": scale, "random": False} | steps, spans, "memory"
    )


def action_program(
    model: Model, actions: NDArray[np.float64], extra: Sequence[Table] = (), **constants: object
) -> RadioProgram:
    """A table of mean actions, with an axis for each input of the model's template.

    A fraction is the chance of the next action up. Inputs saturate, so an axis ends where its entries stop changing.
    """
    fraction_bits = FRACTION_BITS if (actions % 1).any() else 0
    entries = np.rint(actions * (1 << fraction_bits)).astype(np.int64)
    for axis in range(entries.ndim):
        rows = np.moveaxis(entries, axis, 0).reshape(entries.shape[axis], -1)
        changing = np.flatnonzero((rows != rows[-1]).any(axis=1))
        entries = entries.take(np.arange(changing[-1] + 2 if changing.size else 1), axis)
    largest = int(entries.max())
    bits = next((bits for bits in (1, 2, 4, 8) if largest >> bits == 0), 16)
    padded = np.pad(entries.ravel(), (0, -entries.size % (16 // bits))).reshape(-1, 16 // bits)
    words = (padded << np.arange(0, 16, bits)).sum(axis=1)
    comment = f"Actions along the axes above, {16 // bits} to a word from the lowest bits up."
    table = Table("actions", comment, _values(words), dimensions=(Dimension("WORDS"),))
    spans = (
        Span("the table index", 0, entries.size - 1, "uint16_t", "capacity"),
        Span("an action with its dither", 0, largest + (1 << fraction_bits) - 1, "uint16_t", "the largest action"),
    )
    layout = {
        "contexts": actions.shape[1],
        "shape": entries.shape,
        "bits": bits,
        "fraction_bits": fraction_bits,
        "random": fraction_bits > 0,
    }
    return RadioProgram(model, (table, *extra), layout | constants, spans, "capacity")
