"""The background model from the wells, and how wrong it may be between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rockcast.errors import InputError
from rockcast.field.spec.seismic import Cutoff
from rockcast.names import ATTRIBUTES, TARGETS
from rockcast.seismic.background.model import BASIS, POWERS, Background, well_weights
from rockcast.seismic.background.table import tabulate, trend_line
from rockcast.seismic.columns import Column
from rockcast.seismic.structure import Structure
from rockcast.seismic.tie.logs import Curves
from rockcast.seismic.tie.site import Site
from rockcast.seismic.tie.tied_well import TiedWell

CUTOFF = 6.0
"""Hz: about where conventional seismic data begin."""

_LEAST_REACH = 3000.0
"""m: about the size of a field, over which the low frequencies of a formation stay alike."""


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
    columns: Sequence[Column],
    ms_per_unit: float,
) -> Fitted:
    """From the wells that have a position. The others give a constant for what those lack."""
    spec, step = site.field.spec.seismic, site.survey.interval
    given = list(spec.background) if isinstance(spec.background, dict) else []
    cycles = cutoff_hz(site) * ms_per_unit * step / 1000
    # The regression on a velocity cube needs that cube along the well.
    placed = [c for c in columns if c.position is not None and (c.well.block or not spec.velocity)]
    wells, others = [c.well for c in placed], [c.well for c in columns if c not in placed]
    names = _names(site, wells, others, given)
    targets = [name for name in names if name in TARGETS and name not in given]
    table = tabulate((*BASIS, *targets), placed, others, step, cycles)
    positions = np.array([column.position for column in placed]).reshape(-1, 2)
    covered = table.grid[[0, -1]] + np.array([step, -step]) / cycles
    background = Background(
        structure,
        table.values(),
        start=float(table.grid[0]),
        step=step,
        positions=positions,
        reach=lateral_reach(positions),
        names=names,
        targets=targets,
        given=given,
        slopes=table.slopes,
        covered=(-np.inf, np.inf) if set(given) & set(POWERS) else covered.tolist(),
        support=table.support.swapaxes(0, 1),
    )
    if not any(background.mixture(name)[0].any() for name in names):
        background.positions, background.table = positions[:0], background.table[:1]
        background.support = None
        return Fitted(background, [])
    window = site.window
    some = slice(None, None, max(1, len(window) // 2003))
    lines = window.inline[some], window.crossline[some]
    background.typical_error = float(background.weights(*lines)[1].mean())
    ends = structure.levels(window.time[[0, -1]], *lines)
    inside = (table.grid >= ends.min()) & (table.grid <= ends.max())
    return Fitted(
        background, _errors(background, np.where(inside, table.logged, np.nan), table.whole)
    )


def _names(
    site: Site, wells: Sequence[TiedWell], others: Sequence[TiedWell], given: Sequence[str]
) -> list[str]:
    """The quantities that logs and cubes determine between them."""
    have = {n for w in (*wells, *others) for n, v in w.curves.items() if np.isfinite(v).any()}
    cubes = [POWERS[name] for name in given if name in POWERS]
    if not wells and not _spans([*cubes, POWERS["density"]], POWERS["p_impedance"]):
        raise InputError(
            f"{site.field.spec.path}: there is nothing to make a background model from. Give a "
            "well on the survey with sonic, density and checkshots, or seismic.background cubes."
        )
    known = cubes + [POWERS[name] for name in BASIS if name in have]
    attributes = [name for name in ATTRIBUTES if _spans(known, POWERS[name])]
    return attributes + [name for name in TARGETS if name in (*have, *given)]


def _spans(known: list[tuple[int, int, int]], powers: tuple[int, int, int]) -> bool:
    rank = np.linalg.matrix_rank
    return bool(known) and rank(np.array([*known, powers])) == rank(np.array(known))


def lateral_reach(positions: np.ndarray) -> float:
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
    examples.append(
        np.array([r - trend_line(r[None]) if np.isfinite(r).any() else r for r in longest])
    )
    mixtures = {name: background.mixture(name)[0] for name in background.names}
    return [
        {name: rows[rows != 0] @ example[rows != 0] for name, rows in mixtures.items()}
        for example in examples
    ]
