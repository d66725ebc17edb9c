"""Blocks of a point method through its table; the method answers where the table cannot."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch

from rockcast.inference.job import Job, Tally
from rockcast.inference.products import Products
from rockcast.inference.table.kernels import HEADER_WORDS, Coding, invert_traces
from rockcast.inference.table.table import LookupTable
from rockcast.io.segy.samples import IBM, IEEE
from rockcast.io.segy.write import SegyWriter
from rockcast.io.survey.survey import RawLayout
from rockcast.methods.base import Method, PointMethod
from rockcast.names import NULL

_DECODED = RawLayout(IEEE, big_endian=False, trace_bytes=0, offset=0, factor=1.0, nulls=())
_AT_ONCE = 4096  # points, whose kernels then stay in the cache
_scratch = threading.local()


@torch.no_grad()
def evaluate(method: PointMethod, products: Products, points: np.ndarray) -> np.ndarray:
    """The table's channels for `points` [n, inputs]: the summaries, and last the novelty."""
    results = []
    for values in torch.tensor(points, device=method.device).split(_AT_ONCE):
        columns = [*products.summarise(method.at(values)), method.domain.novelty(values)]
        results.append(torch.stack(columns, -1).float().cpu().numpy())
    return np.concatenate(results)


def look_up(table: LookupTable, channels: int, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The kernel's [n, channels] for `points` [n, inputs], and which points it resolved."""
    stored = tuple(np.ascontiguousarray(column[None]).view(np.uint32) for column in points.T)
    out = np.empty((channels, 1, HEADER_WORDS + len(points)), np.uint32)
    left = np.empty((len(points), 2 + len(stored)), np.float32)
    limits = np.array([[0, len(points)]], np.int32)
    *_, waiting = invert_traces(stored, _coding([_DECODED] * len(stored)), limits, table, out, left)
    resolved = np.ones(len(points), bool)
    resolved[left[:waiting, 1].astype(int)] = False
    return out[:, 0, HEADER_WORDS:].view(">f4").T, resolved


@dataclass(frozen=True, eq=False)
class TableJob(Job):
    """The survey's cubes are the method's inputs, in its order."""

    table: LookupTable
    channels: int

    def run(self, method: Method, block: int) -> Tally:
        assert isinstance(method, PointMethod)
        traces, _ = self.blocks.traces(block)
        count, samples = len(traces), len(self.survey.time)
        stored, layouts = zip(*(self._read(name, traces) for name in method.inputs), strict=True)
        out = _buffer("out", (self.channels, count, HEADER_WORDS + samples))
        left = _buffer("left", (count * samples, 2 + len(stored))).view(np.float32)
        limits = np.ascontiguousarray(self.survey.limits(traces), np.int32)
        live, outside, waiting = invert_traces(
            stored, _coding(layouts), limits, self.table, out, left
        )
        cubes = out[..., HEADER_WORDS:].view(">f4")
        direct = 0
        if waiting:
            values = evaluate(method, self.products, left[:waiting, 2:])
            known = np.isfinite(values).all(1)
            values[:, -1] = values[:, -1] > 1
            trace, sample = left[:waiting, :2].astype(int).T
            cubes[:, trace, sample] = np.where(known, values.T, NULL)
            direct, outside = int(known.sum()), outside + int(values[known, -1].sum())
        raw = None if layouts[0] is _DECODED else stored[0].view(np.uint8)
        headers = self.survey.headers(traces, raw)
        for writer, words, cube in zip(self.writers, out, cubes, strict=False):  # flag or no flag
            if isinstance(writer, SegyWriter):
                words.view(np.uint8)[:, : 4 * HEADER_WORDS] = headers
                writer.write_encoded(int(traces[0]), words.view(np.uint8))
            else:
                writer.write(int(traces[0]), np.where(cube == NULL, np.nan, cube), headers)
        return Tally(block, live + direct, outside, direct)

    def _read(self, name: str, traces: np.ndarray) -> tuple[np.ndarray, RawLayout]:
        """Words [traces, words], as stored if the kernel can decode them."""
        layout = self.survey.layout(name)
        if layout is None or layout.format not in (IBM, IEEE):
            values = self.survey.read(traces, [name])[name]
            return np.require(values, np.float32, ["C", "W"]).view(np.uint32), _DECODED
        words = _buffer(name, (len(traces), layout.trace_bytes // 4))
        self.survey.raw(name, traces, words.view(np.uint8))
        return words, layout


def _coding(layouts: Sequence[RawLayout]) -> Coding:
    # The kernel takes whatever is not positive for a null, which leaves few to look for.
    positive = [[null for null in layout.nulls if null > 0] for layout in layouts]
    most = max(map(len, positive))
    return Coding(
        np.array([layout.offset // 4 for layout in layouts]),
        np.array([layout.format == IBM for layout in layouts]),
        np.array([layout.big_endian for layout in layouts]),
        np.array([layout.factor for layout in layouts], np.float32),
        np.array([nulls + [np.nan] * (most - len(nulls)) for nulls in positive], np.float32),
    )


def _buffer(name: str, shape: tuple[int, ...]) -> np.ndarray:
    """This thread's uint32 scratch array: fresh memory would cost a page fault every 4 kB."""
    buffers, size = vars(_scratch), int(np.prod(shape))
    if len(buffers.get(name, ())) < size:
        buffers[name] = np.empty(size, np.uint32)
    return buffers[name][:size].reshape(shape)
