"""Finds a table's column of temperature, cleans its readings, and lays them on a trace's intervals."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..base.errors import InputError
from ..base.types import Floats
from ..base.units import COLDEST_C, HOTTEST_C
from .cell_kinds import BLANK, NUMBER
from .findings import Findings, counted, hint, listed, quoted
from .formats import Format
from .headings import NOT_A_MEAN, Headings
from .hints import TraceHints, constant_celsius
from .layout import find_column
from .stamps import folded

_NAME = re.compile(r"temp(?!s\b|o\b|late)|dry ?bulb|\b(t ?air|air ?tc?|t ?amb|t2m|tdry|ta)\b")
_OF_THE_AIR = re.compile(r"\b(air\w*|tair|amb\w*|tamb|dry ?bulb|tdry|t2m|2 ?m|luft\w*)\b")
_OF_SOMETHING_ELSE = re.compile(
    r"\b(dew\w*|taupunkt\w*|wet|soil|boden\w*|ground|water|sea|sky|surface|skin|apparent|feels?|chill|index|colou?r|"
    r"cct|cpu|core|set ?point|target|flag|qc|source|uncert\w*|low|range|delta|dome|case|\w+ ?type)\b"
)
_SCALE = re.compile(
    r"(?:[°˚\ufffd]|\bo|(?<![a-z])(?:deg(?:rees?)?|grad(?:en)?)[ _.]?) ?([cfk])(?![a-z])|(celsius|fahrenheit|kelvin)|"
    r"[\[(] ?([cfk]) ?[\])]|(?:[_ ]|temp|airt)([cfk])(?:_avg)?\s*$"
)
_UNITS = {"c": "degC", "f": "degF", "k": "K"}
_CODES = (-99, -99.9, -99.99, -127, -196.6)
# A weather file's "missing", and what a DS18B20 gives before its first conversion. Each may also be real.
_CODES_IF_ALONE = (99.9, 85, 185)
# No climate strays this far from its own median, in kelvin.
_WIDEST_SWING = 70.0
_LONGEST_GAP_S = 3 * 3600.0


@dataclass(frozen=True)
class TemperatureColumn:
    """`scale` is c, f or k, or "" if none is stated. One count is `step` degrees. `named` by a hint, it must read."""

    index: int
    name: str
    suffix: str
    scale: str
    step: float
    named: bool


def choose_temperature_column(
    headings: Headings, file_format: Format, taken: list[int], hints: TraceHints, findings: Findings
) -> TemperatureColumn | None:
    """`taken` are the columns of time and light."""
    layout = headings.layout
    if hints.temperature is not None:
        return None if constant_celsius(hints.temperature) is not None else _named(headings, file_format, taken, hints)
    named = [index for index in _suspects(headings, file_format) if index not in taken]
    usual = [index for index in named if _is_usual(file_format, layout.names[index])]
    columns = [column for index in named if (column := _column(headings, file_format, index)).scale]
    if not columns:
        if named:
            name = quoted(layout.names[named[0]])
            findings.reading["temperature"] = f"not read, as {name} states no unit. Name it with {hint('temperature')}"
        return None
    best = [column for column in columns if column.index in usual][:1]
    best = best or [column for column in columns if _OF_THE_AIR.search(headings.words(column.index))] or columns
    if len(best) > 1:
        findings.notes.append(
            f"No temperature was read, since {listed([column.name for column in best])} may each be the node's. "
            f"Choose one with {hint('temperature')}."
        )
        return None
    if others := [column.name for column in columns if column is not best[0]]:
        findings.notes.append(
            f"Took the temperature from {quoted(best[0].name)}. For {listed(others)}, use {hint('temperature')}."
        )
    return best[0]


@lru_cache(maxsize=1)  # each of a table's thousand series asks
def _suspects(headings: Headings, file_format: Format) -> tuple[int, ...]:
    """The columns of numbers whose names may mean a temperature."""
    layout = headings.layout
    return tuple(
        index
        for index, name in enumerate(layout.names)
        if layout.kind(index) in (NUMBER, BLANK)
        and (_is_usual(file_format, name) or _may_be_temperature(headings, index))
    )


def _is_usual(file_format: Format, name: str) -> bool:
    return bool(file_format.temperature and re.fullmatch(file_format.temperature, folded(name)))


def _may_be_temperature(headings: Headings, index: int) -> bool:
    layout = headings.layout
    heading = f"{layout.names[index]} {layout.details[index]}"
    if not (
        _NAME.search(" ".join(re.findall(r"[^\W_]+", folded(heading))))
        or re.match(r"t\W+(deg ?)?[cf]\b", folded(heading))
    ):
        return False
    words = headings.words(index)
    return not (_OF_SOMETHING_ELSE.search(words) or NOT_A_MEAN.search(words))


def _scale_in(text: str) -> str:
    found = _SCALE.search(folded(text))
    return "".join(found.groups(""))[0] if found else ""


def _column(headings: Headings, file_format: Format, index: int, given: str | None = None) -> TemperatureColumn:
    """`given` is None for a column that no hint names, and else the scale that the hint adds, or ""."""
    name = headings.layout.names[index]
    suffix = headings.suffix(index)
    texts = (headings.layout.details[index], name, f"[{suffix}]", headings.legend(index))
    usual = _is_usual(file_format, name)
    scale = given or next(filter(None, map(_scale_in, texts)), "c" if usual else "")
    tenths = any(re.search(r"(?i)\b0[.,]1 ?(°|deg|grad|c\b)|tenths|\bx ?10\b", text) for text in texts)
    step = 0.1 if tenths else file_format.temperature_step if usual else 1.0
    return TemperatureColumn(index, name, suffix, scale, step, named=given is not None)


def _named(headings: Headings, file_format: Format, taken: list[int], hints: TraceHints) -> TemperatureColumn:
    wanted = str(hints.temperature)
    with_unit = re.fullmatch(r"(.+?)\s*(\[[^\[\]]+\])", wanted)
    scale = ""
    if with_unit and wanted not in headings.layout.names and (scale := _scale_in(with_unit[2])):
        wanted = with_unit[1]
    try:
        index = find_column(headings.layout, wanted)
    except InputError as error:
        raise InputError(f'for the temperature, {error} A constant needs its unit, as in "21 degC".') from None
    if index in taken:
        raise InputError(
            f"the column {wanted!r} holds the time or the light. Name another with {hint('temperature')}. "
            'A constant needs its unit, as in "21 degC".'
        )
    return _column(headings, file_format, index, scale)


def in_celsius(column: TemperatureColumn, readings: Floats, findings: Findings) -> Floats | None:
    """The readings without their error codes, or None if too few are temperatures."""
    name = quoted(column.name)
    filled = ~np.isnan(readings)
    values = np.where(np.isin(readings, _CODES), np.nan, readings * column.step)
    for code in _CODES_IF_ALONE:
        if (coded := values == code).any() and not ((np.abs(values - code) < 5) & ~coded).any():
            values[coded] = np.nan
    scale = column.scale or _assumed_scale(name, values, findings)
    values = (values - 32) / 1.8 if scale == "f" else values - 273.15 if scale == "k" else values
    values[(values < COLDEST_C) | (values > HOTTEST_C)] = np.nan
    values[np.abs(values - _typical(values)) > _WIDEST_SWING] = np.nan
    dropped = filled & np.isnan(values)
    if np.isnan(values).all() or (dropped.sum() > filled.sum() / 2 and not column.named):
        cause = f"the column {name} holds {'too few' if filled.any() else 'no'} temperatures in {_UNITS[scale]}"
        if column.named:
            raise InputError(f"{cause}. Name another, or give a constant, with {hint('temperature')}.")
        findings.reading["temperature"] = f"not read, as {cause}"
        return None
    if dropped.any():
        findings.notes.append(
            f"Left out {counted(int(dropped.sum()), 'temperature')} that cannot be real, such as "
            f"{readings[dropped][0]:g} in {name}."
        )
    findings.reading["temperature"] = f"{name}, in {'tenths of ' if column.step != 1 else ''}{_UNITS[scale]}"
    return values


def _typical(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known[:: len(known) // 50_000 + 1])) if len(known) else np.nan


def _assumed_scale(name: str, values: Floats, findings: Findings) -> str:
    typical = _typical(values)
    scale = "k" if 200 < typical < 350 else "c"
    (findings.warnings if typical > 40 else findings.notes).append(
        f"The column {name} states no unit of temperature, so {_UNITS[scale]} was assumed. For another, write it "
        f'after the name in {hint("temperature")}, as in "[degF]".'
    )
    return scale


def on_intervals(times: Floats, celsius: Floats, stamps: Floats, lengths: Floats) -> Floats:
    """The temperature of intervals, each known by its stamp and length. Readings are joined across short gaps."""
    known = ~np.isnan(celsius)
    if not known.any():
        return np.full(len(stamps), np.nan)
    if len(times) == len(stamps) and known.all() and np.array_equal(times, stamps):
        return celsius
    times = times[known]
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    limit = max(_LONGEST_GAP_S, 2.5 * step)
    before = times[(np.searchsorted(times, stamps + 1e-3, "right") - 1).clip(0)]
    after = times[np.searchsorted(times, stamps - 1e-3).clip(max=len(times) - 1)]
    spanned = np.maximum(after, stamps) - np.minimum(before, stamps)
    return np.where((spanned <= limit) & (lengths <= 8 * limit), np.interp(stamps, times, celsius[known]), np.nan)
