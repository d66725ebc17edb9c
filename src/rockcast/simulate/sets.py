"""Stored training sets: NumPy archives that any program can read."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from rockcast.errors import InputError
from rockcast.io.atomic import atomic
from rockcast.names import ATTRIBUTES, TARGETS
from rockcast.simulate.simulator import Simulator

VERSION = 1
_CHUNK = 1 << 16
_LARGEST = 200_000_000
REMEDY = "Make one with `rockcast generate`."


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Float32 `target_values` [n, targets] and `input_values` [n, inputs]."""

    targets: tuple[str, ...]
    inputs: tuple[str, ...]
    target_values: Tensor
    input_values: Tensor


def check_size(count: float) -> int:
    """`data.size`, if that many samples can be stored."""
    if not isinstance(count, int | float) or not 1 <= count <= _LARGEST or count % 1:
        raise InputError(
            f"data.size is {count}. Give a whole number from 1 to {_LARGEST:,}; "
            "without data.path, training draws as many pairs as it needs."
        )
    return int(count)


def save(path: Path, version: int = VERSION, /, **arrays: Any) -> None:
    """Write a versioned .npz archive, whole or not at all."""
    with atomic(path) as temporary, temporary.open("wb") as stream:
        np.savez(stream, version=version, **arrays)


@contextmanager
def opened(path: Path, newest: int = VERSION) -> Iterator[Mapping[str, np.ndarray]]:
    """The arrays of an archive that `save` wrote. Nothing in the file is executed."""
    if not path.is_file():
        raise InputError(f"{path}: no such training set. {REMEDY}")
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
            if (version := int(archive["version"])) > newest:
                raise InputError(
                    f"{path}: training set format {version} is newer than this release's "
                    f"({newest}). Upgrade rockcast."
                )
            yield archive
    except InputError:
        raise
    except Exception as error:  # damage surfaces as almost any error in zipfile, zlib or NumPy
        raise InputError(f"{path}: damaged, or not a training set. {REMEDY}") from error


def write_set(path: Path, simulator: Simulator, count: int, seed: int) -> TrainingSet:
    """Draw a set, a chunk at a time, and store it as an .npz archive of `TrainingSet`'s fields."""
    count, generator = check_size(count), torch.Generator().manual_seed(seed)
    names = simulator.targets, simulator.inputs
    pairs = TrainingSet(*names, *(torch.empty(count, len(columns)) for columns in names))
    chunks = zip(pairs.target_values.split(_CHUNK), pairs.input_values.split(_CHUNK), strict=True)
    for targets, inputs in tqdm(list(chunks), "Generating", delay=2, disable=None):
        targets[:], inputs[:] = simulator.draw(len(targets), generator)
    save(path, **vars(pairs))
    return pairs


def read_set(path: Path) -> TrainingSet:
    """A stored set, checked."""
    with opened(path) as archive:
        if "stacks_values" in archive:
            raise InputError(f"{path}: holds traces. Train on it with method=trace_mdn.")
        targets, inputs = (tuple(map(str, archive[key])) for key in ("targets", "inputs"))
        wanted, given = (
            torch.from_numpy(archive[key].astype(np.float32, copy=False))
            for key in ("target_values", "input_values")
        )
    rows = len(wanted) if wanted.ndim else 0
    if not (targets and inputs and set(targets) <= set(TARGETS) and set(inputs) <= set(ATTRIBUTES)):
        raise InputError(f"{path}: has unknown targets {targets} or inputs {inputs}. {REMEDY}")
    if not rows or (wanted.shape, given.shape) != ((rows, len(targets)), (rows, len(inputs))):
        raise InputError(f"{path}: its arrays are empty or do not match their names. {REMEDY}")
    if not (((wanted >= 0) & (wanted <= 1)).all() and (given.isfinite() & (given > 0)).all()):
        raise InputError(
            f"{path}: targets must lie from 0 to 1 and inputs be positive, with no NaN. {REMEDY}"
        )
    return TrainingSet(targets, inputs, wanted, given)
