"""What goes on beside the steps: saving, the progress bar and the handling of signals."""

import signal
import sys
import threading
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.pytorch.plugins.io import TorchCheckpointIO
from tqdm import tqdm

from rockcast.io.atomic import atomic


class AtomicIO(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: Any, path: Any, storage_options: Any = None) -> None:
        with atomic(Path(path)) as temporary:
            torch.save(checkpoint, temporary)


class Saver(Callback):
    """Saves before a step, when the counters and the scheduler have all taken in the last one."""

    def __init__(self, path: Path, every: int) -> None:
        self.path, self.every = path, every

    def on_train_batch_start(self, trainer: Trainer, *_: Any) -> None:
        if trainer.global_step and trainer.global_step % self.every == 0:
            trainer.save_checkpoint(self.path, weights_only=False)

    def on_train_end(self, trainer: Trainer, *_: Any) -> None:
        trainer.save_checkpoint(self.path, weights_only=False)


class Progress(Callback):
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

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        self.bar.update(trainer.global_step - self.bar.n)

    def on_train_end(self, *_: Any) -> None:
        self.bar.close()

    def on_exception(self, *_: Any) -> None:
        if self.bar is not None:
            self.bar.close()


class Sigterm(Callback):
    """Puts `handler` in place of Lightning's, which would end the process with status 0."""

    def __init__(self, handler: Any) -> None:
        self.handler = handler

    def on_train_start(self, *_: Any) -> None:
        if self.handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self.handler)
