"""The work to be done: blocks that can be computed and written in any order, anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from rockcast.field.block import Block
from rockcast.inference.blocks import Runs, Tiles, stretches
from rockcast.inference.products import Products
from rockcast.io.cube_writer import CubeWriter
from rockcast.io.survey.survey import Survey
from rockcast.methods.base import Method


class Tally(NamedTuple):
    """Counts of samples in a finished block; `direct` ones came from the method, not a table.

    `unconverged` counts traces.
    """

    block: int
    live: int
    outside: int
    direct: int
    unconverged: int = 0


@dataclass(frozen=True, eq=False)
class Job:
    """Picklable, and without the method, which each worker loads for itself.

    `writers` are in the order of `products.labels()`.
    """

    survey: Survey
    products: Products
    writers: Sequence[CubeWriter]
    blocks: Runs | Tiles
    seed: int

    def sync(self) -> None:
        """Make what has been written durable."""
        for writer in self.writers:
            writer.sync()

    def run(self, method: Method, block: int) -> Tally:
        """Invert and write one block, on the method's device. Threads may call this at once."""
        traces, own = self.blocks.traces(block)
        for_method, for_draws = (
            np.random.SeedSequence([self.seed, block]).generate_state(2).tolist()
        )
        data = Block.read(self.survey, traces, for_method)
        live = _live(data)[own]
        unconverged = 0
        if live.any():
            cubes, flags, failed = self._invert(method, data.to(method.device), for_draws)
            unconverged = 0 if failed is None else int(failed.cpu().numpy()[own].sum())
            values, outside = cubes.cpu().numpy()[:, own], flags.cpu().numpy()[own]
            live &= np.isfinite(values).all(0)
        else:
            values, outside = np.empty((len(self.writers), *live.shape), np.float32), live
        if not live.all():
            values[:, ~live] = np.nan
        headers = self.survey.headers(traces[own])
        for first, part in stretches(traces[own]):
            for writer, cube in zip(self.writers, values, strict=True):
                writer.write(first, cube[part], headers[part])
        count = int(live.sum())
        return Tally(block, count, int((outside & live).sum()), count, unconverged)

    @torch.no_grad()
    def _invert(
        self, method: Method, data: Block, seed: int
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        """All cubes [cubes, traces, samples], the outside flag, and the unconverged traces."""
        posterior, outside = method.infer(data, True)
        assert outside is not None
        cubes = list(self.products.summarise(posterior))
        if self.products.flag_outside:
            cubes.append(outside)
        if self.products.realizations:
            cubes += self.products.draw(posterior, torch.Generator(method.device).manual_seed(seed))
        return torch.stack([cube.float() for cube in cubes]), outside, posterior.unconverged()


def _live(block: Block) -> np.ndarray:
    """[traces, samples]: where every cube has a value, and gathers have at least one."""
    known = (np.isfinite(values.numpy()) for values in block.data.values())
    return np.logical_and.reduce([mask.any(1) if mask.ndim == 3 else mask for mask in known])
