"""Which cubes an inversion writes, and their values for a posterior."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import torch
from torch import Tensor

from rockcast.config import Settings
from rockcast.errors import InputError
from rockcast.field.cutoffs import boxes
from rockcast.field.spec.field import FieldSpec
from rockcast.methods.base import Method
from rockcast.names import describe
from rockcast.posterior.base import DEFAULT_STATISTICS, Box, Posterior, Request, quantile_level

log = logging.getLogger(__name__)

OUTSIDE = "outside_training"
HYDROCARBON = "hydrocarbon_porosity"
_MEANINGS = {"mean": "mean", "std": "standard deviation", "map": "marginal MAP"}


class Label(NamedTuple):
    """What a cube's header says of it."""

    units: str
    meaning: str


@dataclass(frozen=True)
class Products:
    """The cubes in order: statistics, probabilities of boxes, hydrocarbon, probabilities of
    lithologies, outside flag, realizations. `lithologies` gives each one's name and column."""

    targets: tuple[str, ...]
    statistics: tuple[str, ...]
    boxes: Mapping[str, Box]
    flag_outside: bool
    realizations: int
    lithologies: tuple[tuple[str, int], ...] = ()

    @classmethod
    def choose(cls, method: Method, spec: FieldSpec, settings: Settings) -> Self:
        """What the settings and the field file ask of this method."""
        statistics = dict.fromkeys(settings.outputs or spec.outputs or DEFAULT_STATISTICS)
        usable = usable_boxes(spec, method.targets)
        taken = {name.casefold() for name in usable}  # the user's own facies comes first
        return cls(
            tuple(method.targets),
            tuple(statistics),
            usable,
            settings.flag_outside,
            settings.realizations,
            tuple((name, i) for i, name in enumerate(method.lithologies) if name not in taken),
        )

    @property
    def hydrocarbon(self) -> bool:
        """Whether there is a cube of hydrocarbon volume, which the pay maps need."""
        return "pay" in self.boxes and {"porosity", "water_saturation"} <= set(self.targets)

    def labels(self) -> dict[str, Label]:
        """By file name, without the extension."""
        units = {target: describe(target)[1] for target in self.targets}
        labels = {
            f"{target}_{name}": Label(units[target], f"Posterior {_meaning(name)} of {target}")
            for name in self.statistics
            for target in self.targets
        }
        for name, box in self.boxes.items():
            ranges = (f"{low:g} <= {target} <= {high:g}" for target, (low, high) in box.items())
            labels[f"{name}_probability"] = Label("", f"Probability of {' and '.join(ranges)}")
        if self.hydrocarbon:
            meaning = "Posterior mean of porosity x (1 - water_saturation)"
            labels[HYDROCARBON] = Label("v/v", meaning)
        for name, _ in self.lithologies:
            labels[f"{name}_probability"] = Label("", f"Probability of the lithology {name}")
        if self.flag_outside:
            labels[OUTSIDE] = Label("", "1 where the data are unlike the training data, else 0")
        return labels | {
            f"{target}_realization{n}": Label(units[target], f"Posterior draw {n} of {target}")
            for n in range(1, self.realizations + 1)
            for target in self.targets
        }

    def summarise(self, posterior: Posterior) -> Tensor:
        """[cubes, ...]: those before the outside flag."""
        request = Request(self.statistics, tuple(self.boxes.values()), self.hydrocarbon)
        values = posterior.summarise(request).float()
        if not self.lithologies:
            return values
        assert posterior.lithology is not None
        columns = [posterior.lithology[..., i].float() for _, i in self.lithologies]
        return torch.cat([values, torch.stack(columns)])


def usable_boxes(spec: FieldSpec, targets: tuple[str, ...]) -> dict[str, Box]:
    """The cut-offs and facies that `targets` can tell, by the stem of their cubes' names."""
    usable: dict[str, Box] = {}
    for name, box in boxes(spec).items():
        stem = re.sub(r"[^\w-]+", "_", name)[:100]
        if missing := [target for target in box if target not in targets]:
            log.warning(
                f"No probability cube is written for '{name}': it has a cut-off on "
                f"{' and '.join(missing)}, which this model does not predict."
            )
        elif stem.casefold() in map(str.casefold, usable):
            raise InputError(
                f"{spec.path}: the facies '{name}' would share {stem}_probability with another. "
                "Rename one."
            )
        else:
            usable[stem] = box
    return usable


def _meaning(statistic: str) -> str:
    level = quantile_level(statistic)
    return _MEANINGS[statistic] if level is None else f"{100 * level:g} % quantile"
