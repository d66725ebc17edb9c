"""The Lightning module of every network that predicts a mixture."""

from functools import partial
from typing import Any

import torch
from lightning import LightningModule
from torch import Tensor, nn

from rockcast.errors import InputError
from rockcast.io.fingerprint import fingerprint
from rockcast.posterior.mixture import Mixture
from rockcast.training.data import Batch, Simulations
from rockcast.training.diagnostics import calibration_figure, posterior_figure
from rockcast.training.loop import train
from rockcast.training.plan import Plan


class MixtureModule(LightningModule):
    """Trains `network`, which maps a batch's arguments to a `Mixture` of its targets.

    The loss is the joint negative log likelihood (Shahraeeni et al. 2012, equation A-3) plus the
    marginal ones. The true posterior minimises each of them; with few kernels, the marginal terms
    steer the accuracy to what the cubes show.
    """

    def __init__(self, network: nn.Module, steps: int, learning_rate: float) -> None:
        super().__init__()
        self.network, self.steps, self.learning_rate = network, steps, learning_rate

    def forward(self, *inputs: Tensor) -> Mixture:
        mixture: Mixture = self.network(*inputs)
        return mixture

    def training_step(self, batch: Batch, index: int) -> Tensor:
        joint, marginals = self(*batch[1:]).log_densities(batch[0])
        if (self.global_step + 1) % self.trainer.log_every_n_steps == 0 and self.logger:  # type: ignore[attr-defined]
            self.logger.log_metrics({"loss/train": -joint.mean().item()}, self.global_step + 1)
        return -(joint + marginals.sum(-1)).mean()

    def validation_step(self, batch: Batch, index: int) -> None:
        if self.logger is None or not self.trainer.is_global_zero:
            return
        truth, mixture = batch[0], self(*batch[1:])
        joint, _ = mixture.log_densities(truth)
        use = mixture.log_weights.exp().flatten(0, -2).mean(0)
        below, up_to = mixture.cdf(truth - 1e-6), mixture.cdf(truth + 1e-6)
        ranks = torch.lerp(below, up_to, torch.rand_like(below)).flatten(0, -2)
        scalars = {"loss/validation": -joint.mean(), "kernels/effective": 1 / (use**2).sum()}
        scalars |= {f"kernels/weight_{k + 1}": share for k, share in enumerate(use)}
        for name, rank in zip(mixture.targets, ranks.T, strict=True):
            scalars[f"coverage80/{name}"] = ((rank - 0.5).abs() <= 0.4).float().mean()
        self.logger.log_metrics({k: v.item() for k, v in scalars.items()}, self.global_step)
        # Drawing costs as much as a hundred steps, so it is done half way and at the end.
        every = self.trainer.val_check_interval or 1
        if any(0 <= mark - self.global_step < every for mark in (self.steps // 2, self.steps)):
            board: Any = self.logger.experiment  # type: ignore[attr-defined]
            few = self(*(part[:4] for part in batch[1:]))
            figures = {
                "calibration": calibration_figure(mixture.targets, ranks),
                "posterior": posterior_figure(few, truth[:4]),
            }
            for tag, figure in figures.items():
                board.add_figure(tag, figure, self.global_step, close=False)

    def configure_optimizers(self) -> Any:
        optimizer = torch.optim.Adam(
            self.parameters(), self.learning_rate, betas=(0.9, 0.99), fused=True
        )
        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, partial(_rate, steps=self.steps))
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        parameters = optimizer.param_groups[0]["params"]
        if not nn.utils.clip_grad_norm_(parameters, 2.0, foreach=True).isfinite():
            # Better now than after the minutes that the remaining steps would take.
            raise InputError("Training diverged. Lower method.learning_rate.")


def _rate(step: int, steps: int) -> float:
    """A short warm-up, then a straight line to zero."""
    return min((step + 1) / (0.03 * steps + 1), max(1 - step / steps, 0))


def train_mixture(
    network: nn.Module,
    data: Simulations,
    plan: Plan,
    steps: int,
    learning_rate: float,
    name: str = "model",
) -> None:
    """Train in place; a run with the same starting weights, data and rate is resumed."""
    start = fingerprint(network.state_dict(), data.validation)
    identity = start, data.batch_size, data.seed, learning_rate, plan.trainer["devices"]
    module = MixtureModule(network, steps, learning_rate)
    train(module, data, plan, steps, identity=identity, name=name)
