"""Endless, seeded streams of simulations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import torch
from lightning import LightningDataModule
from torch import Tensor
from torch.utils.data import DataLoader

Batch = tuple[Tensor, ...]
"""Targets first, then the network's arguments; examples along the first axis."""

Draw = Callable[[int, torch.Generator], Batch]


def stream(*key: int) -> torch.Generator:
    """An independent random stream for each key."""
    return torch.Generator().manual_seed(int(np.random.SeedSequence(key).generate_state(1)[0]))


@dataclass(frozen=True)
class Resample:
    """A `Draw` from a stored set, with replacement."""

    examples: Batch

    def __call__(self, count: int, generator: torch.Generator) -> Batch:
        rows = torch.randint(len(self.examples[0]), (count,), generator=generator)
        return tuple(part[rows] for part in self.examples)


class Simulations(LightningDataModule):
    """Batches from `draw`, made `chunk` batches at a time, and a fixed `validation` batch.

    A batch depends only on the seed, the rank and the step. So ranks never share simulations, and
    a resumed run sees what an uninterrupted one would have seen.
    """

    def __init__(
        self, draw: Draw, validation: Batch, batch_size: int, seed: int, chunk: int = 32
    ) -> None:
        super().__init__()
        self.draw, self.validation = draw, validation
        self.batch_size, self.seed, self.chunk = batch_size, seed, chunk

    def batches(self, rank: int, step: int) -> Iterator[Batch]:
        """The training batches of one rank, from `step` onwards."""
        while True:
            index, skip = divmod(step, self.chunk)
            drawn = self.draw(self.chunk * self.batch_size, stream(self.seed, 1 + rank, index))
            batches = zip(*(part.split(self.batch_size) for part in drawn), strict=True)
            yield from list(batches)[skip:]
            step += self.chunk - skip

    def train_dataloader(self) -> Iterator[Batch]:
        assert self.trainer is not None
        return self.batches(self.trainer.global_rank, self.trainer.global_step)

    def val_dataloader(self) -> DataLoader:
        return DataLoader([self.validation], batch_size=None)  # type: ignore[arg-type]
