"""The one interface through which outputs, scores and plots see a posterior."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from rockcast.errors import InputError

Box = Mapping[str, tuple[float, float]]
"""A closed range for each of some targets; either end may be infinite."""

DEFAULT_STATISTICS = ("mean", "std", "q10", "q50", "q90")
MODE_BINS = 64


def quantile_level(statistic: str) -> float | None:
    """0.1 for "q10", None for "mean", "std" and "map"; any other name is refused."""
    if statistic in ("mean", "std", "map"):
        return None
    if re.fullmatch(r"q\d\d?(\.\d+)?", statistic) and float(statistic[1:]) > 0:
        return float(statistic[1:]) / 100
    raise InputError(
        f"'{statistic}' is not a statistic. Use mean, std, map, or a quantile such as q2.5 or q90 "
        "(q10 has 10 % of the probability below it)."
    )


class Request(NamedTuple):
    """What `Posterior.summarise` gives, in this order: each statistic of each target, the
    probability of each box, and the expected porosity × (1 - water saturation)."""

    statistics: Sequence[str] = ()
    boxes: Sequence[Box] = ()
    hydrocarbon: bool = False

    def rows(self, targets: int) -> int:
        return len(self.statistics) * targets + len(self.boxes) + self.hydrocarbon


class Posterior(ABC):
    """A batch of joint distributions of `targets`. Statistics are tensors [..., targets].

    Where the data were null, every statistic is NaN. `lithology` [..., lithologies] holds the
    probabilities of `Method.lithologies`, if the method has any.
    """

    targets: tuple[str, ...]
    lithology: Tensor | None = None

    @abstractmethod
    def mean(self) -> Tensor:
        """The expected value."""

    @abstractmethod
    def std(self) -> Tensor:
        """The marginal standard deviation."""

    @abstractmethod
    def cdf(self, values: Tensor) -> Tensor:
        """Marginal P(X ≤ values); `values` broadcasts against [..., targets]."""

    @abstractmethod
    def sample(self, count: int, generator: torch.Generator | None = None) -> Tensor:
        """Joint draws [count, ..., targets]."""

    @abstractmethod
    def probability(self, box: Box) -> Tensor:
        """The joint probability [...] that every target named in `box` lies in its range."""

    @abstractmethod
    def product(self, first: int, second: int) -> Tensor:
        """The expected product [...] of two different targets, given by their positions."""

    def quantile(self, level: float) -> Tensor:
        """The least value whose marginal CDF reaches `level`, by bisection."""
        mean, std = self.mean(), self.std()
        low = mean - std * (1 / level) ** 0.5  # Cantelli's inequality brackets the answer
        high = mean + std * (1 / (1 - level)) ** 0.5
        return self._bisect(level, low, high, 30)

    def mode(self) -> Tensor:
        """The marginal MAP: the peak of a histogram between the 0.5 and 99.5 % quantiles."""
        low, high = self.quantile(0.005), self.quantile(0.995)
        inner = [self.cdf(low + (high - low) * i / MODE_BINS) for i in range(1, MODE_BINS)]
        edges = [torch.full_like(low, 0.005), *inner, torch.full_like(low, 0.995)]
        return low + (high - low) * peak(torch.stack(edges).diff(dim=0))

    def statistic(self, name: str) -> Tensor:
        """One of "mean", "std", "map", and a quantile in per cent such as "q10"."""
        level = quantile_level(name)
        if level is not None:
            return self.quantile(level)
        return {"mean": self.mean, "std": self.std, "map": self.mode}[name]()

    def summarise(self, request: Request) -> Tensor:
        """[rows, ...], all at once, which for a mixture is several times faster than one by one."""
        rows = [one for name in request.statistics for one in self.statistic(name).unbind(-1)]
        rows += [self.probability(box) for box in request.boxes]
        if request.hydrocarbon:
            pores, water = map(self.targets.index, ("porosity", "water_saturation"))
            rows.append((self.mean()[..., pores] - self.product(pores, water)).clamp_min(0))
        return torch.stack(rows)

    def quantiles(self, levels: Iterable[float]) -> Tensor:
        """[levels, ..., targets]"""
        rows = self.summarise(Request([f"q{100 * level:.6f}" for level in levels]))
        return rows.unflatten(0, (-1, len(self.targets))).movedim(1, -1)

    def summary(self, statistics: Iterable[str] = DEFAULT_STATISTICS) -> dict[str, np.ndarray]:
        """Arrays named `<target>_<statistic>`, in the shape of the data."""
        names = tuple(statistics)
        rows = self.summarise(Request(names)).detach().cpu().numpy() if names else np.empty(0)
        return {
            f"{target}_{name}": rows[n * len(self.targets) + i, ...]
            for i, target in enumerate(self.targets)
            for n, name in enumerate(names)
        }

    def unconverged(self) -> Tensor | None:
        """Which traces an iterative solver gave up on, if one was used."""
        return None

    def _bisect(self, level: float, low: Tensor, high: Tensor, steps: int) -> Tensor:
        for _ in range(steps):
            middle = (low + high) / 2
            reached = self.cdf(middle) >= level
            low, high = torch.where(reached, low, middle), torch.where(reached, middle, high)
        return high

    def _limits(self, box: Box, like: Tensor) -> tuple[Tensor, Tensor]:
        """The box as lower and upper limits [targets], infinite for targets it leaves free."""
        if unknown := set(box) - set(self.targets):
            raise InputError(
                f"There is a cut-off on {', '.join(sorted(unknown))}, but the model predicts only "
                f"{', '.join(self.targets)}. Remove the cut-off or add the target."
            )
        limits = like.new_tensor([box.get(name, (-np.inf, np.inf)) for name in self.targets])
        return limits[:, 0], limits[:, 1]


def peak(mass: Tensor) -> Tensor:
    """Where a histogram [bins, ...] peaks, as a fraction of its range.

    A parabola through the logarithms of the fullest bin and its neighbours places the peak
    between bin centres, so that it moves continuously unless another mode takes over.
    """
    bins = len(mass)
    fullest = mass.max(dim=0, keepdim=True).indices
    centre = fullest.clamp(1, bins - 2)
    left, middle, right = (mass.gather(0, centre + i).clamp_min(1e-12).log() for i in (-1, 0, 1))
    offset = (right - left) / (2 * (2 * middle - left - right).clamp_min(1e-9))
    return ((centre + 0.5 + offset) / bins).clamp(0, 1)[0]


def interval_mass(low: Tensor, high: Tensor) -> Tensor:
    """The standard normal probability between two limits."""
    return (torch.special.ndtr(high) - torch.special.ndtr(low)).clamp_min(0)


class Average(Posterior):
    """The equal-weight mixture of posteriors, one for each realization of the input."""

    def __init__(self, members: Sequence[Posterior]) -> None:
        self.members, self.targets = members, members[0].targets
        if known := [one.lithology for one in members if one.lithology is not None]:
            self.lithology = torch.stack(known).mean(0)

    def mean(self) -> Tensor:
        return torch.stack([member.mean() for member in self.members]).mean(0)

    def std(self) -> Tensor:
        within = torch.stack([member.std() ** 2 for member in self.members]).mean(0)
        between = torch.stack([member.mean() for member in self.members]).var(0, correction=0)
        return (within + between).sqrt()

    def cdf(self, values: Tensor) -> Tensor:
        return torch.stack([member.cdf(values) for member in self.members]).mean(0)

    def sample(self, count: int, generator: torch.Generator | None = None) -> Tensor:
        draws = torch.stack([member.sample(count, generator) for member in self.members])
        shape = (1, *draws.shape[1:-1], 1)
        pick = torch.randint(len(draws), shape, generator=generator, device=draws.device)
        return draws.take_along_dim(pick, 0)[0]

    def probability(self, box: Box) -> Tensor:
        return torch.stack([member.probability(box) for member in self.members]).mean(0)

    def product(self, first: int, second: int) -> Tensor:
        return torch.stack([member.product(first, second) for member in self.members]).mean(0)
