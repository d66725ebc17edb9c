"""The last layer of a mixture density network: features in, a mixture out."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from rockcast.names import QUANTITIES
from rockcast.posterior.mixture import EDGE, BoundedMixture, Mixture

_NO_ATOM = -1e4


@dataclass(frozen=True, eq=False)
class _Labelled(BoundedMixture):
    """In training: the joint density includes `label` [...], that of the true lithology."""

    label: Tensor

    def log_densities(self, values: Tensor) -> tuple[Tensor, Tensor]:
        joint, marginals = super().log_densities(values)
        return joint + self.label, marginals

    def loss(self, values: Tensor) -> tuple[Tensor, Tensor]:
        plain = BoundedMixture(
            self.targets, self.log_weights, self.loc, self.scale, self.low, self.high, self.atom
        )
        (loss, joint), label = plain.loss(values), self.label.mean()
        return loss - label, joint - label.detach()


class MixtureHead(nn.Module):
    """Maps features [..., width] to a mixture of `kernels` over `targets`.

    If `bounded`, the kernels live in probit space between the targets' bounds, and water
    saturation has a point mass at 1; with `any_atom`, so has each target whose prior has one there.
    Otherwise they are the plain Gaussians of Shahraeeni et al. 2012.
    A bounded head can also tell `lithologies` apart. Call `adapt` before training.
    """

    low: Tensor
    high: Tensor
    centre: Tensor
    spread: Tensor
    atom_offset: Tensor

    def __init__(
        self,
        width: int,
        targets: Sequence[str],
        kernels: int,
        bounded: bool,
        any_atom: bool = False,
        lithologies: int = 0,
    ) -> None:
        super().__init__()
        self.targets, self.kernels, self.bounded = tuple(targets), kernels, bounded
        self.atoms = (len(targets) if any_atom else 1) if bounded else 0
        self.any_atom = any_atom
        self.linear = nn.Linear(width, kernels * (2 * len(targets) + 1 + self.atoms))
        self.classifier = nn.Linear(width, lithologies) if lithologies else None
        self.register_buffer("low", torch.tensor([QUANTITIES[name].low for name in targets]))
        self.register_buffer("high", torch.tensor([QUANTITIES[name].high for name in targets]))
        self.register_buffer("centre", torch.zeros(len(targets)))
        self.register_buffer("spread", torch.ones(len(targets)))
        offsets = [0.0 if name == "water_saturation" else _NO_ATOM for name in targets]
        self.register_buffer("atom_offset", torch.tensor(offsets))

    @torch.no_grad()
    def adapt(self, examples: Tensor) -> None:
        """Take the scale of each target from prior draws [n, targets], and spread the kernels.

        Porosity's upper bound becomes the prior's. Afterwards `spread` is the prior's standard
        deviation in the kernels' space.
        """
        if self.bounded:
            if "porosity" in self.targets:
                i = self.targets.index("porosity")
                self.high[i] = (1.002 * examples[:, i].max()).clamp(0.01, 1)
            fraction = (examples - self.low) / (self.high - self.low)
            if self.any_atom:
                self.atom_offset[(fraction == 1).any(0)] = 0
            examples = torch.special.ndtri(fraction.clamp(10 * EDGE, 1 - 10 * EDGE))
        self.centre, self.spread = examples.mean(0), examples.std(0).clamp(1e-3, 1)
        self.linear.weight *= 0.3
        means = self.linear.bias.view(-1, self.kernels)[1 : 1 + len(self.targets)]
        means.normal_(std=0.7)

    def forward(self, features: Tensor, observed: Tensor | None = None) -> Mixture:
        """`observed` [...] are the true lithologies, in training."""
        # Computed with the batch last in memory: every later pass then runs over long rows.
        flat, (weight, bias) = features.reshape(-1, features.shape[-1]).T, self.affine()
        return self.mixture(torch.addmm(bias[:, None], weight, flat), features.shape[:-1], observed)

    def affine(self) -> tuple[Tensor, Tensor]:
        """The weight and the bias that take features to what `mixture` is given."""
        first, second = self.linear, self.classifier
        if second is None:
            return first.weight, first.bias
        return torch.cat([first.weight, second.weight]), torch.cat([first.bias, second.bias])

    def mixture(self, raw: Tensor, batch: Sequence[int], observed: Tensor | None) -> Mixture:
        """From `raw` [outputs, the `batch` flattened]."""
        count = len(self.targets)
        sizes = [self.kernels * size for size in (1, count, count, self.atoms)]
        *parts, scores = raw.split([*sizes, len(raw) - sum(sizes)])
        weights, loc, scale, atom = (
            part.unflatten(0, (len(part) // self.kernels, self.kernels)) for part in parts
        )

        def arrange(values: Tensor) -> Tensor:
            return values.permute(2, 1, 0).view(*batch, self.kernels, len(values))

        centre, spread = self.centre[:, None, None], self.spread[:, None, None]
        kernels = (
            self.targets,
            arrange(weights.log_softmax(1))[..., 0],
            arrange((spread * loc).add_(centre)),
            arrange((2 * spread * (scale - 1).sigmoid_()).add_(0.004 * spread)),
        )
        if not self.bounded:
            return Mixture(*kernels)
        logits = arrange(torch.add(self.atom_offset[:, None, None] - 2, atom, alpha=3))
        if self.classifier is None:
            return BoundedMixture(*kernels, self.low, self.high, logits)
        logs = scores.log_softmax(0).T.view(*batch, len(scores))
        if observed is None:
            return BoundedMixture(*kernels, self.low, self.high, logits, lithology=logs.exp())
        label = logs.gather(-1, observed.long()[..., None])[..., 0]
        return _Labelled(*kernels, self.low, self.high, logits, label)
