"""What the wells give Seis2Rock: synthetic gathers to learn from, and recorded ones to test on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from rockcast.field.block import Block
from rockcast.io.survey.survey import Survey
from rockcast.methods.seis2rock.frontend import Frontend
from rockcast.methods.study import Study
from rockcast.names import TARGETS
from rockcast.numerics import fill, null_where
from rockcast.physics.elastic import Elastic
from rockcast.seismic.tie.logs import complete
from rockcast.seismic.tie.tied_well import TiedWell

_FEWEST = 8  # samples of log
_BUDGET = 50_000  # samples in all patches together: the search inverts them some sixty times
_UNLOGGED = {"porosity": 0.2, "clay": 0.2, "water_saturation": 1.0}


@dataclass(frozen=True)
class Log:
    """A well's `truth` (log minus background) and `background` [targets, n], in units of spread.

    `synthetic` is D̃ - D̃_b [stacks, n], and `reflectivity` is W R̃ [targets, n]. `truth` and
    `reflectivity` are NaN where there is nothing to learn from.
    """

    well: TiedWell
    truth: Tensor
    background: Tensor
    synthetic: Tensor
    reflectivity: Tensor

    @property
    def logged(self) -> Tensor:
        """The numbers of the samples that have a log."""
        return self.truth.isfinite().any(0).nonzero()[:, 0]


def curves(source: Mapping[str, np.ndarray], names: Sequence[str], count: int) -> Tensor:
    """Those of a mapping's curves as [names, count], NaN for any it lacks."""
    return torch.tensor(np.array([source.get(n, np.full(count, np.nan)) for n in names])).float()


def read_log(study: Study, front: Frontend, well: TiedWell, elastic: str) -> Log | None:
    """Model a well's gather, from its `elastic` "logs", the "rock_model", or ("auto") either."""
    count, spread = len(well.time), front.spread[:, None]
    truth = curves(well.departures(), front.names, count) / spread
    has = truth.isfinite().sum(1) >= _FEWEST
    known = truth[has].isfinite().all(0) & has.any()
    fine = torch.stack(well.elastic())
    coarse = torch.stack(complete(dict(well.background), well.post_stack, count))
    measured = int((known & fine.isfinite().all(0)).sum()) >= max(int(known.sum()) / 2, _FEWEST)
    if has.any() and (elastic == "rock_model" or (elastic == "auto" and not measured)):
        fine, coarse = (_modelled(study, part, count) for part in (well.curves, well.background))
    known &= (fine + coarse).isfinite().all(0)
    if known.sum() < _FEWEST:
        return None
    coarse = fill(coarse)
    both = torch.stack([torch.where(known, fine, coarse), coarse], 1).float()
    with_logs, without = front.acquisition.forward(Elastic(*both))
    truth = torch.where(known & has[:, None], truth, torch.nan)
    reflectivity = null_where(front.band.reflectivity(truth.nan_to_num()), truth)
    background = curves(well.background, front.names, count) / spread
    return Log(well, truth, fill(background), front.equaliser(with_logs - without), reflectivity)


def rock_logs(source: Mapping[str, np.ndarray], count: int) -> Tensor:
    """Porosity, clay and saturation [3, count]. One that was not logged is held constant."""
    rows = curves(source, TARGETS, count)
    for row, name in zip(rows, TARGETS, strict=True):
        if not row.isfinite().any():
            row.fill_(_UNLOGGED[name])
    return rows


def _modelled(study: Study, source: Mapping[str, np.ndarray], count: int) -> Tensor:
    """The rock model's elastic logs [3, count]."""
    rows = rock_logs(source, count)
    elastic = torch.stack(study.setup.simulator.elastic(*fill(rows))).double()
    return torch.where(rows.isfinite().all(0), elastic, torch.nan)


def patch_radius(survey: Survey, samples: int) -> tuple[int, int]:
    """How many inlines and crosslines to take on each side of a well."""
    wide = [bool(np.ptp(numbers)) for numbers in (survey.inline, survey.crossline)]
    side = (_BUDGET / samples) ** (1 / max(sum(wide), 1))
    radius = min(max(math.floor((side - 1) / 2), 2), 4 if all(wide) else 8)
    return radius * wide[0], radius * wide[1]


def read_patch(
    front: Frontend, survey: Survey, log: Log, radius: tuple[int, int]
) -> tuple[Tensor, Tensor]:
    """Recorded departures [rows, columns, stacks, n] and background [targets, rows, columns, n].

    The patch follows the well's path, which is at its centre. NaN is off the survey.
    """
    well = log.well
    rows, columns, _ = np.ogrid[-radius[0] : radius[0] + 1, -radius[1] : radius[1] + 1, :1]
    places = np.broadcast_arrays(
        well.inline.round() + rows * survey.steps[0],
        well.crossline.round() + columns * survey.steps[1],
    )
    found = survey.find(*(place.astype(int).ravel() for place in places)).reshape(places[0].shape)
    traces, index = np.unique(found.clip(0), return_inverse=True)
    block = Block.read(survey, traces)
    where = torch.from_numpy(index.reshape(found.shape)), torch.arange(len(well.time))
    data = front.departure(block).transpose(0, 1)[:, where[0], where[1]]
    data = torch.where(torch.from_numpy(found >= 0), data, torch.nan)
    return data.movedim(0, 2), fill(front.start(block)[:, where[0], where[1]])


def model_patch(
    front: Frontend, log: Log, radius: tuple[int, int], generator: torch.Generator
) -> tuple[Tensor, Tensor]:
    """The same for a well off the survey: its synthetic with noise, and no neighbours."""
    shape = (2 * radius[0] + 1, 2 * radius[1] + 1)
    data = torch.full((*shape, *log.synthetic.shape), torch.nan)
    data[radius] = log.synthetic + front.noise(1, len(log.well.time), generator)[0]
    return data, log.background[:, None, None].expand(-1, *shape, -1)
