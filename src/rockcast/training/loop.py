"""The one way a Lightning module is trained: TensorBoard, progress, resume and DDP."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningDataModule, LightningModule, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.loggers import TensorBoardLogger
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.plugins.io import TorchCheckpointIO
from lightning.pytorch.strategies import DDPStrategy
from tqdm import tqdm

from rockcast.errors import InputError
from rockcast.io.atomic import atomic
from rockcast.io.fingerprint import fingerprint
from rockcast.training.plan import Plan

log = logging.getLogger(__name__)
VALIDATIONS = 10


def train(
    module: LightningModule,
    data: Any,
    plan: Plan,
    steps: int,
    *,
    identity: Any = None,
    name: str = "model",
) -> None:
    """Train `module` in place for `steps` steps on a data module or loader.

    With `plan.out`, events go to tensorboard/`name`. If an `identity` is given as well (anything
    `fingerprint` takes that changes when the problem does), the state is saved as training goes,
    and the same call later carries on from it.
    """
    out = plan.out
    state = None
    if out is not None and identity is not None:
        state = out / "training" / f"{name}-{fingerprint(identity)}.ckpt"
    every = max(steps // VALIDATIONS, 1)
    validates = isinstance(data, LightningDataModule)
    options = {
        "logger": out is not None and TensorBoardLogger(out, "tensorboard", version=name),
        "callbacks": [_Progress(name), *([_Saver(state, every)] if state else [])],
        "max_epochs": -1,
        "log_every_n_steps": min(every, 50),
        "val_check_interval": every if validates else None,
        "check_val_every_n_epoch": None if validates else 1,
        "limit_val_batches": None if validates and out is not None else 0,
        "num_sanity_val_steps": 0,
        "enable_checkpointing": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "use_distributed_sampler": False,
        **plan.trainer,
        "max_steps": steps,
    }
    with _quiet():
        trainer = _trainer(options)
        trainer.fit(module.train(), data, ckpt_path=_resumable(state, steps), weights_only=True)
    if not all(parameter.isfinite().all() for parameter in module.parameters()):
        raise InputError("Training diverged. Lower method.learning_rate.")
    module.cpu().eval()


def _trainer(options: dict[str, Any]) -> Trainer:
    """Ranks are spawned from here, so only this process calibrates, inverts and writes results.

    For the same reason a scheduler's own task layout is ignored.
    """
    try:
        environment = LightningEnvironment()
        trainer = Trainer(**options, plugins=[environment, _AtomicIO()])
        if trainer.world_size > 1:
            spawn = DDPStrategy(start_method="spawn", cluster_environment=environment)
            trainer = Trainer(**{**options, "strategy": spawn}, plugins=[_AtomicIO()])
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise InputError(f"The trainer settings cannot be used here: {error}") from error
    return trainer


def _resumable(state: Path | None, steps: int) -> Path | None:
    if state is None or not state.exists():
        return None
    try:
        done = torch.load(state, map_location="cpu", weights_only=True)["global_step"]
    except Exception:  # the restricted unpickler has no error type of its own
        log.warning("%s is damaged or foreign, so training starts again.", state)
        return None
    if done > steps:
        return None
    log.info("Resuming training at step %d of %d.", done, steps)
    return state


@contextmanager
def _quiet() -> Iterator[None]:
    """Without Lightning's banners, and its advice on data loaders, which does not fit streams."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        yield


class _AtomicIO(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: Any, path: Any, storage_options: Any = None) -> None:
        with atomic(Path(path)) as temporary:
            torch.save(checkpoint, temporary)


class _Saver(Callback):
    """Saves before a step, when the counters and the scheduler have all taken in the last one."""

    def __init__(self, path: Path, every: int) -> None:
        self.path, self.every = path, every

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        if trainer.global_step and trainer.global_step % self.every == 0:
            trainer.save_checkpoint(self.path, weights_only=False)

    def on_train_end(self, trainer: Trainer, *_: Any) -> None:
        trainer.save_checkpoint(self.path, weights_only=False)


class _Progress(Callback):
    """One bar over all the steps, where Lightning's would count epochs."""

    bar: Any = None

    def __init__(self, name: str) -> None:
        self.name = name

    def on_train_start(self, trainer: Trainer, *_: Any) -> None:
        self.bar = tqdm(
            desc=f"Training {self.name}",
            total=trainer.max_steps,
            initial=trainer.global_step,
            unit="step",
            delay=1,
            mininterval=0.5 if sys.stderr.isatty() else 20,  # a log file keeps every update
            disable=not trainer.is_global_zero,
        )

    def on_train_batch_end(self, *_: Any) -> None:
        self.bar.update()

    def on_train_end(self, *_: Any) -> None:
        self.bar.close()
