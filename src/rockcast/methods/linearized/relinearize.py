"""Iterated relinearization (Lang and Grana 2018, algorithm 1): Gauss-Newton, trace by trace."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from rockcast.geostats.covariance import Covariance
from rockcast.methods.avo.inversion import Inversion
from rockcast.methods.avo.model import LinearModel
from rockcast.methods.avo.solver import WINDOW, runs, windows
from rockcast.methods.linearized.constituents import Constituents
from rockcast.numerics import matrix_root
from rockcast.physics.wavelets import convolve

_UNSEEN = 1e-3  # directions in which the signal has less than this share of the noise's power


@dataclass(frozen=True, eq=False)
class Relinearizer:
    """Improves on `inversion`, whose first six parameters are those of `constituents`.

    `jacobian` [terms, 6] is that of the first pass. `scatter` [terms, terms] is the covariance of
    what the rock model misses when it is not linearized.
    """

    inversion: Inversion
    constituents: Constituents
    jacobian: Tensor
    scatter: Tensor
    iterations: int
    tolerance: float
    _compressed: dict[int, tuple[Tensor, Tensor]] = field(default_factory=dict)

    def __call__(
        self, data: Tensor, prior: Tensor, mean: Tensor, covariance: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The posterior of the six parameters, from their `prior` mean [traces, n, 6], detrended
        `data` [traces, stacks, n] and the first pass. A step that fits worse is not taken."""
        misfit = self.misfit(data, prior, mean)
        active = (misfit > self.tolerance).nonzero()[:, 0]
        if not len(active):
            return mean, covariance
        mean, covariance = mean.clone(), covariance.expand(*mean.shape, 6).clone()
        for _ in range(self.iterations):
            moved, spread = self.step(data[active], prior[active], mean[active])
            now = self.misfit(data[active], prior[active], moved)
            better = now < misfit[active]
            active = active[better]
            mean[active], covariance[active] = moved[better], spread[better]
            misfit[active] = now[better]
            active = active[misfit[active] > self.tolerance]
            if not len(active):
                break
        return mean, covariance

    def misfit(self, data: Tensor, prior: Tensor, mean: Tensor) -> Tensor:
        """Each trace's rms misfit under the full rock model, in standard deviations of the noise.

        Samples whose wavelet reaches beyond the trace's ends count for less.
        """
        logs, trend = (self.constituents.logs(six, self.inversion.terms) for six in (mean, prior))
        left = data - self.inversion.response((logs - trend).mT)
        live = left.isfinite()
        energy = self.inversion.acquisition.wavelets**2
        weight = convolve(live.to(left), energy / energy.sum(1, keepdim=True)) ** 64 * live
        power = left.nan_to_num(0) ** 2 / self._noise_variance.to(left)[:, None]
        return ((weight * power).sum((1, 2)) / weight.sum((1, 2))).sqrt()

    def step(self, data: Tensor, prior: Tensor, mean: Tensor) -> tuple[Tensor, Tensor]:
        """The posterior with the rock model linearized about `mean` at every sample."""
        terms, rock = self.inversion.terms, self.constituents
        point = rock.clamp(mean)
        logs, jacobian = rock.linearize(point, terms)
        linear = (jacobian @ (point - prior)[..., None])[..., 0]
        offset = logs - rock.logs(prior, terms) - linear
        data = (data - self.inversion.response(offset.mT)).mT.double().cpu()
        jacobian = jacobian.double().cpu()
        update = torch.full(mean.shape, torch.nan)
        covariance = self.inversion.solver.prior.float().repeat(*mean.shape[:2], 1, 1)
        for trace, begin, length in torch.stack(runs(data.isfinite().all(-1)), 1).tolist():
            for start, first, stop in windows(length, WINDOW):
                seen = slice(begin + start, begin + min(start + WINDOW, length))
                kept = slice(seen.start + first, seen.start + stop)
                solved = self._solve(data[trace, seen], jacobian[trace, seen], first, stop)
                update[trace, kept], covariance[trace, kept] = solved
        return prior + update.to(prior), covariance.to(prior)

    def _solve(
        self, data: Tensor, jacobian: Tensor, first: int, stop: int
    ) -> tuple[Tensor, Tensor]:
        """Equations 22 and 23 for one window: data [n, stacks], jacobian [n, terms, 6]."""
        n, spare = len(data), self._spare
        compress, operator = self._compress(n)
        beyond = torch.arange(-spare, n + spare).clamp(0, n - 1)
        sensitivity = (operator @ jacobian[beyond]).flatten(1)
        cross: Any = sum(
            (vertical[: n + 2 * spare, : n + 2 * spare] @ sensitivity).view(-1, 6) @ between
            for between, vertical in self._priors
        )
        sensitivity, cross = (
            x.view(len(beyond), -1, 6).transpose(0, 1).flatten(1) for x in (sensitivity, cross)
        )
        lower = torch.linalg.cholesky(cross @ sensitivity.T + torch.eye(len(cross)))
        wanted = [
            compress @ data.reshape(-1, 1),
            cross[:, 6 * (spare + first) : 6 * (spare + stop)],
        ]
        white = torch.linalg.solve_triangular(lower, torch.cat(wanted, 1), upper=False)
        cross = white[:, 1:].unflatten(1, (stop - first, 6)).permute(1, 2, 0).contiguous()
        return cross @ white[:, 0], self.inversion.solver.prior - cross @ cross.mT

    def _compress(self, n: int) -> tuple[Tensor, Tensor]:
        """The few combinations of the data that hold signal, scaled to unit white noise: as a
        matrix on the data, and on the terms' logs [n + 2 spare, combinations, terms]."""
        if n not in self._compressed:
            rest, spare = self._rest, self._spare
            stacks, count = rest.weights.shape
            identity = torch.eye(count, dtype=torch.float64)
            unit = replace(rest, priors=[(identity, Covariance(nugget=1.0))])
            forward = unit.cross_covariance(n + 2 * spare, identity)[spare * stacks :][: n * stacks]
            whiten = torch.linalg.cholesky(rest.data_covariance(n)).inverse()
            forward = (whiten @ forward).unflatten(1, (-1, count))
            spread = self.jacobian @ self.inversion.solver.prior @ self.jacobian.T
            spread += 0.05 * spread.trace() * identity  # other Jacobians reach other directions
            signal = (forward @ matrix_root(spread)).flatten(1)
            power, axes = torch.linalg.eigh(signal @ signal.T)
            axes = axes[:, power >= min(_UNSEEN, power[-1])].T
            if len(self._compressed) > 64:
                self._compressed.clear()
            operator = torch.einsum("kr,rne->nke", axes, forward).contiguous()
            self._compressed[n] = axes @ whiten, operator
        return self._compressed[n]

    @property
    def _model(self) -> LinearModel:
        return self.inversion.solver.model

    @property
    def _spare(self) -> int:
        """How far beyond a window the earth still reflects into it."""
        return self._model.wavelets.shape[-1] // 2 + 1

    @cached_property
    def _rest(self) -> LinearModel:
        """All that is in the data besides the six parameters: noise, and the rock's scatter."""
        model = self._model
        return replace(
            model, weights=model.weights[:, 6:], priors=[(self.scatter, model.priors[0][1])]
        )

    @cached_property
    def _noise_variance(self) -> Tensor:
        return self._rest.data_covariance(1).diag()

    @cached_property
    def _priors(self) -> list[tuple[Tensor, Tensor]]:
        time = self._model.interval * torch.arange(WINDOW + 2 * self._spare, dtype=torch.float64)
        six = [(between[:6, :6], vertical) for between, vertical in self._model.priors]
        return [(between, vertical.matrix(time)) for between, vertical in six if between.any()]
