"""One surface, written in every format, unit and sign, reads back the same."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rockcast.errors import InputError
from rockcast.io.inspect import summarise
from rockcast.io.surfaces.horizons import read_horizon

SCALES = {"ms": 1, "s": 1000, "m": 1, "ft": 0.3048}
X0, Y0 = 451_200.0, 6_781_350.0
PETREL = "# Petrel Points with attributes\n# Unit in {domain}: {unit}\nVERSION 1\nBEGIN HEADER\n"
# A header and a row; the unit is stated only where they mention it.
TABLES = {
    "charisma": ("", "INLINE : {i:6} XLINE : {j:6} {x:.2f} {y:.2f} {z}"),
    "charisma tight": ("", "INLINE:{i} XLINE:{j} {x:.2f} {y:.2f} {z}"),
    "charisma without lines": ("", "INLINE - XLINE - {x:.2f} {y:.2f} {z}"),
    "iesx": (
        "PROFILE Top A    TYPE 1  5   3d_ci7m.ifdf     m  {unit}\nSNAPPING PARAMETERS 5     2 2",
        "{x:16.8E}{y:16.8E}123 14{z!s:>9.9}{j:10.2f}{j:10.2f}{j:5d} 3.4028235E+38 I{i:7d} S1",
    ),
    "iesx 2d": (
        "PROFILE Top TYPE 1  5 2d_ci7m.ifdf m {unit}",
        "{x:.2f} {y:.2f} 1 7 {z} {j} {j} {j} 0.5 L-{i}",
    ),
    "earthvision": (
        "# Type: scattered data\n# Field: 1 x\n# Field: 2 y\n# Field: 3 z {unit}\n"
        "# Field: 4 column integer\n# Field: 5 row integer\n# Units: meters\n# End:",
        "{x:.2f} {y:.2f} {z} {j} {i}",
    ),
    "earthvision grid": ("# Grid_size: 5 x 4\n# Z_units: {unit}", "{x:.2f} {y:.2f} {z} {j} {i}"),
    "opendtect": ('# "X"\t"Y"\t"Z ({unit})"\t"Dip"\n# - - - -', "{x:.2f}\t{y:.2f}\t{z}\t3.5"),
    "opendtect bulk": ("# 1: Inline\n# 2: Crossline\n# 3: Z\n# - - -", '"Top A"\t{i}\t{j}\t{z}'),
    "opendtect bare": ("", "{x:.2f}\t{y:.2f}\t{i}\t{j}\t{z}"),
    "petrel": (
        PETREL + "X\nY\nZ\nFLOAT,Amplitude\nSTRING,Who\nEND HEADER",
        '{x:.2f} {y:.2f} {z} 0.25 "A B"',
    ),
    "openworks": (
        "@File_Version: 4\n@Export_Type_is: 1\n#Project_Name___-> A",
        "{i}.0 {j}.0 {x} {y} {z}",
    ),
    "rms attributes": ("Discrete Zone\nString Well", "{x:.2f} {y:.2f} {z} 1 OP_1"),
    "zmap points": ("! points\n@TOP, POINT, 80\nX (EASTING), 1, 1, 1, 1\n@", "{x} {y} {z}"),
}


def lines_of(values, width):
    return "".join(
        " ".join(map(str, values[k : k + width])) + "\n" for k in range(0, len(values), width)
    )


def grid_text(name, z, null):
    """`z` is [y, x], 25 m apart from (X0, Y0)."""
    ny, nx = z.shape
    x, y = f"{X0} {X0 + 25 * (nx - 1)}", f"{Y0} {Y0 + 25 * (ny - 1)}"
    z = np.where(np.isnan(z), 9999900 if name == "irap" else null, z)
    if name == "irap":
        return f"-996 {ny} 25 25\n{x} {y}\n{nx} 0 {X0} {Y0}\n0 0 0 0 0 0 0\n" + lines_of(
            z.ravel(), 6
        )
    if name == "surfer":
        return f"DSAA\n{nx} {ny}\n{x}\n{y}\n0 1\n" + lines_of(z.ravel(), nx)
    if name == "esri":
        corner = f"xllcorner {X0 - 12.5}\nyllcorner {Y0 - 12.5}\ncellsize 25\nNODATA_value {null}\n"
        return f"ncols {nx}\nnrows {ny}\n{corner}" + lines_of(z[::-1].ravel(), nx)
    columns = "".join(lines_of(column[::-1], 3) for column in z.T)
    if name == "cps3":
        return (
            f'FSASCI 0 1 "COMPUTED" 0 {null}\nFSATTR 0 0\nFSLIMI {x} {y} 0 1\nFSNROW {ny} {nx}\n'
            f"FSXINC 25 25\n->MSMODL: Top\n{columns}"
        )
    limits = f"{x} {y}".replace(" ", ", ")
    header = f"! a\n@Top, GRID, 3\n15, {null}, , 4, 1\n{ny}, {nx}, {limits}\n0, 0, 0\n@\n"
    return f"{header}+ data\n{columns}"


@pytest.mark.parametrize("name", [*TABLES, "zmap", "irap", "cps3", "esri", "surfer"])
@settings(max_examples=8)
@given(
    seed=st.integers(0, 999),
    unit=st.sampled_from(list(SCALES)),
    sign=st.sampled_from([1, -1]),
    null=st.sampled_from([-999.25, -999, -9999, -99999, 1e30, 9999900, 0, 9999]),
)
def test_one_truth(tmp_path_factory, name, seed, unit, sign, null):
    random = np.random.default_rng(seed)
    truth = random.uniform(1500, 2500) + random.normal(0, 9, random.integers(4, 7, 2))
    truth[1, 2] = np.nan
    i, j = np.indices(truth.shape).reshape(2, -1)
    places = {"i": 100 + 2 * i, "j": 300 + j, "x": X0 + 25 * j, "y": Y0 + 25 * i}
    header, row = TABLES.get(name, ("", ""))
    stored = (sign * truth / (SCALES[unit] if "{unit}" in header else 1)).round(6)
    domain = "time" if unit.endswith("s") else "depth"
    if row:
        values = zip(*places.values(), np.nan_to_num(stored, nan=null).ravel(), strict=True)
        rows = [row.format(i=i, j=j, x=x, y=y, z=z) for i, j, x, y, z in values]
        text = "\n".join([header.format(unit=unit, domain=domain), *rows, "EOD"])
    else:
        text = grid_text(name, stored, null)
    path = tmp_path_factory.mktemp("surface") / "file"
    path.write_text(text)
    assert_allclose(read_horizon(path, domain).at(*places.values()), truth.ravel(), atol=0.01)
    summary = summarise(path)
    assert (summary["kind"], summary["picks"]) == ("horizon", truth.size - 1)
    if "{unit}" in header:
        with pytest.raises(InputError, match=f"horizon is in {domain}"):
            read_horizon(path, "time" if domain == "depth" else "depth")


@pytest.mark.parametrize(
    ("form", "rotation", "flip"),
    [
        *(
            (form, r, f)
            for form in ("irap_binary", "irap_ascii")
            for r, f in ((0, 1), (33, 1), (200, -1))
        ),
        ("zmap_ascii", 0, 1),
        ("ijxyz", 33, 1),
    ],
)
def test_against_xtgeo(tmp_path, form, rotation, flip):
    xtgeo = pytest.importorskip("xtgeo")
    random = np.random.default_rng(0)
    values = np.ma.masked_array(2000 + random.normal(0, 5, (9, 7)), np.arange(63) == 30)
    surface = xtgeo.RegularSurface(
        9, 7, 25, 12.5, X0, Y0, yflip=flip, rotation=rotation, values=values
    )
    surface.to_file(tmp_path / "top", fformat=form)
    horizon, (x, y) = read_horizon(tmp_path / "top"), surface.get_xy_values(asmasked=False)
    live = ~values.mask
    assert_allclose(horizon.at(x=x[live], y=y[live]), values[live], atol=2e-3)
    assert np.isfinite(horizon.z).sum() == 62
    if form != "ijxyz":
        between = [0.7 * a[6, 4] + 0.3 * a[7, 5] for a in (x, y)]
        assert horizon.at(x=between[0], y=between[1]) == pytest.approx(
            surface.get_value_from_xy(between), abs=2e-3
        )
        cut = (tmp_path / "top").read_bytes()[:-60]
        (tmp_path / "top").write_bytes(cut)
        with pytest.raises(InputError, match="values for 9 by 7 nodes"):
            read_horizon(tmp_path / "top")


def test_coordinates_serve_where_line_numbers_are_another_surveys(tmp_path, caplog):
    rows = [f"{i} {j} {X0 + 25 * j} {Y0 + 25 * i} {2000 + i}" for i in range(9) for j in range(9)]
    (tmp_path / "top").write_text("\n".join(rows))
    horizon = read_horizon(tmp_path / "top")
    assert (horizon.at(500, 3, X0, Y0 + 50), caplog.text) == (2002, "")
    assert horizon.at(8, 0, X0, Y0 + 50) == 2008
    assert "lie 150 from the survey's" in caplog.text


def test_the_domain_picks_between_time_and_depth(tmp_path):
    (tmp_path / "top").write_text("x y depth twt\n5e5 6e6 2500 2100\n")
    z = [read_horizon(tmp_path / "top", domain).z[0] for domain in ("time", "depth")]
    assert z == [2100, 2500]


def test_our_own_thin_maps_are_not_taken_for_seconds(tmp_path):
    (tmp_path / "pay.xyz").write_text("# Expected net pay, ms\nx y z\n5e5 6e6 0.5\n6e5 6e6 7.5\n")
    summary = summarise(tmp_path / "pay.xyz")
    assert (summary["z"], summary["notes"]) == ([0.5, 7.5], [])
