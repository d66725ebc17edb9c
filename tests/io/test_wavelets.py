import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rockcast.errors import InputError
from rockcast.io.inspect import summarise
from rockcast.io.wavelets import read_wavelet, tap_times, write_wavelet

# A header and a row. Time zero is at sample `zero` counted from 0, or `one` counted from 1.
LAYOUTS = {
    "petrel": (
        "WAVELET-NAME a 25 Hz\nWAVELET-TFS {start}\nSAMPLE-RATE {step}\nHISTORY 3 May\nEOH",
        "{lag} {a}",
    ),
    "hampson-russell": (
        "#STRATA_WHIST\n2 wells\n#STRATA_WPARAMS\n~SR {step}\n~TZ {one}\n~NS {n}\n~PR 0",
        "{a}",
    ),
    "jason": (
        '"* 1 line with start time\n"wavelet", "none", "time", "ms"\n{start}\n{step}\n{n}',
        "{a}",
    ),
    "jason in seconds": ('"wavelet", "none", "time", "s"\n{start_s}\n{step_s}\n{n}', "{a}"),
    "landmark": ("Landmark ASCII Wavelet\n{n}\n{one}\n{step}", "{a}"),
    "landmark from 0": ("Landmark ASCII Wavelet\n{n} {zero} {step}", "{a}"),
    "syntool": (
        "\n\nWavelet Data:\nTotal Samples: {n}\nSample Interval: {step}\n"
        "Time Zero Sample: {zero}\n--------",
        "{t} {a}",
    ),
    "opendtect": (
        "dTect V6.4\nWavelet\n!\nLength: {n}\nIndex First Sample: -{zero}\nSample Rate: {step}\n!",
        "{a}",
    ),
    "seconds": ("Time (s);Amplitude", "{t_s};{a}"),
    "amplitude first": ("", "{a}\t{t}"),
    "numbered": ("sample,time_ms,amplitude", "{k},{t},{a}"),
}


def ricker(time, frequency=25):
    square = (np.pi * frequency * time / 1000) ** 2
    return (1 - 2 * square) * np.exp(-square)


def write(path, header, row, step=2, zero=40, n=101, size=1, frequency=25):
    time = (np.arange(n) - zero) * step
    keys = {"step": step, "start": time[0], "n": n, "zero": zero, "one": zero + 1}
    rows = [
        row.format(k=k, t=t, t_s=t / 1000, lag=k * step, a=f"{size * ricker(t, frequency):.7g}")
        for k, t in enumerate(time)
    ]
    header = header.format(**keys, start_s=time[0] / 1000, step_s=step / 1000)
    path.write_text("\n".join([header, *rows]))
    return path


def assert_ricker(path, size=1, frequency=25):
    taps = read_wavelet(path, 4.0)
    assert_allclose(taps / size, ricker(tap_times(len(taps), 4.0), frequency), atol=5e-3)


@pytest.mark.parametrize("name", LAYOUTS)
@settings(max_examples=6)
@given(
    step=st.sampled_from([0.5, 2, 4]),
    before=st.integers(60, 90),
    after=st.integers(60, 140),
    size=st.sampled_from([1, -1, 3e4]),
    frequency=st.integers(20, 35),
)
def test_one_truth(tmp_path_factory, name, step, before, after, size, frequency):
    path, zero = tmp_path_factory.mktemp("wavelet") / "file", int(before / step)
    write(path, *LAYOUTS[name], step, zero, zero + int(after / step), size, frequency)
    assert_ricker(path, size, frequency)
    summary = summarise(path)
    assert (summary["kind"], summary["interval_ms"], summary["notes"]) == ("wavelet", step, [])
    assert (summary["peak_ms"], summary["frequency_hz"]) == pytest.approx((0, frequency), abs=0.2)


@pytest.mark.parametrize(
    "header", ["{n}\n{one}\n{step}", "{start}\n{step}\n{n}", "{step}\n{one}\n{n}"]
)
def test_a_header_of_bare_numbers_is_found_and_warned_of(tmp_path, header, caplog):
    assert_ricker(write(tmp_path / "w", header, "{a}"))
    assert "101 samples every 2 ms" in caplog.text


def test_advice_on_a_bare_wavelet_works(tmp_path, caplog):
    read_wavelet(write(tmp_path / "w", "", "{a}"), 4.0)
    assert "the seismic's, 4" in caplog.text
    assert "`SAMPLE-RATE 2`" in caplog.text and "`WAVELET-TFS -40`" in caplog.text
    caplog.clear()
    assert_ricker(write(tmp_path / "w", "WAVELET-TFS -80\nSAMPLE-RATE 2", "{a}"))
    assert not caplog.text


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        (
            "Landmark ASCII Wavelet\n200\n{one}\n{step}",
            "{a}",
            "101 samples, but its header says 200",
        ),
        ("SAMPLE-RATE 4", "{t} {a}", "interval of 4 and its times one of 2"),
        ("WAVELET-TFS -20", "{t} {a}", "starts it at -20 and its times at -80"),
        ("64\n{step}", "{a}", "header of numbers"),
        ("time near far", "{t} {a} {a}", "several columns"),
    ],
)
def test_contradictions_are_refused(tmp_path, header, row, message):
    with pytest.raises(InputError, match=message):
        read_wavelet(write(tmp_path / "w", header, row), 4.0)


@pytest.mark.parametrize(("interval", "domain"), [(4, "time"), (1, "time"), (5, "depth")])
def test_our_own_files_come_back_without_a_warning(tmp_path, interval, domain):
    taps = ricker(tap_times(41, interval))
    write_wavelet(tmp_path / "w.csv", taps, interval, domain)
    assert_allclose(read_wavelet(tmp_path / "w.csv", interval), taps, atol=1e-7)
    summary = summarise(tmp_path / "w.csv")
    assert (summary["kind"], summary["notes"]) == ("wavelet", [])
