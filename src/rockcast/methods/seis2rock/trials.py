"""Inversions whose answer is known without looking beyond the wells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import torch
from torch import Tensor
from torch.nn.functional import pad

from rockcast.io.survey.survey import Survey
from rockcast.methods.seis2rock.frontend import Frontend
from rockcast.methods.seis2rock.projection import Basis, Projection
from rockcast.methods.seis2rock.stage import Stage
from rockcast.methods.seis2rock.wells import Log, model_patch, patch_radius, read_patch
from rockcast.numerics import fill

_PARTS = 4  # into which a lone well is cut


@dataclass(frozen=True)
class Trials:
    """Patches of data [trials, rows, columns, stacks, n], each with a known log at its centre.

    `background` is [targets, trials, rows, columns, n]. `truth` [targets, trials, n] is NaN where
    a trial is not scored. `bases` has for each trial the basis fitted without that truth. Trials
    of a time-lapse change have no `bounds`.
    """

    data: Tensor
    background: Tensor
    bounds: tuple[Tensor, Tensor] | None
    truth: Tensor
    bases: Sequence[Basis]

    @property
    def centre(self) -> tuple[int, int]:
        """The row and column of the log."""
        return self.data.shape[1] // 2, self.data.shape[2] // 2

    def invert(self, projections: Sequence[Projection], stage: Stage) -> Tensor:
        """The departure at the centres [targets, trials, n], with one projection a trial."""
        data = torch.stack([p(patch) for p, patch in zip(projections, self.data, strict=True)], 1)
        row, column = self.centre
        return stage(data, self.background, self.bounds)[:, :, row, column]

    def error(self, departure: Tensor) -> Tensor:
        """Mean square error [targets]; 0 for a target that no trial scores."""
        known = self.truth.isfinite()
        misfit = torch.where(known, departure - self.truth.nan_to_num(), 0)
        return misfit.square().sum((1, 2)) / known.sum((1, 2)).clamp_min(1)

    def effective_size(self, period: float) -> Tensor:
        """About how many independent samples are scored, [targets]."""
        return self.truth.isfinite().sum((1, 2)) / (period / 3)

    def alone(self) -> Self:
        """Without the neighbouring traces."""
        rows, columns = (slice(at, at + 1) for at in self.centre)
        background = self.background[:, :, rows, columns]
        return replace(self, data=self.data[:, rows, columns], background=background)

    def without(self, trial: int | None) -> Self:
        """For `invert` and `error`, less one trial."""
        kept = [i for i in range(len(self.data)) if i != trial]
        background, truth = self.background[:, kept], self.truth[:, kept]
        return replace(self, data=self.data[kept], background=background, truth=truth)

    def to(self, device: torch.device) -> Self:
        """For `invert` and `error` on another device."""
        bounds = self.bounds and (self.bounds[0].to(device), self.bounds[1].to(device))
        moved: dict[str, Any] = {
            name: getattr(self, name).to(device) for name in ("data", "background", "truth")
        }
        return replace(self, bounds=bounds, **moved)

    def noisier(self, front: Frontend, generator: torch.Generator, times: float = 1.0) -> Self:
        """With the survey's noise added once more."""
        noise = front.noise(self.data.shape[:3].numel(), self.data.shape[-1], generator)
        return replace(self, data=self.data + times * noise.view(self.data.shape))


def fit_basis(logs: Sequence[Log], noise: Tensor, kept: Sequence[Tensor] | None = None) -> Basis:
    """From the wells laid end to end, or from the sample numbers `kept` of each."""
    pairs = list(zip(logs, kept or [log.logged for log in logs], strict=True))
    gathers = torch.cat([log.synthetic[:, rows] for log, rows in pairs], 1)
    reflectivity = torch.cat([log.reflectivity[:, rows] for log, rows in pairs], 1)
    return Basis.fit(gathers, reflectivity, noise)


def left_out(
    front: Frontend, survey: Survey, logs: Sequence[Log], noise: Tensor, generator: torch.Generator
) -> Trials:
    """Each well left out in turn, or each quarter of a lone well.

    Wells off the survey are tried, on simulated data, only if fewer than two are on it.
    """
    tied = [i for i, log in enumerate(logs) if log.well.block is not None]
    tried = tied if len(tied) > 1 else range(len(logs))
    parts = _PARTS if len(logs) == 1 else 1
    folds = [(i, rows) for i in tried for rows in logs[i].logged.tensor_split(parts)]
    span = max(int(logs[i].logged[-1] - logs[i].logged[0]) + 1 for i in tried)
    size = min(span + 2 * front.band.margin, max(len(logs[i].well.time) for i in tried))
    radius = patch_radius(survey, size * len(folds))
    patches = {
        i: read_patch(front, survey, logs[i], radius)
        if i in tied
        else model_patch(front, logs[i], radius, generator)
        for i in tried
    }
    pieces, bases, misfits = [], [], []
    for i, rows in folds:
        log, (data, background) = logs[i], patches[i]
        truth = torch.full_like(log.truth, torch.nan).index_copy(1, rows, log.truth[:, rows])
        truth = torch.where(data[radius].isfinite().any(0), truth, torch.nan)
        misfits.append((data[radius] - log.synthetic)[:, rows])
        pieces.append([_around(values, log.logged, size) for values in (data, background, truth)])
        kept = [other.logged for other in logs]
        kept[i] = kept[i][~torch.isin(kept[i], rows)]
        bases.append(fit_basis(logs, noise, kept))
    data, background, truth = (torch.stack(part) for part in zip(*pieces, strict=True))
    background, truth = fill(background).transpose(0, 1), truth.transpose(0, 1)
    trials = Trials(data, background, front.bounds(), truth, bases)
    # The data at the wells may be cleaner than the stated noise, if only outside the band.
    found, stated = torch.cat(misfits, 1), front.noise(8, 256, generator)
    powers = [[x.diff(n=n).square().nanmean() for x in (found, stated)] for n in (0, 4)]
    lacking = 1 - min(float((mine / theirs).nan_to_num(1)) for mine, theirs in powers)
    return trials.noisier(front, generator, max(lacking, 0) ** 0.5)


def _around(values: Tensor, logged: Tensor, size: int) -> Tensor:
    """`size` samples centred on the log, padded with NaN if there are not as many."""
    first = int(logged[0] + logged[-1] + 1 - size) // 2
    first = max(min(first, values.shape[-1] - size), 0)
    part = values[..., first : first + size]
    return pad(part, (0, size - part.shape[-1]), value=torch.nan)
