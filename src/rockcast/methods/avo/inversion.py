"""From a block of stacks to a Gaussian: the part that every linear AVO method has."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, Self

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from rockcast.field.block import Block
from rockcast.methods.avo.estimate import Estimate, scaled
from rockcast.methods.avo.model import LinearModel
from rockcast.methods.avo.solver import WINDOW, GaussianSolver
from rockcast.methods.avo.terms import Terms
from rockcast.methods.base import Method
from rockcast.numerics import null_where
from rockcast.physics.wavelets import convolve
from rockcast.seismic.acquisition import Acquisition
from rockcast.seismic.background.model import Background

_AT_WELLS = 1e-3  # a typical background error so small that the whole survey lies at the wells


class Inversion(nn.Module):
    """Solves `model` for `outputs` times its parameters, the last of which are `terms`.

    The model's last prior is the background's error at a typical distance from the wells. All
    traces share that one factorisation; `away` then corrects the covariance for how well logs
    support the background at each sample.
    """

    weights: Tensor
    away: Tensor

    def __init__(
        self,
        acquisition: Acquisition,
        background: Background,
        terms: Terms,
        model: LinearModel,
        outputs: Tensor | None = None,
        away: Tensor | None = None,
    ) -> None:
        super().__init__()
        self.acquisition, self.background, self.terms = acquisition, background, terms
        self.solver = GaussianSolver(model, outputs)
        self.inputs = tuple(dict.fromkeys((*acquisition.inputs, *background.inputs)))
        self.register_buffer("weights", model.weights[:, -len(terms.names) :].float())
        self.register_buffer("away", self._away() if away is None else away)

    def forward(self, block: Block) -> Estimate:
        """The logarithms of the terms, for a model that has no other parameters."""
        trend, data = self.detrended(block)
        variance = self.background.variance(block, self.terms.needs)
        if self.terms.needs != self.terms.names:  # a modulus draws on several logs
            variance = variance.mean(-1, keepdim=True)
        departure = self.solve(block, data, variance)
        return departure._replace(loc=departure.loc + trend.mT)

    def detrended(self, block: Block) -> tuple[Tensor, Tensor]:
        """The background's logs [traces, terms, n], and what they leave of the stacks."""
        stacks = self.acquisition.stacks(block)
        trend = self.terms.logs(self.background.at(block, self.terms.needs), 1).to(stacks)
        return trend, null_where(stacks - self.response(trend), trend.sum(1, keepdim=True))

    def response(self, logs: Tensor) -> Tensor:
        """Stacks [traces, stacks, n] of `logs` [traces, terms, n]. Nulls reflect nothing."""
        contrasts = pad(logs.diff().nan_to_num(0), (0, 1))
        return convolve(self.weights @ contrasts, self.acquisition.wavelets)

    def solve(self, block: Block, data: Tensor, variance: Tensor) -> Estimate:
        """The outputs' departure from the background, given detrended stacks.

        `variance` [traces, samples, outputs or 1] is that of `Background.variance`. With v for it,
        the covariance gains (√(vᵢ vⱼ) - the typical v) times `away`.
        """
        mean, covariance = self.solver(data.mT.contiguous())
        estimate = Estimate(mean, covariance, lambda g: self.solver.errors(~data.sum(1).isnan(), g))
        if self.background.typical_error < _AT_WELLS:
            return estimate
        at_well = covariance - self.background.typical_error * self.away
        return estimate.widened(scaled(self.away, variance).add_(at_well))

    def outside(self, block: Block) -> Tensor:
        return self.acquisition.outside(block) | self.background.outside(block)

    def state(self) -> dict[str, Any]:
        return {
            "acquisition": self.acquisition.state(),
            "background": self.background.state(),
            "terms": asdict(self.terms),
            "model": self.solver.model.state(),
            "outputs": self.solver.outputs,
            "away": self.away,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(
            Acquisition.from_state(state["acquisition"]),
            Background.from_state(state["background"]),
            Terms(**state["terms"]),
            LinearModel.from_state(state["model"]),
            state["outputs"],
            state["away"],
        )

    def _away(self) -> Tensor:
        """The posterior covariance that a unit of `Background.error` adds."""
        typical, model = self.background.typical_error, self.solver.model
        if typical < _AT_WELLS:
            return torch.zeros_like(self.solver.prior).float()
        at_well = GaussianSolver(replace(model, priors=model.priors[:-1]), self.solver.outputs)
        silence = torch.zeros(1, WINDOW, len(model.weights))
        far, near = (solver(silence)[1][WINDOW // 2] for solver in (self.solver, at_well))
        return (far - near) / typical


class AvoMethod(Method):
    """A method that begins with an `Inversion`."""

    realizations = True

    def __init__(self, inversion: Inversion, targets: tuple[str, ...]) -> None:
        super().__init__()
        self.inversion, self.targets, self.inputs = inversion, tuple(targets), inversion.inputs

    def outside(self, block: Block) -> Tensor:
        return self.inversion.outside(block)
