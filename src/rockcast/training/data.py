"""Endless, seeded streams of simulations."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count, islice
from typing import Any

import numpy as np
import torch
from lightning import LightningDataModule
from torch import Tensor
from torch.utils.data import DataLoader

Batch = tuple[Tensor, ...]
"""Targets first, then the network's arguments; examples along the first axis."""

Draw = Callable[[int, torch.Generator], Batch]

_MOST_THREADS = 4  # simulators hold the interpreter for part of their time, so more gain little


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

    def batches(self, rank: int, step: int, threads: int = 0) -> Iterator[Batch]:
        """The training batches of one rank, from `step` onwards, which `threads` draw ahead."""
        first, skip = divmod(step, self.chunk)

        def chunk(index: int) -> list[Batch]:
            drawn = self.draw(self.chunk * self.batch_size, stream(self.seed, 1 + rank, index))
            return list(zip(*(part.split(self.batch_size) for part in drawn), strict=True))

        for batches in _ahead(chunk, first, threads):
            yield from batches[skip:]
            skip = 0

    def train_dataloader(self) -> Iterator[Any]:
        """Batches, or lists of them for a module that has `round_length`."""
        assert self.trainer is not None
        trainer, step = self.trainer, self.trainer.global_step
        cores = getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count() or 1))(0)
        share = len(cores) // trainer.num_devices
        # Training on the CPU needs the cores itself; a GPU would wait while one thread simulates.
        on_cpu = trainer.strategy.root_device.type == "cpu"
        threads = int(share >= 4) if on_cpu else min(max(share - 1, 1), _MOST_THREADS)
        batches = self.batches(trainer.global_rank, step, threads)
        length = getattr(trainer.lightning_module, "round_length", None)
        return _rounds(batches, step, length) if length else batches

    def val_dataloader(self) -> DataLoader:
        return DataLoader([self.validation], batch_size=None)  # type: ignore[arg-type]


def _ahead(make: Callable[[int], list[Batch]], first: int, threads: int) -> Iterator[list[Batch]]:
    """`make` of each number from `first`, in order."""
    if not threads:
        yield from map(make, count(first))
    with ThreadPoolExecutor(threads, "simulate") as pool:
        coming = deque(pool.submit(make, first + i) for i in range(threads))
        for index in count(first + threads):
            coming.append(pool.submit(make, index))
            yield coming.popleft().result()


def _rounds(batches: Iterator[Batch], step: int, length: Callable[[int], int]) -> Iterator[Any]:
    while size := length(step):
        yield list(islice(batches, size))
        step += size
