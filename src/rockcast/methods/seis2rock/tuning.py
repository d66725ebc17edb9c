"""Fine-tuning Seis2Rock against the data recorded at wells."""

from collections.abc import Sequence
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor, nn

from rockcast.methods.seis2rock.model import Seis2Rock
from rockcast.methods.seis2rock.projection import Projection
from rockcast.methods.seis2rock.trials import Trials


class Seis2RockModule(LightningModule):
    """Seis2Rock with its basis functions and back-projection as parameters, starting at the SVD's.

    The loss is the error of the inverted logs at `trials`, through the whole solve. Each of `folds`
    is tuned alongside without its own trial, so that the gain can be measured blind.
    """

    def __init__(
        self, method: Seis2Rock, trials: Trials, folds: Sequence[Projection], learning_rate: float
    ) -> None:
        super().__init__()
        self.method, self.trials, self.learning_rate = method, trials, learning_rate
        self.folds = nn.ModuleList(folds)
        self.requires_grad_(True)

    def loss(self, projection: Any, without: int | None = None) -> Tensor:
        """The logarithm of the mean square error, averaged over targets."""
        trials = self.trials.to(self.device).without(without)
        found = trials.invert([projection] * len(trials.data), self.method.baseline)
        return (trials.error(found) + 1e-6).log().mean()

    def training_step(self, *_: Any) -> Tensor:
        loss = self.loss(self.method.projection)
        self.log("train_loss", loss, batch_size=1)
        return loss + sum(self.loss(fold, i) for i, fold in enumerate(self.folds))

    def configure_optimizers(self) -> torch.optim.Optimizer:
        """Steps are relative to each tensor's size, as the back-projection's follows the noise."""
        groups = [
            {"params": [p], "lr": self.learning_rate * float(p.detach().square().mean().sqrt())}
            for p in self.parameters()
        ]
        return torch.optim.Adam(groups)
