"""Dates and times in any usual spelling.

Stamps that differ only in their digits share a shape. One of each shape is parsed, into a `Pattern` that says which
digits mean what, and the pattern is applied to all of them at once.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..base.types import DAY_S, Floats, Ints
from .cells import MAX_GROUPS, Cells
from .zones import NO_OFFSET, ZONE_HOURS, offset_of

# The openings of the months' names in English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    "jan|ene|gen", "fe[bv]", "mar|mae?r|mrz|mrt|maa", "a[pvb]r", "ma[iyg]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "se[pt]", "o[cktu]t", "nov", "de[czs]|dic",
)  # fmt: skip
_ENGLISH_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november",
    "december",
)  # fmt: skip
_FILLER = re.compile(
    r"t|h|m|min|s|at|of|de|um|uhr|st|nd|rd|th|er|[年月日時时分秒]|"
    r"(mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son|lun|mar|mer|jeu|ven|dim|mie|jue|vie|sab|dom)[a-z]{0,7}|"
    r"mo|di|mi|do|fr|sa|so|[a-z]{2,4}t"
)
_CLOCK = re.compile(
    r"(?<![0-9])(?<!^....:)([0-9]{1,2})[:h]([0-9]{1,2})(?:(?::|m|min)([0-9]{1,2})(?:[.,:]([0-9]+))?)?(?![0-9])"
)
_OFFSET = re.compile(r"([-+])([0-9]{1,2}(?::[0-9]{2})?|[0-9]{4})(?![0-9]|[-/.][0-9]|-[a-z])")
_HALF_DAY = re.compile(r"(?<![a-z])([ap])(?:\.? ?m\b\.?|(?:(?<=:00[ap])|(?<=:00 [ap]))$)")
_HALF_DAY_WORDS = {r"vorm\.?|上午|午前|오전": " am ", r"nachm\.?|下午|午後|오후": " pm "}
_COMPACT = {"year": 4, "month": 2, "day": 2, "hour": 2, "minute": 2, "second": 2}
_ZEROS = str.maketrans("123456789", "0" * 9)
_MONTH_STARTS = np.arange("1900-01", "2200-02", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)


@dataclass(frozen=True)
class Digits:
    """`width` digits of a run, with `after` more digits following them."""

    group: int
    width: int
    after: int = 0

    def of(self, groups: Ints) -> Ints:
        run: Ints = groups[:, self.group]
        return np.asarray(run // 10**self.after % 10**self.width if self.after else run % 10**self.width)


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where each field is. A date whose order is open has the fields `first`, `middle` and `last`."""

    fields: Mapping[str, Digits]
    month: int = 0
    half_day: str = ""
    offset_sign: int = 0
    zone_offset: int | None = None

    @property
    def has_date(self) -> bool:
        return "year" in self.fields or "first" in self.fields

    @property
    def has_clock(self) -> bool:
        return "hour" in self.fields


@dataclass(frozen=True, eq=False)
class Stamps:
    """Seconds since 1970 as the clock showed them, or NaN, and that clock's minutes ahead of UTC, or NO_OFFSET.

    Where a date's order is open, `seconds` is only the time of day and `open_dates` holds its three numbers as
    FFMMLLLL. Elsewhere that is 0.
    """

    seconds: Floats
    open_dates: NDArray[np.int32]
    offsets: NDArray[np.int16]

    @classmethod
    def of(cls, seconds: Floats, offset_minutes: int = NO_OFFSET) -> "Stamps":
        return cls(seconds, np.zeros(len(seconds), np.int32), np.full(len(seconds), offset_minutes, np.int16))

    @classmethod
    def joined(cls, parts: Sequence["Stamps"]) -> "Stamps":
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.seconds for part in parts]),
            np.concatenate([part.open_dates for part in parts]),
            np.concatenate([part.offsets for part in parts]),
        )

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Stamps":
        return Stamps(self.seconds[rows], self.open_dates[rows], self.offsets[rows])

    def __setitem__(self, rows: NDArray[np.bool_] | Ints | slice, other: "Stamps") -> None:
        self.seconds[rows] = other.seconds
        self.open_dates[rows] = other.open_dates
        self.offsets[rows] = other.offsets


def folded(text: str) -> str:
    """Lower case without accents, for comparing names."""
    if text.isascii():
        return text.lower()
    spread = unicodedata.normalize("NFKD", text).replace("−", "-").replace("–", "-")
    return "".join(letter for letter in spread if not unicodedata.combining(letter)).lower()


def month_named(text: str) -> int:
    """The number of the month whose English name or first three letters are `text`, or 0."""
    return next((number for number, name in enumerate(_ENGLISH_MONTHS, 1) if text.lower() in (name, name[:3])), 0)


def pattern_of(text: str) -> Pattern | None:
    """The pattern of a date, a time of day or both, or None if the text is neither."""
    return _pattern_of_shape(text.translate(_ZEROS)) if len(text) <= 100 else None


@lru_cache(maxsize=4096)
def _pattern_of_shape(shape: str) -> Pattern | None:
    shape = re.sub(r"^(0000-00-00T[^/]*)/0000-00-00T.*", r"\1", shape)  # an interval is known by its start
    for foreign, english in _HALF_DAY_WORDS.items():
        shape = re.sub(foreign, english, shape)
    text = re.sub(r"\([^0]*\)|\[[^0]*\]", "", folded(shape)).strip()
    runs = {run.start(): Digits(group, len(run[0])) for group, run in enumerate(re.finditer(r"[0-9]+", text))}
    if not runs or len(runs) > MAX_GROUPS or len(runs) != len(re.findall("0+", shape)):
        return None
    fields: dict[str, Digits] = {}
    clock = _CLOCK.search(text)
    if clock:
        for index, name in enumerate(("hour", "minute", "second", "fraction"), 1):
            if clock[index]:
                fields[name] = runs.pop(clock.start(index))
    compact = re.search(r"0t0{4,6}(\.0+)?|0{12}", text)
    offset = _OFFSET.search(text, found.end()) if (found := clock or compact) else None
    if offset:
        hours = runs.pop(offset.start(2))
        fields |= (
            _split_digits(hours, {"offset_hours": 2, "offset_minutes": 2})
            if hours.width == 4
            else {"offset_hours": hours}
        )
        if ":" in offset[2]:
            fields["offset_minutes"] = runs.pop(offset.end() - 2)
    half_day = _HALF_DAY.search(text)
    words = re.findall(r"[^\W\d_]+", _HALF_DAY.sub(" ", text))
    months = [(number, word) for word in words for number, names in enumerate(_MONTHS, 1) if re.match(names, word)]
    month, month_word = months[-1] if months else (0, "")
    if not all(word == month_word or word in ZONE_HOURS or _FILLER.fullmatch(word) for word in words):
        return None
    rest = list(runs.values())
    if re.fullmatch(r"0000[-/]00", text):
        return Pattern({"year": rest[0], "month": rest[1]})
    if re.fullmatch(r"00[-/]0000", text):
        return Pattern({"month": rest[0], "year": rest[1]})
    if month_named(re.sub(r"^0000[ -]|[ -]0000$", "", text)):
        return Pattern({"year": rest[0]}, month)
    if rest and not _take_date(rest, bool(month), fields):
        return None
    if rest and (clock or not _take_clock(rest, fields)):
        return None
    if any(digits.width > 18 for digits in fields.values()) or (half_day and "hour" not in fields):
        return None
    zones = [minutes for word in words if (minutes := offset_of(word)) is not None]
    zone = zones[0] if zones else None
    return Pattern(fields, month, half_day[1] if half_day else "", int(f"{offset[1]}1") if offset else 0, zone)


def _split_digits(run: Digits, widths: Mapping[str, int]) -> dict[str, Digits]:
    """Divide a run such as 20240301 among as many of the fields as it fills."""
    fields = {}
    left = run.width
    for name, width in widths.items():
        if left >= width:
            left -= width
            fields[name] = Digits(run.group, width, left)
    return fields


def _take_date(runs: list[Digits], has_month: bool, fields: dict[str, Digits]) -> bool:
    widths = [run.width for run in runs]
    names: tuple[str, ...]
    if widths[0] in (8, 10, 12, 14):
        fields |= _split_digits(runs.pop(0), _COMPACT)
        return True
    if has_month and len(runs) >= 2 and sorted(widths[:2]) in ([1, 2], [2, 2], [1, 4], [2, 4]):
        names = ("year", "day") if widths[0] == 4 else ("day", "year")
    elif len(runs) >= 3 and widths[0] == 4 and max(widths[1:3]) <= 2:
        names = ("year", "month", "day")
    elif len(runs) >= 3 and max(widths[:2]) <= 2 and widths[2] in (2, 4):
        names = ("first", "middle", "last")
    else:
        return False
    fields |= {name: runs.pop(0) for name in names}
    return True


def _take_clock(runs: list[Digits], fields: dict[str, Digits]) -> bool:
    """A time of day without colons, as in 1230, 12.30.00 or 12-30, or the minutes of 2024061412:30."""
    if "second" not in fields and "hour" in fields and ("minute" in fields or runs[0].width != 2):
        return False
    if "hour" not in fields and runs[0].width in (4, 6):
        fields |= _split_digits(runs.pop(0), {"hour": 2, "minute": 2, "second": 2})
    for name in ("hour", "minute", "second"):
        if name not in fields and runs and runs[0].width <= 2:
            fields[name] = runs.pop(0)
    if runs and "second" in fields:
        fields["fraction"] = runs.pop(0)
    return not runs


def midnights(year: Ints, month: Ints, day: Ints) -> Floats:
    """Seconds since 1970, or NaN where there is no such date. Two-digit years run from 1960 to 2059."""
    year = np.where(year < 100, year + np.where(year < 60, 2000, 1900), year)
    valid = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    index = np.where(valid, (year - 1900) * 12 + month - 1, 0)
    days = _MONTH_STARTS[index] + day - 1
    return np.where(valid & (days < _MONTH_STARTS[index + 1]), days * float(DAY_S), np.nan)


def _apply(pattern: Pattern, groups: Ints) -> Stamps:
    zeros = np.zeros(len(groups), np.int64)
    number = {name: digits.of(groups) for name, digits in pattern.fields.items()}
    hour, minute, second = (number.get(name, zeros) for name in ("hour", "minute", "second"))
    if pattern.half_day:
        hour = np.where(hour <= 12, hour % 12 + (12 if pattern.half_day == "p" else 0), hour)
    clock = (hour * 3600 + minute * 60 + second).astype(np.float64)
    clock[(minute > 59) | (second > 60) | (clock > DAY_S)] = np.nan
    if "fraction" in number:
        clock += number["fraction"] / 10.0 ** pattern.fields["fraction"].width
    stamps = Stamps.of(clock)
    if "first" in number:
        stamps.open_dates[:] = number["first"] * 1_000_000 + number["middle"] * 10_000 + number["last"]
        clock[stamps.open_dates == 0] = np.nan
    elif "year" in number:
        clock += midnights(number["year"], number.get("month", zeros + pattern.month), number.get("day", zeros + 1))
    if pattern.offset_sign:
        minutes = number["offset_hours"] * 60 + number.get("offset_minutes", zeros)
        stamps.offsets[:] = pattern.offset_sign * minutes
        clock[minutes > 15 * 60] = np.nan
    elif pattern.zone_offset is not None:
        stamps.offsets[:] = pattern.zone_offset
    return stamps


def read_stamps(cells: Cells, columns: Sequence[int], *, dated: bool) -> Stamps:
    """The time that `columns` spell together in each row. `dated` says whether it must have a date, or have none."""
    groups, shapes = cells.digit_groups(columns)
    stamps = Stamps.of(np.full(cells.count, np.nan))
    order = np.argsort(shapes, kind="stable")
    alike = np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1)
    examples = np.array([rows[0] for rows in alike])
    for rows, *texts in zip(alike, *(cells.texts(column, examples) for column in columns), strict=True):
        pattern = pattern_of(" ".join(texts))
        if pattern and pattern.has_date == dated:
            stamps[rows] = _apply(pattern, groups if len(alike) == 1 else groups[rows])
    return stamps
