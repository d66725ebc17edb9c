"""The mixture density network of Shahraeeni, Curtis and Chao 2012, on attributes at a point."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from torch import Tensor, nn

from rockcast.errors import InputError, suggest
from rockcast.methods.base import PointMethod
from rockcast.methods.domain import Domain
from rockcast.methods.head import MixtureHead
from rockcast.posterior.mixture import Mixture

_ACTIVATIONS = {"silu": nn.SiLU, "tanh": nn.Tanh}


class MDN(PointMethod):
    """A perceptron from whitened log attributes to a mixture over the targets."""

    def __init__(
        self,
        targets: Sequence[str],
        inputs: Sequence[str],
        *,
        kernels: int,
        width: int,
        layers: int,
        activation: str,
        bounded: bool,
    ) -> None:
        super().__init__()
        if activation not in _ACTIVATIONS:
            raise InputError(f"method.activation={activation}: {suggest(activation, _ACTIVATIONS)}")
        self.targets, self.inputs = tuple(targets), tuple(inputs)
        self.shape = {
            "kernels": kernels,
            "width": width,
            "layers": layers,
            "activation": activation,
            "bounded": bounded,
        }
        self.domain = Domain(len(inputs))
        self.body = nn.Sequential()
        for size in [len(inputs)] + [width] * (layers - 1):
            self.body.extend([nn.Linear(size, width), _ACTIVATIONS[activation]()])
        self.head = MixtureHead(width, targets, kernels, bounded)

    def forward(self, values: Tensor) -> Mixture:
        """The mixture for attributes [..., inputs], taken as they are."""
        return self.head(self.body(self.domain.whiten(values)))

    def _at(self, values: Tensor) -> Mixture:
        return self(values)

    def pool(self, values: Tensor) -> Mixture:
        mixture = self.at(values)
        assert isinstance(mixture, Mixture)
        return mixture.pooled()

    def state(self) -> dict[str, Any]:
        return {
            "targets": self.targets,
            "inputs": self.inputs,
            "shape": self.shape,
            "weights": self.state_dict(),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        network = cls(state["targets"], state["inputs"], **state["shape"])
        network.load_state_dict(state["weights"])
        return network
