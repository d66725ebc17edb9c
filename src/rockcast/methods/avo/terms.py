"""The elastic parameters in whose logarithms an inversion is linear."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from rockcast.errors import InputError, suggest
from rockcast.names import ATTRIBUTES, ELASTIC
from rockcast.physics.elastic import Elastic, attributes
from rockcast.physics.reflectivity import DRY_RATIO, PARAMETERS, to_parameters
from rockcast.physics.seismic import Ranges, stack_coefficients

MODELS = {"impedance": "fatti", "velocity": "aki_richards", "moduli": "gray", "fsr": "fsr"}
"""The linear reflectivity model of each parameterization."""

_LEAST = 0.02  # f and K are kept above this share of the rigidity term, so that they have a log


@dataclass(frozen=True)
class Terms:
    """A parameterization. Without `shear` there is only P impedance."""

    parameterization: str = "impedance"
    dry_ratio: float = DRY_RATIO
    shear: bool = True

    def __post_init__(self) -> None:
        if self.parameterization not in MODELS:
            raise InputError(
                f"method.parameterization={self.parameterization} is not known. "
                + suggest(str(self.parameterization), MODELS)
            )
        if not self.shear and self.parameterization != "impedance":
            raise InputError(
                f"method.parameterization={self.parameterization} needs S velocity and density, "
                "which this field lacks. Use method.parameterization=impedance."
            )

    @property
    def model(self) -> str:
        return MODELS[self.parameterization]

    @property
    def names(self) -> tuple[str, ...]:
        return PARAMETERS[self.model][: 3 if self.shear else 1]

    @property
    def needs(self) -> tuple[str, ...]:
        """The attributes from which `logs` works."""
        return self.names if set(self.names) <= set(ATTRIBUTES) else ELASTIC

    def known(self, curves: Collection[str]) -> bool:
        """Whether those curves are enough for `logs`."""
        return set(self.needs) <= set(curves)

    def logs(self, curves: Mapping[str, Any], axis: int = -1) -> Tensor:
        """Logarithms of the terms along a new axis, from arrays named as in `needs`."""
        values = [torch.as_tensor(curves[name]) for name in self.needs]
        if self.needs != self.names:
            columns = Elastic(*(value[..., None] for value in values))
            first, second, third = to_parameters(columns, self.model, self.dry_ratio).unbind(-2)
            values = [x[..., 0] for x in (first.maximum(_LEAST * second), second, third)]
        return torch.stack(values, axis).log()

    def of(self, elastic: Elastic) -> Tensor:
        """`logs` [..., terms] of elastic properties."""
        values = attributes(elastic, self.needs).unbind(-1)
        return self.logs(dict(zip(self.needs, values, strict=True)))

    def weights(self, vs_vp: float, angles: Ranges) -> Tensor:
        """Reflectivity per unit contrast, float64 [stacks, terms]."""
        ratio = torch.tensor([vs_vp], dtype=torch.float64)
        weights = stack_coefficients(ratio, angles, self.model, self.dry_ratio)
        return weights[:, : len(self.names), 0]
