"""A baseline without rock physics: a Gaussian mixture of targets and inputs in the wells,
conditioned on the inputs (Grana and Della Rossa 2010, Geophysics 75(3))."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from rockcast.calibration.samples import table
from rockcast.errors import InputError
from rockcast.methods.base import NotApplicable, PointMethod
from rockcast.methods.domain import Domain
from rockcast.methods.study import Study
from rockcast.names import QUANTITIES
from rockcast.numerics import k_means
from rockcast.posterior.base import Posterior
from rockcast.posterior.gaussian import ClippedGaussian, ClippedMixture
from rockcast.simulate.noise import field_noise, noise_factors

RIDGE = 1e-6
"""Added to each variance, in units of the samples' own, so that no component is singular."""

_MOST = 20_000
_STARTS = 5


class GaussianMixture(PointMethod):
    """`means` [components, targets + inputs] and `covariances` describe the joint distribution.

    Probability beyond a target's physical range is moved onto its bound.
    """

    def __init__(
        self,
        targets: Sequence[str],
        inputs: Sequence[str],
        weights: Tensor,
        means: Tensor,
        covariances: Tensor,
    ) -> None:
        super().__init__()
        self.targets, self.inputs = tuple(targets), tuple(inputs)
        self.domain = Domain(len(inputs))
        self.joint = {"weights": weights, "means": means, "covariances": covariances}
        count = len(targets)
        whitening = torch.linalg.inv(torch.linalg.cholesky(covariances[:, count:, count:])).mT
        gain = whitening.mT @ covariances[:, count:, :count]
        conditional = {
            "centres": means[:, None, count:],
            "whitening": whitening,
            "log_weights": weights.log() + whitening.diagonal(0, 1, 2).log().sum(-1),
            "intercepts": means[:, None, :count],
            "gain": gain,
            "remaining": covariances[:, :count, :count] - gain.mT @ gain,
            "bounds": torch.tensor([QUANTITIES[name][2:] for name in targets]).T,
        }
        for name, value in conditional.items():
            self.register_buffer(name, value.float(), persistent=False)

    def _at(self, values: Tensor) -> Posterior:
        own, batch = dict(self.named_buffers()), values.shape[:-1]
        z = (values.reshape(-1, len(self.inputs)) - own["centres"]) @ own["whitening"]
        weights = (own["log_weights"][:, None] - 0.5 * z.square().sum(-1)).softmax(0)
        components, count = len(z), len(self.targets)
        loc = (own["intercepts"] + z @ own["gain"]).reshape(components, *batch, count)
        covariance = own["remaining"].reshape(components, *[1] * len(batch), count, count)
        if components == 1:
            return ClippedGaussian(self.targets, loc[0], covariance[0], *own["bounds"])
        parts = ClippedGaussian(self.targets, loc, covariance, *own["bounds"])
        return ClippedMixture(self.targets, weights.reshape(components, *batch), parts)

    def state(self) -> dict[str, Any]:
        names = {"targets": self.targets, "inputs": self.inputs}
        return {"arguments": names | self.joint, "domain": self.domain.state_dict()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        method = cls(**state["arguments"])
        method.domain.load_state_dict(state["domain"])
        return method

    @classmethod
    def from_wells(cls, study: Study, components: int) -> Self:
        """Fit to the wells' upscaled samples, then widen the inputs by the field's noise."""
        field, rows = study.wells(), _complete_rows(study, components)
        count, generator = len(field.targets), torch.Generator().manual_seed(study.seed)
        centre, scale = rows.mean(0), rows.std(0).maximum(1e-3 * rows.mean(0).clamp_min(0.1))
        points = (rows - centre) / scale
        starts = (_partition(points, components, generator) for _ in range(_STARTS))
        fits = [expectation_maximisation(points, start) for start in starts]
        _, weights, means, covariances = max(fits, key=lambda one: one[0])
        means, covariances = centre + scale * means, covariances * scale * scale[:, None]
        noise = field_noise(field)
        sigma = torch.tensor([0.0] * count + [noise.get(name, 0.0) for name in field.inputs])
        covariances += (sigma**2 * (means**2 + covariances.diagonal(0, 1, 2))).diag_embed()
        method = cls(field.targets, field.inputs, weights, means, covariances)
        # A few wells leave gaps that are no novelty, so the domain is drawn a little blurred.
        seen = rows[:, count:].float().repeat(_MOST // len(rows) + 1, 1)
        blur = noise_factors(sigma[count:].clamp_min(0.02), len(seen), generator)
        method.domain = Domain.fit(seen * blur)
        return method


def expectation_maximisation(
    points: Tensor, member: Tensor
) -> tuple[float, Tensor, Tensor, Tensor]:
    """Mean log likelihood (less a constant), weights, means and full covariances of a mixture.

    `member` [components, n] is each point's share in each component at the start.
    """
    score = -np.inf
    for _ in range(200):
        mass = member.sum(1) + 1e-12
        means = member @ points / mass[:, None]
        offsets = points - means[:, None]
        covariances = (member[..., None] * offsets).mT @ offsets / mass[:, None, None]
        covariances += RIDGE * torch.eye(points.shape[1])
        whitening = torch.linalg.inv(torch.linalg.cholesky(covariances)).mT
        height = (mass / mass.sum()).log() + whitening.diagonal(0, 1, 2).log().sum(-1)
        logs = height[:, None] - 0.5 * (offsets @ whitening).square().sum(-1)
        member, last, score = logs.softmax(0), score, float(logs.logsumexp(0).mean())
        if score - last < 1e-5:
            break
    return score, mass / mass.sum(), means, covariances


def _partition(points: Tensor, components: int, generator: torch.Generator) -> Tensor:
    """Memberships [components, n] by k-means from random points."""
    centres = points[torch.randperm(len(points), generator=generator)[:components]]
    return (k_means(points, centres, 15)[1] == torch.arange(components)[:, None]).double()


def _complete_rows(study: Study, components: int) -> Tensor:
    field = study.wells()
    if study.from_stacks:
        raise NotApplicable(
            "This method needs cubes of elastic attributes, and the field has only stacks. "
            "Add seismic.attributes, or choose a method for stacks."
        )
    names = field.targets + field.inputs
    rows = np.concatenate([table(well, field.upscale, names) for well in field.wells])
    rows = rows[np.isfinite(rows).all(1)]
    if not field.targets or len(rows) <= components * len(names):
        raise NotApplicable(
            f"{field.spec.path}: this method learns from well samples that have a rock property "
            f"and all of {', '.join(names)}, and there are too few. Narrow targets: or inputs:, "
            "or choose method=mdn, which makes do with the curves there are."
        )
    return torch.from_numpy(rows[:: len(rows) // _MOST + 1])


def fit(study: Study, components: int) -> GaussianMixture:
    """The best of a few runs of expectation-maximisation."""
    if not isinstance(components, int) or not 1 <= components <= 100:
        raise InputError(f"method.components is {components}. Give a whole number from 1 to 100.")
    return GaussianMixture.from_wells(study, components)
