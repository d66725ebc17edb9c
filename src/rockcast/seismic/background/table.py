"""The wells' logs, filtered, flattened on the horizons and extended to every level."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rockcast.errors import InputError
from rockcast.names import TARGETS
from rockcast.numerics import bridge, low_pass, null_where
from rockcast.seismic.background.model import BASIS
from rockcast.seismic.columns import Column
from rockcast.seismic.tie.logs import STAND_IN_VP_VS, gardner, scaled
from rockcast.seismic.tie.tied_well import TiedWell

_IMPUTED = 0.5  # the support that a value imputed from elastic logs gives: half a measurement's
_SLOPES = {"p_impedance": (1.25, 0.4), "vp_vs": (0.0, 0.3), "density": (0.25, 0.15)}
"""Prior mean and standard deviation of the slope on log velocity. Targets have 0 and 0.3."""


class LevelTable(NamedTuple):
    """`logged` and `whole` `[rows, wells, levels]` at the levels `grid`; the first has gaps where
    nothing was measured. `support` is as in `Background`.

    With a velocity cube, both are what its regression by `slopes[rows]` leaves, and `speed` is log
    velocity at the wells.
    """

    grid: np.ndarray
    logged: np.ndarray
    whole: np.ndarray
    support: np.ndarray
    slopes: list[float]
    speed: np.ndarray | None

    def values(self) -> np.ndarray:
        """The table of a `Background`."""
        if self.speed is None:
            return self.whole.swapaxes(0, 1)
        rows = self.whole + np.multiply.outer(self.slopes, self.speed)
        return np.r_[rows, self.speed[None]].swapaxes(0, 1)


def tabulate(
    rows: Sequence[str],
    columns: Sequence[Column],
    others: Sequence[TiedWell],
    step: float,
    cycles: float,
) -> LevelTable:
    """The quantities `rows`, low-passed at `cycles` a sample of `step`.

    Targets are imputed from the elastic logs at levels where no well measured them, so that the
    two kinds of background describe one rock.
    """
    wells, levels = [c.well for c in columns], [c.level for c in columns]
    grid, period = _grid(wells, levels, step, 1 / cycles), 1 / cycles
    logs = [[_row(well, name) for well in wells] for name in rows]
    measured = np.isfinite([_on_levels(grid, levels, row) for row in logs])
    for name, row, has in zip(rows, logs, np.asarray(measured.any(1)), strict=True):
        for i, column in enumerate(columns if name in TARGETS and has.any() else ()):
            unknown = np.interp(column.level, grid, has * 1.0) < 0.5
            row[i] = np.where(
                unknown & np.isnan(row[i]), column.rocks[:, TARGETS.index(name)], row[i]
            )
    speeds = [_log_velocity(w) for w in wells if w.block and "velocity" in w.block.data]
    slopes, speed = [], None
    if speeds:
        slopes = [_slope(name, row, speeds, cycles) for name, row in zip(rows, logs, strict=True)]
        logs = [
            [y - b * x for y, x in zip(row, speeds, strict=True)]
            for row, b in zip(logs, slopes, strict=True)
        ]
        speed = _extend(_on_levels(grid, levels, speeds), period, True)
    filtered = np.array(
        [_on_levels(grid, levels, [low_pass(y, cycles) for y in row]) for row in logs]
    )
    whole = np.array([_extend(v, period, n in BASIS) for n, v in zip(rows, filtered, strict=True)])
    support = np.maximum(
        _nearness(measured, period / 4), _IMPUTED * _nearness(np.isfinite(filtered), period / 4)
    )
    table = LevelTable(grid, np.where(measured, filtered, np.nan), whole, support, slopes, speed)
    _stand_in(table, rows, others)
    return table


def _nearness(live: np.ndarray, reach: float) -> np.ndarray:
    """exp(-(d / `reach`)²), d being the distance along the last axis to where `live` is true."""
    index = np.arange(live.shape[-1])
    above = index - np.maximum.accumulate(np.where(live, index, -np.inf), -1)
    below = np.minimum.accumulate(np.where(live, index, np.inf)[..., ::-1], -1)[..., ::-1] - index
    return np.exp(-((np.minimum(above, below) / reach) ** 2))


def _row(well: TiedWell, name: str) -> np.ndarray:
    return scaled(name, well.curves.get(name, np.full(len(well.time), np.nan)))


def _log_velocity(well: TiedWell) -> np.ndarray:
    assert well.block is not None
    speed = bridge(well.block.data["velocity"][0].double().log().numpy())
    if np.isnan(speed).any():
        raise InputError(
            f"seismic.velocity is null at well {well.name}. Give a cube that covers it."
        )
    return speed


def _logged(well: TiedWell) -> np.ndarray:
    used = [values for name, values in well.curves.items() if name in (*BASIS, *TARGETS)]
    return np.isfinite(used).sum(0) > 0


def _grid(
    wells: Sequence[TiedWell], levels: list[np.ndarray], step: float, period: float
) -> np.ndarray:
    """Levels over the logs and one and a half periods of the cut-off beyond."""
    if not wells:
        return step * np.arange(2.0)
    spanned = np.concatenate([level[_logged(w)] for w, level in zip(wells, levels, strict=True)])
    margin = int(1.5 * period) + 1
    return spanned.min() + step * np.arange(-margin, np.ptp(spanned) / step + margin + 1)


def _on_levels(grid: np.ndarray, levels: list[np.ndarray], logs: list[np.ndarray]) -> np.ndarray:
    """`[wells, levels]`; one row of NaN if there are no wells."""
    rows = []
    for level, values in zip(levels, logs, strict=True):
        level = np.maximum.accumulate(level)
        live = np.interp(grid, level, np.isfinite(values) * 1.0) > 0.5
        live &= (grid > level[0] - 0.01) & (grid < level[-1] + 0.01)
        rows.append(np.where(live, np.interp(grid, level, bridge(values)), np.nan))
    return np.array(rows or [np.full(len(grid), np.nan)])


def _slope(name: str, logs: list[np.ndarray], speeds: list[np.ndarray], cycles: float) -> float:
    """The regression of filtered logs on log velocity, drawn to its prior if the logs are short."""
    prior, spread = _SLOPES.get(name, (0.0, 0.3))
    y = np.concatenate([low_pass(values, cycles) for values in logs])
    pairs = zip(logs, speeds, strict=True)
    x = np.concatenate([low_pass(null_where(speed, values), cycles) for values, speed in pairs])
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if len(y) < 3:
        return 0.0
    x, y = x - x.mean(), y - y.mean()
    scatter = np.mean((y - x * (x @ y) / (x @ x + 1e-12)) ** 2) + 1e-6
    weight = scatter / (2 * cycles) / spread**2
    return float((x @ y + weight * prior) / (x @ x + weight))


def trend_line(values: np.ndarray) -> np.ndarray:
    """The straight line through logs `[wells, levels]`, held level above and below them."""
    index = np.nonzero(np.isfinite(values))[1]
    line = (
        np.polyfit(index, values[np.isfinite(values)], 1) if np.ptp(index) else [np.nanmean(values)]
    )
    return np.polyval(line, np.arange(values.shape[1]).clip(index.min(), index.max()))


def _extend(values: np.ndarray, period: float, sloping: bool) -> np.ndarray:
    """Logs `[wells, levels]` made whole: each fades into the mean of the others, and that into
    the trend of all (or their mean, unless `sloping`), over about half a `period`."""
    live = np.isfinite(values)
    if not live.any():
        return values
    trend = trend_line(values) if sloping else np.full(values.shape[1], np.nanmean(values))
    near = _nearness(live, period / 2)
    held = np.nan_to_num([bridge(row - trend) for row in values])
    common = (near * held).sum(0) / np.maximum(near.sum(0), 1)
    return trend + near * held + (1 - near) * (common if len(values) > 1 else 0)


def _stand_in(table: LevelTable, rows: Sequence[str], others: Sequence[TiedWell]) -> None:
    """Fill the rows that no tied well has: with the other wells' mean, or else a usual value."""
    whole = table.whole
    for row, name in enumerate(rows):
        if np.isnan(whole[row]).any():
            values = np.concatenate([[np.nan], *(_row(well, name) for well in others)])
            if np.isfinite(values).any():
                whole[row] = np.nanmean(values)
            elif name == "density":
                whole[row] = np.log(gardner(np.exp(table.values()[:, 0])))
            else:
                whole[row] = np.log(STAND_IN_VP_VS if name == "vp_vs" else 6000.0)
