"""What each node keeps in reserve, and what it may spend, by the hour and its charge."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from joulewise_codegen.adaptive import HOURS, SPARE_STEPS

from ...base.types import DAY_S, Floats
from ..days import HarvestDays

_HOUR_S = 3600
_HORIZONS_H = np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 21, 24, 30, 36, 48, 72])
_MAX_START_DAYS = 120
# The reserve covers sleep through this share of the darkest training light, if that takes at most `_MAX_RESERVE`.
_DARKER = 0.25
_MAX_RESERVE = 0.5
_FULLEST_RESERVE = 0.95
# Below this spare charge, the light that a node counts on falls towards `_WARY` times the least that was seen.
_WARY_BELOW = 0.375
_WARY = 0.5
# A store that holds many days of light is spread over this many times as long.
_LONG_RUN = 2
# A full store spends this many times the brightest harvest of the hours around.
_SURGE = 1.5


@dataclass(frozen=True, eq=False)
class Outlook:
    """The training days' light, as seen from each hour. The days begin at `first_hour`."""

    days: HarvestDays
    first_hour: int

    @cached_property
    def _hourly(self) -> Floats:
        """Joules by day, hour from midnight, and node."""
        count, _, size = self.days.harvest.shape
        hourly = self.days.harvest.reshape(count * HOURS, -1, size).sum(axis=1)
        return np.asarray(np.roll(hourly, self.first_hour, axis=0).reshape(count, HOURS, size))

    @cached_property
    def _ahead(self) -> tuple[Floats, Floats]:
        """The least and the mean harvest by hour, horizon and node."""
        count, _, size = self._hourly.shape
        flat = self._hourly.reshape(-1, size)
        totals = np.cumsum(np.vstack([np.zeros(size), flat, flat[: _HORIZONS_H[-1]]]), axis=0)
        mornings = HOURS * np.unique(np.linspace(0, count - 1, _MAX_START_DAYS).round().astype(int))
        least = np.empty((HOURS, len(_HORIZONS_H), size))
        mean = np.empty_like(least)
        for hour in range(HOURS):
            sums = totals[mornings + hour + _HORIZONS_H[:, None]] - totals[mornings + hour]
            least[hour] = sums.min(axis=1)
            mean[hour] = sums.mean(axis=1)
        return least, mean

    def needed(self, light: float) -> Floats:
        """Joules by hour and node for sleeping through this share of the darkest training light.

        They hold for this hour and the next, since a node may spend down to them until the hour's end.
        """
        drained = np.outer(_HORIZONS_H * _HOUR_S, self.days.drain)
        joules = (drained - light * self._ahead[0]).max(axis=1).clip(0)
        return np.asarray(np.maximum(joules, np.roll(joules, -1, axis=0)))

    def reserve(self, margin: Floats) -> Floats:
        """Joules by hour and node that packets never take. `margin` is added for what the router cannot see."""
        capacity = self.days.capacity
        # Lamps that were on in every training night may yet go off, so one dark day is always covered.
        wanted = np.maximum(self.needed(_DARKER), self.days.drain * DAY_S)
        kept = np.maximum(self.needed(1), np.minimum(wanted, _MAX_RESERVE * capacity))
        return np.asarray(np.minimum(kept + margin, _FULLEST_RESERVE * capacity))

    def watts(self, reserve: Floats, beacon_watts: float, *, trust: float, headroom: float, light: float = 1) -> Floats:
        """What packets may take, by node, hour and step of spare charge.

        It is the highest even spending that keeps the reserve, if the light is `trust` times halfway between the
        training days' least and mean. In the top `headroom` of the store it rises, so that no light goes to waste.
        A node that has learnt of more `light` hopes for that many times as much, but fears as little as before.
        """
        capacity = self.days.capacity
        drain = self.days.drain + beacon_watts
        spare = np.linspace(0, 1, SPARE_STEPS + 1)[:, None, None]
        above = spare * (capacity - reserve)
        poor = _WARY * self._ahead[0]
        hoped = light * trust * (self._ahead[0] + self._ahead[1]) / 2 - poor
        hope = np.minimum(spare / _WARY_BELOW, 1)
        mean_watts = self._hourly.mean(axis=(0, 1)) / _HOUR_S
        long_run_s = np.maximum(_LONG_RUN * capacity / np.maximum(mean_watts, 1e-30), _HORIZONS_H[-1] * _HOUR_S)
        even = above / long_run_s + light * trust * mean_watts - drain
        for index, hours in enumerate(_HORIZONS_H):
            gained = poor[:, index] + hope * hoped[:, index] + reserve - np.roll(reserve, -hours, axis=0)
            even = np.minimum(even, (above + gained) / (hours * _HOUR_S) - drain)
        even = np.maximum(even, above / long_run_s)
        brightest = light * self._hourly.max(axis=0) / _HOUR_S
        brightest = np.maximum(brightest, (np.roll(brightest, 1, axis=0) + np.roll(brightest, -1, axis=0)) / 2)
        surge = np.maximum(_SURGE * brightest - even[-1], 0) * ((spare - 1) / headroom + 1).clip(0) ** 2
        return np.asarray(even + surge).transpose(2, 1, 0)
