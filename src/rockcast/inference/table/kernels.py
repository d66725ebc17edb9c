"""From stored samples to SEG-Y traces of results, through a table, in one compiled pass."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy import float32, int32, uint32, uint64

from rockcast.inference.table.table import (
    BITS,
    DEEPEST,
    LANES,
    LEAF_SHIFT,
    STEPPED,
    UNRESOLVED,
    LookupTable,
)
from rockcast.io.segy.samples import IBM_SCALE
from rockcast.io.survey.values import HUGE
from rockcast.names import NULL

Array = np.ndarray

HEADER_WORDS = 60
_BEYOND, _MISSING = 1, 2


class Coding(NamedTuple):
    """How each input is stored: arrays [inputs], and `nulls` [inputs, any], padded with NaN.

    `first` is the word of a trace that holds its first sample. `swapped` means big-endian.
    """

    first: Array
    ibm: Array
    swapped: Array
    factor: Array
    nulls: Array


def _compiled(function: Callable[..., Any]) -> Any:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    kernel = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no folder is writable, so each process compiles for itself
        kernel.enable_caching()
    return kernel


@_compiled
def invert_traces(
    stored: tuple[Array, ...],
    coding: Coding,
    limits: Array,
    table: LookupTable,
    out: Array,
    left: Array,
) -> tuple[int, int, int]:
    """Fill the samples of `out`, big-endian words [channels, traces, header + samples].

    `stored` has uint32 [traces, words] for each input, live within `limits` [traces, 2]. The last
    channel becomes the outside flag. Samples that the table leaves to the method are listed in
    `left` [any, 2 + inputs], as trace, sample and values. Returns how many samples were
    interpolated, how many of those are outside, and how many are left.
    """
    inputs, channels, samples = len(stored), len(out), out.shape[2] - HEADER_WORDS
    values = np.empty((inputs, samples), float32)
    places = np.empty((inputs, samples), uint32)
    flags, codes = np.empty(samples, uint32), np.empty(samples, int32)
    results = np.empty((samples, table.values.shape[1]), float32)
    words = results.view(uint32)
    found = outside = waiting = 0
    for trace in range(out.shape[1]):
        first, stop = limits[trace, 0], limits[trace, 1]
        for i in range(samples):
            flags[i] = 0 if first <= i < stop else _MISSING
        for d in range(inputs):
            _decode(stored[d][trace, coding.first[d] :], coding, d, values[d])
            _place(values[d], table.low[d], table.high[d], places[d], flags)
        _descend(stored, table.top_depth, table.top, table.children, places, codes)
        _interpolate(stored, table.values, table.steps, places, codes, results)
        for i in range(samples):
            if flags[i] & _MISSING:
                for c in range(channels):
                    results[i, c] = NULL
            elif codes[i] == UNRESOLVED:
                left[waiting, 0], left[waiting, 1] = trace, i
                for d in range(inputs):
                    left[waiting, 2 + d] = values[d, i]
                waiting += 1
            else:
                novel = (results[i, channels - 1] > 1) | (flags[i] == _BEYOND)
                results[i, channels - 1] = novel
                found, outside = found + 1, outside + novel
        for c in range(channels):
            row = out[c, trace, HEADER_WORDS:]
            for i in range(samples):
                row[i] = _swap(words[i, c])
    return found, outside, waiting


# These two take `inputs` for its length, which is part of a tuple's type: loops over it unroll.


@_compiled
def _descend(
    inputs: tuple, depth: int, top: Array, children: Array, places: Array, codes: Array
) -> None:
    for i in range(len(codes)):
        cell = 0
        for d in range(len(inputs)):
            cell = cell << depth | places[d, i] >> (BITS - depth)
        codes[i] = top[uint64(cell)]
    for i in range(len(codes)):
        bit = BITS - depth
        while codes[i] >= 0:
            child, bit = 0, bit - 1
            for d in range(len(inputs)):
                child = 2 * child + (places[d, i] >> bit & 1)
            codes[i] = children[uint64(codes[i]), uint64(child)]


@_compiled
def _interpolate(
    inputs: tuple, values: Array, steps: Array, places: Array, codes: Array, results: Array
) -> None:
    """Multilinear between the nodes round each sample; from the nearest where a leaf has a step."""
    # Short loops without branches let the processor wait for many cache misses at once.
    count = len(codes)
    shares, weights = np.empty((len(inputs), count), float32), np.empty(count, float32)
    firsts = np.empty(count, uint32)
    # Shares of so few bits have exact products, which add up to 1: a point mass keeps its value.
    bits = 24 // len(inputs) if len(inputs) > 1 else 16
    dropped = BITS - 1 - bits
    for i in range(count):
        first, depth = uint32(~codes[i]) >> LEAF_SHIFT, ~codes[i] & DEEPEST
        for d in range(len(inputs)):
            within = uint32(places[d, i] << depth)
            share = (within & 2 ** (BITS - 1) - 1) + (1 << dropped - 1) >> dropped
            shares[d, i] = float32(int32(share)) * (float32(1) / float32(1 << bits))
            first = 3 * first + (within >> BITS - 1 & 1)
        firsts[i] = first
    results[:] = 0
    for corner in range(1 << len(inputs)):
        offset, weights[:] = 0, 1
        for d in range(len(inputs)):
            upper = corner >> d & 1
            offset = 3 * offset + upper
            for i in range(count):
                weights[i] *= shares[d, i] if upper else float32(1) - shares[d, i]
        for lane in range(0, values.shape[1], LANES):
            for i in range(count):
                _accumulate(results, i, values, firsts[i] + offset, lane, weights[i])  # type: ignore[call-arg]
    for i in range(count):
        if ~codes[i] & STEPPED:
            offset = 0
            for d in range(len(inputs)):
                offset = 3 * offset + (shares[d, i] > 0.5)
            for c in range(steps.shape[1]):
                if steps[~codes[i] >> LEAF_SHIFT, c]:
                    results[i, c] = values[firsts[i] + offset, c]


@intrinsic
def _accumulate(_: Any, out: Any, i: Any, values: Any, row: Any, lane: Any, weight: Any) -> Any:
    """out[i, lane:lane + LANES] += weight * values[row, lane:lane + LANES], as one vector
    operation. Numba does not vectorise so short a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), LANES)

        def address(at: int) -> Any:
            array = context.make_array(signature.args[at])(context, builder, arguments[at])
            start = builder.mul(arguments[at + 1], builder.extract_value(array.shape, 1))
            first = builder.gep(array.data, [builder.add(start, arguments[4])])
            return builder.bitcast(first, vector.as_pointer())

        target, weights = address(0), vector(ir.Undefined)
        for n in range(LANES):
            weights = builder.insert_element(weights, arguments[5], ir.IntType(32)(n))
        term = builder.fmul(weights, builder.load(address(2), align=4))
        total = builder.fadd(builder.load(target, align=4), term)
        builder.store(total, target, align=4)

    index = numba.intp
    return numba.void(out, index, values, index, index, numba.float32), generate


@numba.njit(inline="always")
def _swap(word: Any) -> Any:
    return uint32(word << 24 | (word & 0xFF00) << 8 | word >> 8 & 0xFF00 | word >> 24)


@_compiled
def _decode(words: Array, coding: Coding, d: int, values: Array) -> None:
    ibm, swapped = coding.ibm[d], coding.swapped[d]
    for i in range(len(values)):
        word = _swap(words[i]) if swapped else words[i]
        if ibm:
            values[i] = float32(int32(word & 0xFFFFFF)) * IBM_SCALE[word >> 24]
        else:
            values[i] = uint32(word).view(float32)
    for null in coding.nulls[d]:
        for i in range(len(values)):
            values[i] = float32(0) if values[i] == null else values[i]
    factor = coding.factor[d]
    for i in range(len(values)):
        values[i] = values[i] * factor if values[i] < float32(HUGE) else float32(0)


@_compiled
def _place(values: Array, low: Any, high: Any, places: Array, flags: Array) -> None:
    """Where values lie between `low` and `high` on a logarithmic scale, from 0 to 2**BITS."""
    scale = float32(2**BITS / np.log(high / low))
    for i in range(len(values)):
        value = values[i]
        flags[i] |= _MISSING * (value <= 0) + _BEYOND * ((value < low) | (value > high))
        # The library's logarithm is not vectorised. With x = m 2^e and m near 1,
        # log x = e log 2 + 2 atanh((m - 1) / (m + 1)).
        bits = float32(min(max(value, low), high) / low).view(int32)
        exponent = int32(int32(bits - 0x3F3504F3) >> 23)
        mantissa = int32(bits - (exponent << 23)).view(float32)
        s = (mantissa - float32(1)) / (mantissa + float32(1))
        q = s * s
        series = float32(2) + q * (float32(2 / 3) + q * (float32(2 / 5) + q * float32(2 / 7)))
        logarithm = float32(exponent) * float32(0.6931471805599453) + s * series
        places[i] = int32(min(logarithm * scale, float32(2**BITS - 1)))
