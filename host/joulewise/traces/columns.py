"""Chooses the column of light, and finds its unit."""

import re
from dataclasses import dataclass
from typing import Literal

from ..base.errors import InputError
from .cell_kinds import BLANK, NUMBER, STAMP
from .column_unit import Clues, cell_unit, check_sum, stated_unit, unit_of, usual_unit
from .findings import Findings, hint, listed, quoted
from .formats import Format
from .headings import LIGHT_NAME, NOT_A_MEAN, NOT_THE_LIGHT, OTHER_QUANTITY, PART_OF_THE_LIGHT, PLAIN_NAME, Headings
from .hints import TraceHints
from .layout import TableLayout, find_column, find_columns
from .light_units import Unit, given_unit
from .stamps import folded

_RUNNING_TOTAL = re.compile(r"accum|cumul")
_COUNTER = re.compile(r"(entry |row |record )?(id|index|idx|n|no|nr|num|#|record|row|anz|seq|sample|unnamed.*)?")
_FACING_THE_SUN = re.compile(r"\b(dni|bni|normal|gb n)\b")
_ANY_NUMBER = Unit("power", 1.0, False, "")


@dataclass(frozen=True)
class LightColumns:
    """The light is one column, or the sum or product of several. `suffixes` are units that the cells repeat.

    Cells with a unit of their own, or one in `unit_column`, are converted to their column's in `cell_units`. A reading
    counts only where `flag_column` is 0. `words` are what the file calls the light.
    """

    columns: tuple[int, ...]
    suffixes: tuple[str, ...]
    unit: Unit
    combine: Literal["sum", "product"] = "sum"
    running_total: bool = False
    unit_assumed: bool = False
    cell_units: tuple[Unit | None, ...] = ()
    unit_column: int | None = None
    flag_column: int | None = None
    words: str = ""


def choose_light_columns(
    clues: Clues, taken: list[int], hints: TraceHints, findings: Findings, *, any_unit: bool
) -> LightColumns:
    """`taken` are the columns of time and sensor. With `any_unit`, the column need not be light."""
    headings = clues.headings
    file_format = clues.file_format
    layout = headings.layout
    if hints.voltage_column or hints.current_column:
        pair = [find_column(layout, str(name)) for name in (hints.voltage_column, hints.current_column)]
        return _product(headings, pair[0], pair[1], hints, findings)
    if hints.column is not None:
        columns = find_columns(layout, hints.column)
        if len(set(columns)) < len(columns):
            raise InputError(f"{hints.column!r} adds a column to itself. To multiply it, give {hint('scale')}.")
        if set(columns) & set(taken):
            raise InputError(
                f"the column {hints.column!r} tells the time or the sensor. Name the light with {hint('column')}."
            )
    elif not (columns := _by_format(layout, file_format, _free_columns(layout, taken), findings)):
        free = [index for index in _free_columns(layout, taken) if layout.kind(index) == BLANK or layout.numbers(index)]
        found = _candidates(headings, free, hints, findings)
        if not found and (both := _voltage_and_current(headings, free)):
            return _product(headings, *both, hints, findings)
        columns = [_only_candidate(clues, found, free, hints, findings)]
    index = columns[0]
    name = layout.names[index]
    words = headings.words(index)
    findings.reading["column"] = " + ".join(layout.names[index] for index in columns)
    if hints.column is not None and NOT_A_MEAN.search(words) and not any_unit:
        findings.warnings.append(
            f"The column {quoted(name)} seems to hold extremes, and is integrated as if they were means."
        )
    suffixes = tuple(map(headings.suffix, columns))
    if any_unit:
        return LightColumns(tuple(columns), suffixes, _ANY_NUMBER)
    unit, assumed = unit_of(clues, index, hints, findings)
    check_sum(headings, columns, hints)
    _warn_of_parts(headings, columns, findings)
    flagged = file_format.flagged and re.fullmatch(file_format.light, folded(name)) and index + 1 < len(layout.names)
    return LightColumns(
        tuple(columns),
        suffixes,
        unit,
        running_total=unit.total and bool(_RUNNING_TOTAL.search(words)),
        unit_assumed=assumed,
        cell_units=tuple(cell_unit(headings, column, unit, hints) for column in columns),
        unit_column=headings.unit_column(index) if len(columns) == 1 else None,
        flag_column=index + 1 if flagged else None,
        words=words,
    )


def _warn_of_parts(headings: Headings, columns: list[int], findings: Findings) -> None:
    words = [headings.words(index) for index in columns]
    name = quoted(findings.reading["column"])
    if len(columns) == 1 and _is_part(words[0]):
        findings.warnings.append(
            f"The column {name} seems to hold only the direct or the diffuse part of the light. "
            f"Name the global light with {hint('column')}, or join its parts on a level surface with +."
        )
    elif len(columns) > 1 and any(map(_FACING_THE_SUN.search, words)):
        findings.warnings.append(
            f"{name} adds light on a surface that faces the sun, so the sum is more than a fixed cell gets."
        )


def _is_part(words: str) -> bool:
    return bool(PART_OF_THE_LIGHT.search(words)) and not re.search(r"global|\bghi\b|total|counts|raw", words)


def _free_columns(layout: TableLayout, taken: list[int]) -> list[int]:
    return [index for index in range(len(layout.names)) if index not in taken and layout.kind(index) != STAMP]


def _by_format(layout: TableLayout, file_format: Format, free: list[int], findings: Findings) -> list[int]:
    def matching(pattern: str) -> list[int]:
        return [index for index in free if pattern and re.fullmatch(pattern, folded(layout.names[index]))]

    found = matching(file_format.light)
    if len(found) > 1:
        _note_others(layout, found[0], found[1:], findings)
    return found[:1] or matching(file_format.components)


def _candidates(headings: Headings, free: list[int], hints: TraceHints, findings: Findings) -> list[int]:
    """The columns that are most like a mean of all the light."""
    wanted = given_unit(hints.unit).quantity if hints.unit else None
    ranks = {}
    extremes = []
    for index in free:
        words = headings.words(index)
        named = bool(LIGHT_NAME.search(words))
        if NOT_THE_LIGHT.search(words):
            continue
        unit = stated_unit(headings, index, hints)
        lit = unit is not None and unit.is_light
        if lit or (named and (unit is None or hints.scale is not None)):
            if NOT_A_MEAN.search(words):
                extremes.append(headings.layout.names[index])
                continue
            ranks[index] = (
                bool(PART_OF_THE_LIGHT.search(words)),
                not (lit or usual_unit(words)),
                unit is not None and wanted not in (None, unit.quantity),
                bool(_RUNNING_TOTAL.search(words)),
                unit is not None and unit.total,
                unit is not None and unit.total and not named,
            )
    if extremes and not ranks:
        raise InputError(
            f"the only columns of light are {listed(extremes)}. Maxima, minima and deviations cannot be integrated "
            "into energy. Export a table of means, samples or totals."
        )
    best = [index for index, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) == 1 and (
        others := [index for index, rank in ranks.items() if index != best[0] and not any(rank[3:])]
    ):
        _note_others(headings.layout, best[0], others, findings)
    return best


def _note_others(layout: TableLayout, chosen: int, others: list[int], findings: Findings) -> None:
    names = listed([layout.names[index] for index in others])
    findings.notes.append(f"Read {quoted(layout.names[chosen])}. For {names}, use {hint('column')}.")


def _only_candidate(clues: Clues, found: list[int], free: list[int], hints: TraceHints, findings: Findings) -> int:
    headings = clues.headings
    layout = headings.layout
    filled = [index for index in free if layout.kind(index) == NUMBER and not _COUNTER.fullmatch(headings.words(index))]
    filled = [index for index in filled if not (index == 0 and _counts_rows(layout.numbers(0)))] or filled
    plain = [index for index in filled if PLAIN_NAME.fullmatch(headings.words(index))]
    choices = found or plain or filled or free
    if len(choices) == 1 and not found and OTHER_QUANTITY.search(headings.words(choices[0])):
        raise InputError(
            f"no column seems to be light. The columns are {listed(layout.names)}. If one is, "
            f"name it with {hint('column')}."
        )
    if len(choices) == 1:
        words = headings.words(choices[0])
        if len(free) > 1 and not LIGHT_NAME.search(words):
            findings.notes.append(f"Took the column {quoted(layout.names[choices[0]])} to be the light.")
        return choices[0]
    if not choices:
        raise InputError(
            f"no column holds plain numbers beside the time. The columns are {listed(layout.names)}, and a row reads "
            f"{quoted(layout.separator.join(layout.sample[0]))}. Export the light as a column of its own."
        )
    raise InputError(_which_column(clues, choices, bool(found), hints))


def _which_column(clues: Clues, choices: list[int], named: bool, hints: TraceHints) -> str:
    """The question, with an answer where the file's evidence leaves only one."""
    headings = clues.headings
    order, best = clues.evidence.ranked(choices)
    names = listed([headings.layout.names[index] for index in order])
    if clues.file_format.weather and clues.file_format.light and not named:
        return (
            f"this {clues.file_format.name} file has no measured global light. Its columns are {names}. "
            f"Export it again with the global radiation, or name another column with {hint('column')}."
        )
    question = (
        f"{'several columns may be' if named else 'no column is named as'} the light. The candidates are {names}."
    )
    words = [headings.words(index) for index in choices]
    direct = sum(bool(re.search(r"dire[ck]t|beam|bhi", text)) for text in words)
    if len(words) == 2 and direct == 1 and all(_is_part(text) and re.search("horiz|[bd]hi", text) for text in words):
        both = "+".join(map(clues.evidence.label, choices))
        question += f" They are its direct and diffuse parts, so add them with {hint('column', both)}"
    elif best is not None:
        choice = hint("column", clues.evidence.label(best))
        question += f" The first is the likeliest, as it looks like daylight. Choose it with {choice}"
    else:
        question += f" Choose one with {hint('column')}"
    stated = [
        stated_unit(headings, index, hints) or usual_unit(headings.words(index))
        for index in (choices if named and best is None else [] if best is None else [best])
    ]
    if hints.unit or clues.unit or any(stated):
        return f"{question}."
    unit = "" if best is None else clues.evidence.unit(best)
    return f"{question}, and give its unit with {hint('unit', unit)}. Raw counts also need {hint('scale')}."


def _counts_rows(numbers: list[float]) -> bool:
    return len(numbers) > 2 and numbers == [numbers[0] + row for row in range(len(numbers))]


def _voltage_and_current(headings: Headings, free: list[int]) -> tuple[int, int] | None:
    """The one column of voltage and the one of current, if there is such a pair."""
    found: dict[str, list[int]] = {"voltage": [], "current": []}
    for index in free:
        unit = headings.unit(index)
        words = headings.words(index)
        for quantity, columns in found.items():
            if (unit.quantity == quantity if unit else quantity in words) and not NOT_THE_LIGHT.search(words):
                columns.append(index)
    if not all(found.values()):
        return None
    if any(len(columns) > 1 for columns in found.values()):
        names = [headings.layout.names[index] for index in found["voltage"] + found["current"]]
        raise InputError(
            f"there are several voltages or currents: {listed(names)}. "
            f"Name the cell's with {hint('voltage_column')} and {hint('current_column')}."
        )
    return found["voltage"][0], found["current"][0]


def _product(headings: Headings, voltage: int, current: int, hints: TraceHints, findings: Findings) -> LightColumns:
    names = [headings.layout.names[index] for index in (voltage, current)]
    volts = headings.unit(voltage)
    amperes = headings.unit(current)
    if hints.unit and given_unit(hints.unit).quantity == "power":
        unit = given_unit(hints.unit)
    elif volts and amperes and (volts.quantity, amperes.quantity) == ("voltage", "current") and not hints.unit:
        unit = Unit("power", volts.factor * amperes.factor, False, f"{volts.spelling} × {amperes.spelling}")
    else:
        raise InputError(
            f"{listed(names)} do not state a unit of voltage and one of current. "
            f"Give the unit of their product with {hint('unit')}: it is mW for volts times milliamperes."
        )
    findings.reading |= {"column": " × ".join(names), "unit": unit.spelling}
    findings.notes.append(f"The power is {quoted(names[0])} times {quoted(names[1])}.")
    suffixes = (headings.suffix(voltage), headings.suffix(current))
    return LightColumns((voltage, current), suffixes, unit, "product", cell_units=(volts, amperes))
