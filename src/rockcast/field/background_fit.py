"""The background model from the wells, and how wrong it may be between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rockcast.errors import InputError
from rockcast.field.background import BASIS, POWERS, Background, well_weights
from rockcast.field.filters import bridge, low_pass
from rockcast.field.seismic_spec import Cutoff
from rockcast.field.structure import Structure
from rockcast.field.tie_logs import STAND_IN_VP_VS, Curves, gardner, scaled
from rockcast.field.tie_site import Site
from rockcast.field.tied_well import TiedWell
from rockcast.names import ATTRIBUTES, TARGETS

CUTOFF = 6.0
"""Hz: about where conventional seismic data begin."""

_SLOPES = {"p_impedance": (1.25, 0.4), "vp_vs": (0.0, 0.3), "density": (0.25, 0.15)}
"""Prior mean and standard deviation of the slope on log velocity. Targets have 0 and 0.3."""

_LEAST_REACH = 3000.0


class Fitted(NamedTuple):
    """`errors` are examples of the background's error far from wells, a set for each well."""

    background: Background
    errors: list[Curves]


def cutoff_hz(site: Site) -> float:
    choice = site.field.spec.seismic.background
    return choice.cutoff if isinstance(choice, Cutoff) else CUTOFF


def fit_background(
    site: Site,
    structure: Structure,
    wells: Sequence[TiedWell],
    others: Sequence[TiedWell],
    pace: float,
) -> Fitted:
    """From `wells` over the survey's whole length. `others` give a constant for what they lack."""
    spec, step = site.field.spec.seismic, site.survey.interval
    given = list(spec.background) if isinstance(spec.background, dict) else []
    cycles = cutoff_hz(site) * pace * step / 1000
    logged = {
        n for well in (*wells, *others) for n, v in well.curves.items() if np.isfinite(v).any()
    }
    targets = [name for name in TARGETS if name in logged and name not in given]
    known = [POWERS[name] for name in (*given, *(logged & {*BASIS})) if name in POWERS]
    names = [name for name in ATTRIBUTES if _spans(known, POWERS[name])]
    names += [name for name in TARGETS if name in (*targets, *given)]
    if not _spans([*known, POWERS["density"]], POWERS["p_impedance"]) or (not wells and not given):
        raise InputError(
            f"{site.field.spec.path}: there is nothing to make a background model from. Give a "
            "well on the survey with sonic, density and checkshots, or seismic.background cubes."
        )
    rows = (*BASIS, *targets)
    levels = [structure.well_level(well) for well in wells]
    grid = _grid(wells, levels, step, 1 / cycles)
    speeds = [_log_velocity(well) for well in wells] if spec.velocity and wells else []
    logs = [[_row(well, name) for well in wells] for name in rows]
    slopes = [_slope(n, row, speeds, cycles) for n, row in zip(rows, logs, strict=True) if speeds]
    smooth = [
        [low_pass(y - (slopes[r] * speeds[w] if speeds else 0), cycles) for w, y in enumerate(row)]
        for r, row in enumerate(logs)
    ]
    raw = np.array([_on_levels(grid, levels, row) for row in smooth])
    table = np.array(
        [_extend(row, 1 / cycles, n in BASIS) for n, row in zip(rows, raw, strict=True)]
    )
    if speeds:
        speed = _extend(_on_levels(grid, levels, speeds), 1 / cycles, True)
        table = np.r_[table + np.array(slopes)[:, None, None] * speed, speed[None]]
    _stand_in(table, rows, others)
    positions = np.reshape([_position(structure, well) for well in wells], (-1, 2))
    background = Background(
        structure, table.swapaxes(0, 1), float(grid[0]), step, positions, _reach(positions),
        names, targets, given, slopes, (-np.inf, np.inf),
    )  # fmt: skip
    if not any(background.mixture(name)[0].any() for name in names):
        background.positions, background.table = positions[:0], background.table[:1]
        return Fitted(background, [])
    if wells and not given:
        background.covered = (float(grid[0] + step / cycles), float(grid[-1] - step / cycles))
    some = slice(None, None, max(1, len(site.window) // 2003))
    error = background.weights(site.window.inline[some], site.window.crossline[some])[1]
    background.typical_error = float(error.mean())
    return Fitted(
        background,
        _errors(
            background,
            raw,
            table[: len(rows)] - (np.array(slopes)[:, None, None] * table[-1] if speeds else 0),
        ),
    )


def _spans(known: list[tuple[int, int, int]], powers: tuple[int, int, int]) -> bool:
    rank = np.linalg.matrix_rank
    return bool(known) and rank(np.array([*known, powers])) == rank(np.array(known))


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
    return np.any([np.isfinite(values) for values in well.curves.values()], axis=0)


def _position(structure: Structure, well: TiedWell) -> np.ndarray:
    assert well.block is not None
    return structure.positions(well.block.inline, well.block.crossline)[0]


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
    x = np.concatenate([low_pass(speed + 0 * values, cycles) for values, speed in pairs])
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if len(y) < 3:
        return 0.0
    x, y = x - x.mean(), y - y.mean()
    scatter = np.mean((y - x * (x @ y) / (x @ x + 1e-12)) ** 2) + 1e-6
    weight = scatter / (2 * cycles) / spread**2
    return float((x @ y + weight * prior) / (x @ x + weight))


def _trend(values: np.ndarray) -> np.ndarray:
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
    trend = _trend(values) if sloping else np.full(values.shape[1], np.nanmean(values))
    index, near = np.arange(values.shape[1]), np.zeros(values.shape)
    for well in np.flatnonzero(live.any(1)):
        known = np.flatnonzero(live[well])
        nearest = known[np.rint(np.interp(index, known, np.arange(len(known)))).astype(int)]
        near[well] = np.exp(-(((index - nearest) / (period / 2)) ** 2))
    held = np.nan_to_num([bridge(row - trend) for row in values])
    common = (near * held).sum(0) / np.maximum(near.sum(0), 1)
    return trend + near * held + (1 - near) * (common if len(values) > 1 else 0)


def _stand_in(table: np.ndarray, rows: Sequence[str], others: Sequence[TiedWell]) -> None:
    """Fill the rows that no tied well has: with the other wells' mean, or else a usual value."""
    for row, name in enumerate(rows):
        if np.isnan(table[row]).any():
            values = np.concatenate([[np.nan], *(_row(well, name) for well in others)])
            if np.isfinite(values).any():
                table[row] = np.nanmean(values)
            elif name == "density":
                table[row] = np.log(gardner(np.exp(table[0])))
            else:
                table[row] = np.log(STAND_IN_VP_VS if name == "vp_vs" else 6000.0)


def _reach(positions: np.ndarray) -> float:
    """A few wells cannot show a lateral range, so it is set for each to reach its neighbours."""
    if len(positions) < 2:
        return _LEAST_REACH
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1)
    return max(_LEAST_REACH, 4 * float(np.median(np.sort(distance)[:, 1])))


def _errors(background: Background, raw: np.ndarray, whole: np.ndarray) -> list[Curves]:
    """Each well's filtered logs `raw[rows, wells, levels]` less what the other wells predict.

    With few wells that is a poor sample, so one more is added: the first well's swings about its
    own trend, which is all there is to go by if it stands alone.
    """
    positions, examples = background.positions, []
    for well in range(len(positions) if len(positions) > 1 else 0):
        rest = np.arange(len(positions)) != well
        weights, share = well_weights(positions[rest], positions[[well]], background.reach)
        predicted = np.einsum("w,rwl->rl", weights[0].numpy(), whole[:, rest])
        examples.append((raw[:, well] - predicted) / np.sqrt(max(float(share[0]), 0.1)))
    longest = raw[:, np.isfinite(raw).sum((0, 2)).argmax()]
    examples.append(np.array([r - _trend(r[None]) if np.isfinite(r).any() else r for r in longest]))
    mixtures = {name: background.mixture(name)[0] for name in background.names}
    return [
        {name: rows[rows != 0] @ example[rows != 0] for name, rows in mixtures.items()}
        for example in examples
    ]
