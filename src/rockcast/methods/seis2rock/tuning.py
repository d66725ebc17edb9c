"""Fitting `method=seis2rock`, and fine-tuning it against the data recorded at wells."""

import logging
from collections.abc import Sequence
from copy import deepcopy
from typing import Any, cast

import torch
from lightning import LightningModule
from torch import Tensor, nn
from torch.utils.data import DataLoader

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.methods.seis2rock.advice import advise
from rockcast.methods.seis2rock.fitting import Fitting
from rockcast.methods.seis2rock.model import Seis2Rock
from rockcast.methods.seis2rock.projection import Projection
from rockcast.methods.seis2rock.settings import Settings
from rockcast.methods.seis2rock.trials import Trials
from rockcast.methods.study import Study
from rockcast.training.loop import train

log = logging.getLogger(__name__)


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

    def forward(self, block: Block) -> Tensor:
        """The posterior mean [traces, samples, targets]."""
        return self.method.predict(block).mean()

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


def fit(study: Study, steps: int = 0, learning_rate: float = 0.003, **settings: Any) -> Seis2Rock:
    """Train by SVD, then fine-tune for `steps` steps if that helps at left-out logs."""
    if type(steps) is not int or steps < 0:
        raise InputError(f"method.steps={steps} cannot be used. Give a whole number from 0.")
    if not isinstance(learning_rate, int | float) or not 0 < learning_rate <= 1:
        raise InputError(f"method.learning_rate={learning_rate} must be above 0 and at most 1.")
    with torch.no_grad():
        fitting = Fitting(study, Settings(**settings))
        trials = fitting.trials
        folds = fitting.projections(trials, fitting.baseline.choice)
        method = fitting.finish(fitting.projection(), folds)
    if steps and len(trials.data) < 2:
        log.warning("Fine-tuning was skipped: there is no second log to check it against.")
    elif steps:
        module = Seis2RockModule(deepcopy(method), trials, folds, learning_rate)
        loader: DataLoader = DataLoader([0], batch_size=None)  # type: ignore[arg-type]
        train(module, loader, study.training, study.training.length(steps), name="seis2rock")
        method = _keep_better(fitting, method, module.requires_grad_(False))
    advise(method.record, method.frontend.names, fitting.settings)
    return method


def _keep_better(fitting: Fitting, method: Seis2Rock, module: Seis2RockModule) -> Seis2Rock:
    tuned = fitting.finish(module.method.projection, cast(list[Projection], list(module.folds)))
    before, after = (one.record["error"] + 1e-9 for one in (method, tuned))
    ratio = float((after / before).log().mean().exp())
    if ratio < 1:
        log.info("Fine-tuning lowered the error at left-out logs by %.1f %%.", 100 * (1 - ratio))
        return tuned
    log.warning(
        f"Fine-tuning raised the error at left-out logs by {100 * (ratio - 1):.1f} %, so it was "
        "undone. Try fewer method.steps, or a lower method.learning_rate."
    )
    return method
