"""Maps of expected thickness, summed down the traces of the result cubes."""

import logging
from dataclasses import dataclass

import numpy as np

from rockcast.errors import InputError
from rockcast.field.field import Field
from rockcast.inference.products import HYDROCARBON, OUTSIDE
from rockcast.inference.results import Results, read
from rockcast.inference.threads import thread_pool
from rockcast.io.survey.survey import Survey
from rockcast.seismic.structure import Structure
from rockcast.volumes.velocity import Velocities

log = logging.getLogger(__name__)

NET_PAY, PORE_THICKNESS = "net_pay", "hydrocarbon_pore_thickness"
PAY = "pay_probability"
_VELOCITIES = ("velocity", "vp", "background_vp")
_SAMPLES = 2**19  # read at once by a thread
_WORTH_A_WARNING = 0.05  # of a total


@dataclass(frozen=True, eq=False)
class Maps:
    """Thicknesses `values` [zones, traces] by name, in `unit`; NaN where nothing is known.

    `edges` [zones + 1, traces] bound the zones on the survey's axis, and `scales` [zones] take that
    axis to `unit` where no velocity cube does. `cubes` names what each map sums. `left_out`
    [traces] is what flagged samples would have added, and `doubt` [traces] the sum of
    √(p (1 - p)), by which traces of like uncertainty are found.
    """

    survey: Survey
    edges: np.ndarray
    unit: str
    cubes: dict[str, str]
    scales: dict[str, np.ndarray]
    values: dict[str, np.ndarray]
    left_out: dict[str, np.ndarray]
    doubt: dict[str, np.ndarray]

    def total(self, name: str) -> np.ndarray:
        """The map [traces] of all zones together."""
        return np.asarray(self.values[name].sum(0, dtype=float))

    def weights(self, traces: slice | np.ndarray, cubes: dict[str, np.ndarray]) -> np.ndarray:
        """How much [zones, traces, samples] of each sample lies in each zone, before `scales`."""
        step, time = self.survey.interval, self.survey.time
        reach = (self.edges[:, traces, None] - time[0]).astype(np.float32) / step + 0.5
        above = (reach - np.arange(len(time), dtype=np.float32)).clip(0, 1)
        inside = np.nan_to_num(np.diff(above, axis=0), copy=False) * np.float32(step)
        return inside * np.nan_to_num(cubes["velocity"] / 2000) if "velocity" in cubes else inside

    def sum(self, name: str, amount: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """[zones, traces] of `amount` [traces, samples], which has no NaN."""
        return np.asarray(np.einsum("zts,ts->zt", weights, amount) * self.scales[name][:, None])


def map_names(results: Results, boxes: list[str]) -> dict[str, str]:
    """Each map, with the cube that it sums."""
    names = {NET_PAY if box == "pay" else f"{box}_thickness": f"{box}_probability" for box in boxes}
    names[PORE_THICKNESS] = HYDROCARBON
    return {name: cube for name, cube in names.items() if cube in results}


def make_maps(
    results: Results,
    field: Field,
    names: dict[str, str],
    structure: Structure,
    velocities: Velocities | None,
    threads: int,
) -> Maps:
    """Flagged samples count for nothing, and where the outer horizons meet the maps are zero."""
    depth = field.spec.seismic.domain == "depth"
    wanted = [*names.values(), *([OUTSIDE] if OUTSIDE in results else [])]
    survey = results.survey(wanted) if depth else _with_velocity(results, field, wanted)
    edges = _edges(survey, field, structure)
    zones, in_metres = len(edges) - 1, depth or "velocity" in survey.names
    scales = {name: np.ones(zones) for name in names}
    if velocities is not None and not in_metres:
        in_metres = True
        scales = {n: velocities.mapped(n in (NET_PAY, PORE_THICKNESS)) / 2000 for n in names}
    values, left_out, doubt = (
        {name: np.zeros(shape, np.float32) for name in names}
        for shape in ((zones, len(survey)), len(survey), len(survey))
    )
    maps = Maps(survey, edges, "m" if in_metres else "ms", names, scales, values, left_out, doubt)
    size = max(_SAMPLES // len(survey.time), 1)
    with thread_pool(threads) as pool:
        parts = (slice(at, at + size) for at in range(0, len(survey), size))
        gaps = sum(pool.map(lambda traces: _fill(maps, traces), parts))
    _warn(maps, gaps, OUTSIDE in results or not results.summary["outside"])
    return maps


def _fill(maps: Maps, traces: slice) -> int:
    """Work out those traces, and count the ones with nulls between the horizons."""
    survey = maps.survey
    cubes, (top, base) = read(survey, traces), maps.edges[[0, -1], traces, None]
    weights, half = maps.weights(traces, cubes), survey.interval / 2
    known = np.isfinite(cubes[next(iter(maps.cubes.values()))] + cubes.get("velocity", 0))
    within = (top < survey.time) & (survey.time < base)
    live = (known & (top < survey.time + half) & (survey.time - half < base)).any(1)
    absent = (base - top < survey.interval)[:, 0] & ~within.any(1)
    flagged = cubes[OUTSIDE] > 0.5 if OUTSIDE in cubes else np.zeros_like(known)
    counted = known & ~flagged
    for name, cube in maps.cubes.items():
        kept = maps.sum(name, np.where(counted, cubes[cube], 0), weights)
        maps.values[name][:, traces] = np.where(live | absent, kept, np.nan)
        if flagged.any():
            lost = np.where(known & flagged, cubes[cube], 0)
            maps.left_out[name][traces] = maps.sum(name, lost, weights).sum(0)
        if name != PORE_THICKNESS:
            p = np.where(counted, cubes[cube], 0).clip(0, 1)
            maps.doubt[name][traces] = maps.sum(name, np.sqrt(p * (1 - p)), weights).sum(0)
    if PORE_THICKNESS in maps.cubes:
        maps.doubt[PORE_THICKNESS][traces] = maps.doubt[NET_PAY][traces]
    return int((live & (~known & within).any(1)).sum())


def _warn(maps: Maps, gaps: int, flags_known: bool) -> None:
    survey, top, base = maps.survey, maps.edges[0], maps.edges[-1]
    beyond = (top < survey.time[0] - survey.interval) | (base > survey.time[-1] + survey.interval)
    if np.isfinite(top).any() and (gaps or beyond.any()):
        log.warning(
            f"At {max(gaps, int(beyond.sum())):,} traces part of the zone between the horizons is "
            "null or outside the window, so the maps are too thin there."
        )
    if not flags_known:
        log.warning("With flag_outside=false, samples outside training are counted in the maps.")
    for name, lost in maps.left_out.items():
        if (share := lost.sum() / max(lost.sum() + np.nansum(maps.values[name]), 1e-9)) > (
            _WORTH_A_WARNING
        ):
            log.warning(
                f"{share:.0%} of the {name.replace('_', ' ')} lies in samples outside training, "
                "and is left out of the maps and totals."
            )


def _with_velocity(results: Results, field: Field, names: list[str]) -> Survey:
    alone, sources = results.survey(names), field.sources()
    given = next((sources[name] for name in _VELOCITIES if name in sources), None)
    if given is None and "vp_mean" in results:
        given = results.source("vp_mean")
    if given is None:
        return alone
    try:
        survey = results.survey(names, velocity=given)
        if len(survey.time) == len(alone.time):
            return survey
        cause = f"{given.path}: does not cover the whole window."
    except InputError as error:
        cause = str(error)
    log.warning(f"The maps do without the velocity cube, which cannot be used. {cause}")
    return alone


def _edges(survey: Survey, field: Field, structure: Structure) -> np.ndarray:
    """The horizons, NaN where the highest or lowest has no pick; without two, all the window."""
    paths = field.spec.seismic.horizons
    if len(paths) < 2:
        return np.broadcast_to([[-np.inf], [np.inf]], (2, len(survey)))
    top, *_, base = sorted(map(survey.horizon, paths), key=np.nanmedian)
    base = np.maximum(top, base)
    middle = structure.picks(survey.inline, survey.crossline)[1:-1].clip(top, base)
    return np.vstack([top, middle, base])
