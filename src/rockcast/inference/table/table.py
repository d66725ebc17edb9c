"""An adaptive table of a function of one to three positive inputs.

The box is halved along every logarithmic axis, again and again. A cell is tested on its 3, 9 or 27
nodes: if its corners predict the others, it becomes a leaf, and values are interpolated between all
its nodes. Otherwise it is split, as long as the data are expected to put more samples in it than
testing it costs. What stays unresolved is left to the function itself. Only a channel that is known
to jump may instead, in a very small cell, take the value at the nearest node.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

BITS = 24
"""A place along an axis is an integer of this many bits."""

DEEPEST, STEPPED, LEAF_SHIFT = 15, 16, 5
UNRESOLVED = -1
LANES = 8
"""Channels are padded to a multiple of this, and interpolated that many at a time."""

_TOP_BITS = 18
_MOST_VALUES = 2**23
_SMOOTHING = 2.0


class Goal(NamedTuple):
    """`errors` takes true and interpolated values [..., channels] to where they differ too much.

    No leaf is above the depth `coarsest`. Errors in the channels that `jump` end the splitting in a
    cell that is small and holds less than `jump_share` of the samples.
    """

    errors: Callable[[np.ndarray, np.ndarray], np.ndarray]
    coarsest: int
    jump: np.ndarray
    jump_share: float


class LookupTable(NamedTuple):
    """A tree over the box `low` to `high`, as arrays that compiled code can read.

    A code is a row of `children` [splits, 2**inputs], or UNRESOLVED, or for a leaf
    ~(its number << LEAF_SHIFT | STEPPED if it has steps | its depth). `top` has the code of each
    cell at `top_depth`, to spare most of the descent. `values` has 3**inputs rows for each leaf,
    and `steps` [leaves, channels] marks what must not be interpolated.
    """

    low: np.ndarray
    high: np.ndarray
    top_depth: int
    top: np.ndarray
    children: np.ndarray
    values: np.ndarray
    steps: np.ndarray


class Tabulator:
    """Builds tables of `function` ([n, inputs] to [n, channels]), evaluating no node twice."""

    def __init__(
        self,
        function: Callable[[np.ndarray], np.ndarray],
        channels: int,
        low: np.ndarray,
        high: np.ndarray,
    ) -> None:
        self.function, self.channels, self.low, self.high = function, channels, low, high
        self.inputs = len(low)
        # Untouched rows take no memory.
        width = -(-channels // LANES) * LANES
        self._values = np.zeros((_MOST_VALUES // width, width), np.float32)
        self.keys, self._rows = np.zeros(0, np.int64), np.zeros(0, np.uint32)

    def build(self, data: np.ndarray, count: float, goal: Goal) -> LookupTable:
        """A table for `count` samples that are distributed like `data` [n, inputs]."""
        corners = _lattice(2, self.inputs)
        span = np.log(data.clip(self.low, self.high) / self.low) / np.log(self.high / self.low)
        places = np.minimum((span * 2**BITS).astype(np.int32), 2**BITS - 1)
        cells, expected, homes = corners[:1], np.array([count]), np.zeros(len(data), np.int64)
        # Leaf 0 is never used, but UNRESOLVED reads as it, which saves the kernel a branch.
        leaves = [np.zeros((1, 3**self.inputs), np.uint32)]
        steps = [np.zeros((1, self.channels), bool)]
        codes, splits = [], 0
        for depth in range(DEEPEST + 1):
            code = np.full(len(cells), UNRESOLVED, np.int32)
            split = np.arange(len(cells))
            if depth >= goal.coarsest:
                tested = self._worth_testing(expected)
                nodes = self._nodes(cells[tested], depth)
                wrong = self._test(nodes, goal)
                small = (expected[tested] < goal.jump_share * count) & (depth >= goal.coarsest + 3)
                good = ~(wrong & ~(goal.jump & small[:, None])).any(1)
                numbers = sum(map(len, leaves)) + np.arange(good.sum())
                code[tested[good]] = ~(numbers << LEAF_SHIFT | STEPPED * wrong[good].any(1) | depth)
                leaves.append(nodes[good])
                steps.append(wrong[good])
                split = tested[~good & (depth < DEEPEST)]
            code[split] = splits + np.arange(len(split))
            codes.append(code)
            if not len(split):
                break
            rank = code[homes] - splits
            places = places[rank >= 0]
            halves = places >> (BITS - 1 - depth) & 1
            homes = rank[rank >= 0] * len(corners) + np.ravel_multi_index(halves.T, corners[-1] + 1)
            cells = (2 * cells[split, None] + corners).reshape(-1, self.inputs)
            expected = _share_out(expected[split], homes, len(corners))
            splits += len(split)
        children = np.concatenate(codes[1:]).reshape(-1, len(corners))
        top_depth = min(_TOP_BITS // self.inputs, DEEPEST)
        tree = top_depth, _top(children, top_depth, self.inputs), children
        values = self._values.take(np.concatenate(leaves).ravel(), axis=0)
        return LookupTable(self.low, self.high, *tree, _aligned(values), np.concatenate(steps))

    def _worth_testing(self, expected: np.ndarray) -> np.ndarray:
        """The cells that repay their new nodes; the fullest ones if memory is running out."""
        cost = 3**self.inputs - 2**self.inputs
        room = (len(self._values) - len(self.keys)) // 3**self.inputs
        worth = np.flatnonzero(expected >= 2 * cost)
        return np.sort(worth[np.argsort(-expected[worth], kind="stable")[:room]])

    def _nodes(self, cells: np.ndarray, depth: int) -> np.ndarray:
        """The rows of `_values` [cells, 3**inputs], filling in those not yet known."""
        side = 2 ** (DEEPEST + 1) + 1
        strides = side ** np.arange(self.inputs)[::-1] << (DEEPEST - depth)
        wanted = (2 * cells @ strides)[:, None] + _lattice(3, self.inputs) @ strides
        keys, which = np.unique(wanted.ravel(), return_inverse=True)
        new = keys[~np.isin(keys, self.keys, assume_unique=True)]
        if len(new):
            span = np.stack(np.unravel_index(new, (side,) * self.inputs), 1) / (side - 1)
            rows = len(self.keys) + np.arange(len(new))
            points = self.low * (self.high / self.low).astype(float) ** span
            self._values[rows, : self.channels] = self.function(points.astype(np.float32))
            at = np.searchsorted(self.keys, new)
            self.keys, self._rows = np.insert(self.keys, at, new), np.insert(self._rows, at, rows)
        return self._rows[np.searchsorted(self.keys, keys)][which].reshape(wanted.shape)

    def _test(self, nodes: np.ndarray, goal: Goal) -> np.ndarray:
        """[cells, channels]: where the corners fail to predict the other nodes."""
        along = np.array([[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]], np.float32)
        from_corners = reduce(np.kron, [along] * self.inputs)
        wrong = np.empty((len(nodes), self.channels), bool)
        for at in range(0, len(nodes), 1024):
            true = self._values.take(nodes[at : at + 1024].T, axis=0)[..., : self.channels]
            wrong[at : at + 1024] = goal.errors(true, np.tensordot(from_corners, true, 1)).any(0)
        return wrong


def _lattice(side: int, inputs: int) -> np.ndarray:
    return np.indices((side,) * inputs).reshape(inputs, -1).T


def _aligned(values: np.ndarray) -> np.ndarray:
    """A copy whose rows never straddle two cache lines."""
    room = np.empty(values.size + LANES, np.float32)
    copy = room[-room.ctypes.data // 4 % LANES :][: values.size].reshape(values.shape)
    copy[:] = values
    return copy


def _share_out(expected: np.ndarray, homes: np.ndarray, ways: int) -> np.ndarray:
    """Each cell's samples among its children: as the data fall, or evenly where they are few."""
    counts = np.bincount(homes, minlength=len(expected) * ways).reshape(-1, ways) + _SMOOTHING
    return (expected[:, None] * counts / counts.sum(1, keepdims=True)).ravel()


def _top(children: np.ndarray, depth: int, inputs: int) -> np.ndarray:
    codes = np.zeros((1,) * inputs, np.int32)
    interleaved = np.arange(2 * inputs).reshape(2, -1).T.ravel()
    for level in range(depth):
        below = np.where(codes[..., None] < 0, codes[..., None], children[codes.clip(0)])
        below = below.reshape(*codes.shape, *(2,) * inputs).transpose(interleaved)
        codes = below.reshape((2 ** (level + 1),) * inputs)
    return codes.ravel()
