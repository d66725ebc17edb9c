"""What Seis2Rock reads from a block, and the units it works in."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import torch
from torch import Tensor, nn

from rockcast.field.block import Block
from rockcast.methods.seis2rock.projection import Equaliser
from rockcast.methods.seis2rock.solver import Band
from rockcast.names import QUANTITIES
from rockcast.numerics import fill
from rockcast.seismic.acquisition import Acquisition
from rockcast.seismic.background.model import Background


class Frontend(nn.Module):
    """Data as departures from the background's synthetic, and targets in units of `spread`.

    `spread` [targets] is the root mean square departure of the logs from the background.
    """

    spread: Tensor

    def __init__(
        self, names: Sequence[str], acquisition: Acquisition, background: Background, spread: Tensor
    ) -> None:
        super().__init__()
        self.names, self.acquisition, self.background = tuple(names), acquisition, background
        self.equaliser = Equaliser.design(acquisition.wavelets, acquisition.noise)
        self.band = Band(self.equaliser.wavelet)
        self.register_buffer("spread", spread.float())

    @property
    def inputs(self) -> tuple[str, ...]:
        """The cubes of the baseline survey and of the background."""
        return tuple(dict.fromkeys((*self.acquisition.inputs, *self.background.inputs)))

    def departure(self, block: Block) -> Tensor:
        """D - D_b, equalised: [traces, stacks, samples]. NaN where either is unknown."""
        elastic = self.background.elastic(block)
        known = torch.stack(elastic).isfinite().all(0)
        smooth = self.acquisition.forward(type(elastic)(*(fill(log, 1.0) for log in elastic)))
        residual = self.acquisition.stacks(block) - smooth.nan_to_num()
        return self.equaliser(torch.where(known[:, None], residual, torch.nan))

    def change(self, block: Block) -> Tensor:
        """Monitor minus baseline, equalised."""
        stacks = self.acquisition.stacks
        return self.equaliser(stacks(block, monitor=True) - stacks(block))

    def start(self, block: Block) -> Tensor:
        """The background [targets, traces, samples]."""
        values = self.background.at(block, self.names)
        return torch.stack([values[name] for name in self.names]) / self.spread[:, None, None]

    def bounds(self) -> tuple[Tensor, Tensor]:
        """The physical limits, each [targets, 1, 1, 1, 1]."""
        limits = self.spread.new_tensor([QUANTITIES[name][2:] for name in self.names])
        low, high = (limits.T / self.spread).view(2, -1, 1, 1, 1, 1)
        return low, high

    def noise(self, traces: int, samples: int, generator: torch.Generator) -> Tensor:
        """Equalised noise like the survey's: [traces, stacks, samples]."""
        return self.equaliser(self.acquisition.draw_noise(traces, samples, generator).float())

    def state(self) -> dict[str, Any]:
        parts = {"acquisition": self.acquisition.state(), "background": self.background.state()}
        return {"names": self.names, "spread": self.spread, **parts}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        acquisition = Acquisition.from_state(state["acquisition"])
        background = Background.from_state(state["background"])
        return cls(state["names"], acquisition, background, state["spread"])
