import numpy as np
import pytest

from rockcast.errors import InputError
from rockcast.io.units import convert, factor, physical, unit_scale


@pytest.mark.parametrize(
    ("quantity", "value", "units", "expected"),
    [
        ("vp", 100, "us/ft|US/F|µs/ft|μs/ft|usec/ft|uSec/Foot|microseconds per foot|USPF", 3048),
        ("vp", 250, "us/m|US/M|usec/metre", 4000),
        ("vp", 10000, "ft/s|F/S|feet/sec|FPS", 3048),
        ("vs", 2, "km/s|KM/SEC", 2000),
        ("density", 2300, "kg/m3|K/M3|kg/m³|kg/m^3|kg.m-3", 2.3),
        ("density", 2.3, "g/cc|G/C3|GM/CC|g/cm³|gr/cc", 2.3),
        ("p_impedance", 9e6, "(m/s)*(kg/m3)|kg/m²/s|kg/(m2.s)|Pa.s/m|kg/m3*m/s", 9000),
        ("p_impedance", 9000, "(m/s)(g/cm3)|g/cc*m/s|kPa.s/m|m/s x g/cc", 9000),
        ("s_impedance", 10000, "ft/s*g/cc", 3048),
        ("porosity", 25, "%|PU|p.u.|percent", 0.25),
        ("clay", 0.25, "V/V|v/v_decimal|DEC|frac|m3/m3", 0.25),
    ],
)
def test_spellings(quantity, value, units, expected):
    for unit in units.split("|"):
        assert convert(quantity, np.array([value]), unit) == pytest.approx(expected), unit


def test_lengths():
    found = [factor("length", unit) for unit in ("F", "0.1 in", ".1IN", "mm", "Metres", "ms")]
    assert found == [0.3048, 0.00254, 0.00254, 0.001, 1, None]


@pytest.mark.parametrize(
    ("quantity", "middle", "scale"),
    [
        ("p_impedance", 9000, 1),
        ("p_impedance", 4.5e6, 1e-3),
        ("p_impedance", 9, 1e3),
        ("p_impedance", 30000, 0.3048),
        ("density", 2300, 1e-3),
        ("vp", 3.2, 1e3),
        ("vp", 11000, 0.3048),
        ("porosity", 22, 0.01),
    ],
)
def test_magnitude_settles_a_cube(quantity, middle, scale):
    sample = np.r_[np.linspace(0.8, 1.2, 50) * middle, np.zeros(200), np.nan]
    assert unit_scale(quantity, None, sample, "a.sgy") == scale


@pytest.mark.parametrize(("quantity", "middle"), [("vp", 5800), ("p_impedance", 120)])
def test_magnitude_that_settles_nothing_is_refused(quantity, middle):
    with pytest.raises(InputError, match=r"a\.sgy.*units:"):
        unit_scale(quantity, None, np.full(9, middle), "a.sgy")


def test_only_a_small_overshoot_is_clipped():
    values = physical("water_saturation", np.array([1.003, 1.05, -0.01, -0.1, 0.5]))
    np.testing.assert_array_equal(values, [1, np.nan, 0, np.nan, 0.5])
    assert np.isnan(physical("porosity", np.array([0.61])))
    assert np.isnan(physical("density", np.array([0.99])))
