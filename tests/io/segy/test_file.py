from itertools import pairwise

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rockcast.errors import InputError
from rockcast.io.segy import headers as segy_headers
from rockcast.io.segy.file import SegyFile
from rockcast.io.segy.samples import FORMATS, decode, to_ibm
from rockcast.io.survey.summary import describe
from tests.io.segy_files import build, grid, load, ramp

ORDERS = st.sampled_from("<>")
CODES = st.sampled_from(sorted(FORMATS))


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("segy") / "a [1] ø.sgy"


def everything(path):
    file = SegyFile(path)
    return file.read(np.arange(file.traces))


def test_public_files_match_segyio(data):
    paths = [p for p in data.rglob("*.sgy") if p.stem not in ("text", "Format7msb")]
    assert len(paths) > 15
    for path in paths:
        endian = "little" if "lsb" in path.stem else "big"
        with segyio.open(path, ignore_geometry=True, endian=endian) as oracle:
            assert_array_equal(everything(path), oracle.trace.raw[:].astype("f4"), str(path))


def test_three_byte_file_matches_its_two_byte_twin(data):
    folder = data / "formats/segy"
    assert_array_equal(everything(folder / "Format7msb.sgy"), everything(folder / "f3.sgy"))


def test_ibm_floats_match_the_published_example():
    assert decode(np.array([[0xC2, 0x76, 0xA0, 0]], np.uint8), 1, ">") == -118.625
    assert to_ibm(np.array([-118.625, 0, 1])).tolist() == [0xC276A000, 0, 0x41100000]


@given(st.lists(st.floats(2.0**-100, 2.0**100, width=32), min_size=1), st.sampled_from([1, -1]))
def test_ibm_floats_round_trip(values, sign):
    values = sign * np.array([values], np.float32)
    assert_allclose(decode(to_ibm(values).astype(">u4").view(np.uint8), 1, ">"), values, 5e-7)


def test_field_widths_match_segyio():
    starts = sorted(segyio.tracefield.keys.values())
    words = {a for a, b in pairwise(starts) if b - a == 4 and a < 233}
    assert words == set(segy_headers.WORDS)


@settings(max_examples=80)
@given(CODES, ORDERS, st.integers(1, 4), st.integers(1, 4), st.integers(1, 45), st.integers(0, 2))
def test_every_format_order_and_shape(scratch, code, order, inlines, crosslines, samples, texts):
    rng = np.random.default_rng(samples)
    _, kind, size = FORMATS[code]
    top = 2 ** min(8 * size - 1, 20)
    low = 0 if kind == "u" and code != 1 else -top
    values = rng.integers(low, top, (inlines * crosslines, samples))
    rows, fields = rng.permutation(len(values)), grid(inlines, crosslines)
    text = b"C more".ljust(3200) * texts
    build(scratch, values, fields, code, order, {3505: texts}, text, rows=rows)
    assert_array_equal(everything(scratch), values[rows])
    survey, _ = load(scratch, "stack1")
    assert_array_equal([survey.inline, survey.crossline], [fields[189][rows], fields[193][rows]])


@settings(max_examples=80)
@given(CODES, ORDERS, st.floats(0, 1))
def test_a_cut_inside_a_trace_is_refused(scratch, code, order, share):
    whole = build(scratch, ramp() % 100, grid(), code, order).read_bytes()
    size = int(share * len(whole))
    size -= size >= 3600 and (size - 3600) % (240 + 10 * FORMATS[code].size) == 0
    scratch.write_bytes(whole[:size])
    with pytest.raises(InputError, match=r"ø\.sgy.*truncated"):
        load(scratch)


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.sampled_from(["binary", "one trace", "all traces"]), ORDERS)
def test_garbage_headers_are_refused_or_leave_the_samples_alone(scratch, seed, where, order):
    rng = np.random.default_rng(seed)
    content = np.frombuffer(build(scratch, ramp(), grid(), 5, order).read_bytes(), np.uint8).copy()
    headers = content[3600:].reshape(12, -1)[:, :240]
    binary = content[None, 3200:3600]
    target = {"binary": binary, "one trace": headers[:1], "all traces": headers}[where]
    columns = rng.choice(target.shape[1], rng.integers(1, 120), replace=False)
    columns = columns[(where != "binary") | (columns != 24 + (order == ">"))]  # another format
    target[:, columns] = rng.integers(0, 256, (len(target), len(columns)))
    scratch.write_bytes(content.tobytes())
    try:
        describe(scratch)
        _, values = load(scratch)
    except InputError as error:
        assert scratch.name in str(error)
    else:
        for trace, expected in zip(values, ramp(), strict=True):
            assert np.isnan(trace).all() or np.array_equal(trace[~np.isnan(trace)], expected)


@pytest.mark.parametrize(
    ("binary", "text"),
    [
        ({3505: -1, 3501: 256}, b"one".ljust(3200, b"\0") + b"((SEG: EndText))".ljust(3200, b"\0")),
        ({}, "uncounted".ljust(3200).encode("cp037")),
        ({3505: 1}, bytes(3200)),
        ({3505: 2, 3501: 256}, b""),
        ({3221: 0}, b""),
        ({3221: 80}, b""),
        ({(3501, "B"): 2, (3521, "Q"): 3617}, bytes(17)),
    ],
    ids=["open count", "no count", "blank", "stray count", "no length", "wrong length", "offset"],
)
def test_odd_file_headers(tmp_path, binary, text):
    path = build(tmp_path / "a.sgy", ramp(), grid(), binary=binary, text=text)
    assert_array_equal(load(path)[1], ramp())


def test_revision_2_with_extra_trace_headers_and_an_exact_interval(tmp_path):
    binary = {(3501, "B"): 2, (3507, "i"): 1, (3273, "d"): 62.5, (3513, "Q"): 12}
    path = build(tmp_path / "a.sgy", ramp(), grid(), binary=binary, extra=bytes(240))
    survey, values = load(path)
    assert_array_equal(values, ramp())
    assert survey.interval == 0.0625
    path.write_bytes(path.read_bytes()[:-520])
    with pytest.raises(InputError, match="11 of its 12 traces"):
        load(path)


@pytest.mark.parametrize("code", [0, 4, 13, 99])
def test_unsupported_formats_are_named(tmp_path, code):
    with pytest.raises(InputError, match=f"format {code}"):
        load(build(tmp_path / "a.sgy", ramp(), grid(), binary={3225: code}))


def test_traces_of_several_lengths_are_refused_even_if_the_size_fits(tmp_path):
    lengths = [10, 9, 11, 10]
    values = [np.full(n, 5000.0) for n in lengths]
    with pytest.raises(InputError, match="length"):
        load(build(tmp_path / "a.sgy", values, grid(2, 2) | {115: lengths}))


def test_too_many_traces_are_refused_without_reading_them(tmp_path):
    path = build(tmp_path / "a.sgy", ramp(1), grid(1, 1))
    with path.open("ab") as stream:
        stream.truncate(3600 + 280 * 200_000_001)
    with pytest.raises(InputError, match="limit"):
        load(path)


def test_a_file_that_changes_is_noticed(tmp_path):
    survey, _ = load(build(tmp_path / "a.sgy", ramp(), grid()))
    build(tmp_path / "a.sgy", ramp(12, 11), grid())
    with pytest.raises(InputError, match="changed"):
        survey.read(slice(0, 1))


def test_ieee_floats_labelled_ibm_are_reported(tmp_path, caplog):
    values = np.random.default_rng(0).normal(size=(12, 200))
    load(build(tmp_path / "a.sgy", values, grid(), code=1), "stack1")
    assert not caplog.text
    load(build(tmp_path / "a.sgy", values, grid(), binary={3225: 1}), "stack1")
    assert "look like IEEE" in caplog.text
