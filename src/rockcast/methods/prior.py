"""The baseline that ignores the data: what is known before any seismic is read."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import torch
from torch import Generator, Tensor

from rockcast.field.block import Block
from rockcast.methods.base import Method, PointMethod
from rockcast.methods.domain import Domain
from rockcast.methods.study import Study
from rockcast.names import ATTRIBUTES, QUANTITIES
from rockcast.posterior.base import Posterior
from rockcast.posterior.ensemble import ConstantEnsemble
from rockcast.posterior.gaussian import ClippedGaussian, LogNormal

_DRAWS = 1 << 16


class PointPrior(PointMethod):
    """The simulator's prior, for fields of attributes."""

    draws: Tensor

    def __init__(self, targets: Sequence[str], inputs: Sequence[str], draws: Tensor) -> None:
        super().__init__()
        self.targets, self.inputs = tuple(targets), tuple(inputs)
        self.domain = Domain(len(inputs))
        self.register_buffer("draws", draws)

    def _at(self, values: Tensor) -> Posterior:
        return ConstantEnsemble(self.targets, self.draws, values[..., :1])

    def state(self) -> dict[str, Any]:
        return {"targets": self.targets, "inputs": self.inputs, "weights": self.state_dict()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Any:
        """Either kind of prior, since a checkpoint names only this module."""
        if "background" in state:
            return BackgroundPrior.from_state(state)
        method = cls(state["targets"], state["inputs"], state["weights"]["draws"])
        method.load_state_dict(state["weights"])
        return method


class BackgroundPrior(Method):
    """For fields of stacks: the background model, with the wells' covariance `spread` about it and
    the background's own error `drift` away from them. The stacks only say which samples are live.
    """

    spread: Tensor
    drift: Tensor

    def __init__(
        self,
        targets: Sequence[str],
        acquisition: Any,
        background: Any,
        spread: Tensor,
        drift: Tensor,
    ) -> None:
        super().__init__()
        self.targets, self.acquisition, self.background = tuple(targets), acquisition, background
        self.inputs = tuple(dict.fromkeys((*acquisition.inputs, *background.inputs)))
        self.register_buffer("spread", spread.float())
        self.register_buffer("drift", drift.float())

    def predict(self, block: Block) -> Posterior:
        trends = self.background.at(block, self.targets)
        dead = self.acquisition.stacks(block).isnan().all(1)[..., None]
        loc = torch.stack([trends[name] for name in self.targets], -1).masked_fill(dead, torch.nan)
        covariance = self.spread + self.background.error(block)[:, None, None, None] * self.drift
        if self.targets[0] in ATTRIBUTES:
            return LogNormal(self.targets, loc.log(), covariance)
        bounds = loc.new_tensor([QUANTITIES[name][2:] for name in self.targets])
        return ClippedGaussian(self.targets, loc, covariance, *bounds.T)

    def outside(self, block: Block) -> Tensor:
        return self.background.outside(block)

    def state(self) -> dict[str, Any]:
        return {
            "targets": self.targets,
            "acquisition": self.acquisition.state(),
            "background": self.background.state(),
            "spread": self.spread,
            "drift": self.drift,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        from rockcast.seismic.acquisition import Acquisition
        from rockcast.seismic.background.model import Background

        parts = (
            Acquisition.from_state(state["acquisition"]),
            Background.from_state(state["background"]),
        )
        return cls(state["targets"], *parts, state["spread"], state["drift"])


def fit(study: Study) -> Method:
    """For stacks without petrophysical logs, the targets are the elastic attributes."""
    if not study.from_stacks:
        simulator = study.setup.simulator
        targets, inputs = simulator.draw(_DRAWS, Generator().manual_seed(study.seed))
        method = PointPrior(simulator.targets, simulator.inputs, targets)
        method.domain = Domain.fit(inputs)
        return method
    seismic, statistics = study.seismic, study.seismic.statistics
    known = [name for name in seismic.background.names if name in statistics.names]
    names = [name for name in study.wells().targets if name in known]
    names = names or [name for name in ATTRIBUTES if name in known]
    spread, drift = statistics.covariance(names), statistics.background_covariance(names)
    parts = seismic.acquisition, seismic.background
    return BackgroundPrior(names, *parts, torch.as_tensor(spread), torch.as_tensor(drift))
