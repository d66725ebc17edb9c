"""What a sample costs: in the network's operations, and on the host if a GPU does those."""

import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils.flop_counter import FlopCounterMode

from rockcast import numerics
from rockcast.config import Settings
from rockcast.field.block import Block
from rockcast.field.field import Field
from rockcast.inference import engine
from rockcast.inference.blocks import cut
from rockcast.io.survey.survey import Survey
from rockcast.methods.base import Method


def in_torch():
    """Without the compiled loops, as on a GPU."""
    return patch.object(numerics, "COMPILED_ON", None)


def operations(method: Method, survey: Survey) -> float:
    """Floating-point operations a sample in matrix products and convolutions."""
    block = Block.read(survey, slice(0, 8))
    with torch.no_grad(), in_torch():
        method.predict(block)  # which fills its caches
        with FlopCounterMode(display=False) as counter:
            method.predict(block)
    return counter.get_total_flops() / (len(block.inline) * len(block.time))


class _Operators(TorchDispatchMode):
    seconds = 0.0

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        start = time.thread_time()
        result = func(*args, **(kwargs or {}))
        self.seconds += time.thread_time() - start
        return result


def cost(checkpoint: Path, field: Field, out: Path) -> float:
    """CPU seconds a sample, less those inside torch's operators, for a block of a GPU's size.

    That leaves reading, NumPy, Python, encoding and writing, which no GPU can shorten. Timing an
    operator costs about as much as launching one.
    """

    def measure(job, model, method, *_):
        job.run(method, 0)
        blocks = cut(job.survey, method.gpu_block_samples, method.halo)
        large, start = replace(job, blocks=blocks), time.thread_time()
        with _Operators() as operators:
            samples = large.run(method, 0).live
        raise StopIteration((time.thread_time() - start - operators.seconds) / samples)

    with (
        patch.object(engine, "_execute", measure),
        numerics.one_thread(),
        in_torch(),
    ):
        try:
            engine.invert_cubes(checkpoint, field, out, Settings(device="cpu"))
        except StopIteration as measured:
            return measured.value
    raise AssertionError("the engine ran no blocks")
