"""Maps of expected thickness, summed down the traces of the result cubes, and their totals."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.field.cutoffs import boxes
from rockcast.field.field import Field
from rockcast.inference.products import HYDROCARBON
from rockcast.inference.results import Results, read
from rockcast.io.cube import spread
from rockcast.io.survey.survey import Survey
from rockcast.methods.base import Method
from rockcast.seismic.structure import map_from_lines, map_unit

log = logging.getLogger(__name__)

NET_PAY, PORE_THICKNESS = "net_pay", "hydrocarbon_pore_thickness"
ASSUMES = (
    "Ranges are from the 10 % to the 90 % quantile, and come from whole traces drawn from the "
    "posterior. The method knows no lateral correlation: the wide range takes all traces to err "
    "together, and the narrow one each by itself. Horizons, velocities and cut-offs count as exact."
)
_VELOCITIES = ("velocity", "vp", "background_vp")
_SAMPLES = 2**21
_TRACES, _DRAWS = 48, 100


@dataclass(frozen=True, eq=False)
class Maps:
    """Thicknesses `values` [traces] by name, in `unit`, on the traces of `survey`.

    `zone` [2, traces] is the top and base summed between. Where there is none, a value is NaN.
    """

    survey: Survey
    zone: np.ndarray
    unit: str
    depth: bool
    values: dict[str, np.ndarray]

    def weights(self, traces: slice | np.ndarray, cubes: dict[str, np.ndarray]) -> np.ndarray:
        """The thickness [traces, samples] that each sample has within the zone."""
        top, base = self.zone[:, traces, None]
        half, time = self.survey.interval / 2, self.survey.time
        inside = (np.minimum(base, time + half) - np.maximum(top, time - half)).clip(min=0)
        if self.depth or self.unit == "ms":
            return inside
        return np.where(inside > 0, inside * cubes["velocity"] / 2000, inside)


def make_maps(results: Results, field: Field) -> Maps | None:
    """From the probability cubes and the hydrocarbon cube, if there are any."""
    names = {
        name: NET_PAY if name == "pay_probability" else name.replace("_probability", "_thickness")
        for name in results.summary["files"]
        if name.endswith("_probability")
    }
    names |= {HYDROCARBON: PORE_THICKNESS} if HYDROCARBON in results else {}
    if not names:
        return None
    depth = field.spec.seismic.domain == "depth"
    survey = results.survey(names) if depth else _with_velocity(results, field, list(names))
    unit = "m" if depth or "velocity" in survey.names else "ms"
    values = {name: np.full(len(survey), np.nan) for name in names.values()}
    maps = Maps(survey, _zone(survey, field), unit, depth, values)
    size, gaps = max(_SAMPLES // len(survey.time), 1), 0
    for start in range(0, len(survey), size):
        cubes = read(survey, traces := slice(start, start + size))
        weights = maps.weights(traces, cubes)
        for cube, name in names.items():
            parts = np.where(weights != 0, weights * cubes[cube], np.nan)
            live = np.isfinite(parts).any(1)
            values[name][traces] = np.where(live, np.nansum(parts, 1), np.nan)
        within = (maps.zone[0, traces, None] < survey.time) & (
            survey.time < maps.zone[1, traces, None]
        )
        gaps += int((live & (np.isnan(parts) & within).any(1)).sum())
    top, base = maps.zone
    beyond = (top < survey.time[0] - survey.interval) | (base > survey.time[-1] + survey.interval)
    if np.isfinite(top).any() and (gaps or beyond.any()):
        log.warning(
            f"At {max(gaps, int(beyond.sum())):,} traces part of the zone between the horizons is "
            "null or outside the window, so the maps are too thin there."
        )
    return maps


def totals(maps: Maps, method: Method, field: Field, seed: int) -> dict[str, Any]:
    """Each map's mean and, on a 3D survey with coordinates, its volume. Ranges are of the mean."""
    area, rows = _cell_area(maps.survey), {}
    drawn = _draw(maps, method, field, seed) if method.realizations else {}
    for name, values in maps.values.items():
        count = int(np.isfinite(values).sum())
        mean = float(np.nansum(values) / max(count, 1))
        row: dict[str, Any] = {"traces": count, "mean": mean, "wide": None, "narrow": None}
        row["volume_m3"] = mean * count * area if area and maps.unit == "m" else None
        if name in drawn:
            swings = drawn[name] - drawn[name].mean(0)
            chance = 1.2816 * np.sqrt(np.mean(swings**2) / count) * np.array([-1, 1])
            row["wide"] = (mean + np.quantile(swings, [0.1, 0.9], 0).mean(1)).clip(0).tolist()
            row["narrow"] = (mean + chance).clip(0).tolist()
        rows[name] = row
    return {"version": 1, "unit": maps.unit, "maps": rows, "assumes": ASSUMES if drawn else None}


def _with_velocity(results: Results, field: Field, names: list[str]) -> Survey:
    alone, sources = results.survey(names), field.sources()
    given = next((sources[name] for name in _VELOCITIES if name in sources), None)
    if given is None:
        return alone
    try:
        survey = results.survey(names, velocity=given)
        if len(survey.time) == len(alone.time):
            return survey
        cause = f"{given.path}: does not cover the whole window."
    except InputError as error:
        cause = str(error)
    log.warning(f"The maps are in ms, as the velocity cube cannot be used. {cause}")
    return alone


def _zone(survey: Survey, field: Field) -> np.ndarray:
    """Between the highest and the lowest horizon; without two, all that was inverted."""
    horizons = sorted(map(survey.horizon, field.spec.seismic.horizons), key=np.nanmedian)
    if len(horizons) < 2:
        return np.broadcast_to([[-np.inf], [np.inf]], (2, len(survey)))
    return np.stack([horizons[0], horizons[-1]])


def _cell_area(survey: Survey) -> float | None:
    mapping = map_from_lines(survey)
    if mapping is None or not (np.ptp(survey.inline) and np.ptp(survey.crossline)):
        return None
    return float(abs(np.linalg.det(mapping[:2])) * np.prod(survey.steps) * map_unit(survey) ** 2)


@torch.no_grad()
def _draw(maps: Maps, method: Method, field: Field, seed: int) -> dict[str, np.ndarray]:
    """Thicknesses [draws, traces] at a few traces from all over the maps."""
    mapped = np.flatnonzero(np.isfinite(next(iter(maps.values.values()))))
    traces = np.sort(mapped[spread(len(mapped), _TRACES)]) if len(mapped) else mapped
    data = field.survey(method.inputs)
    found = data.find(maps.survey.inline[traces], maps.survey.crossline[traces])
    if not len(traces) or (found < 0).any():
        return {}
    block = replace(Block.read(data, found), seed=seed).to(method.device)
    draws = method.predict(block).sample(_DRAWS, block.generator(method.device)).cpu().numpy()
    rock = dict(zip(method.targets, np.moveaxis(draws, -1, 0), strict=True))
    amounts = {}
    if NET_PAY in maps.values:
        cuts = boxes(field.spec)["pay"].items()
        inside = [(rock[name] >= low) & (rock[name] <= high) for name, (low, high) in cuts]
        amounts[NET_PAY] = np.all(inside, 0)
    if PORE_THICKNESS in maps.values:
        amounts[PORE_THICKNESS] = rock["porosity"] * (1 - rock["water_saturation"])
    weights = maps.weights(traces, read(maps.survey, traces))
    return {name: np.nansum(amount * weights, -1) for name, amount in amounts.items()}
