import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rockcast.errors import InputError
from rockcast.io.surfaces.horizons import read_horizon
from rockcast.io.surfaces.interpolation import interpolate

PICKS = [(i, j, 1000 + 2 * i + j / 4) for i in (10, 12, 14) for j in (100, 104, 108)]


@pytest.fixture
def read(tmp_path):
    def read(header="", row="{i} {j} {z}", picks=PICKS):
        rows = [
            row.format(i=i, j=j, z=z, s=z / 1000, x=450_000.5 + 25 * i, y=6_700_000 + 25 * j)
            for i, j, z in picks
        ]
        (tmp_path / "top.txt").write_text("\n".join([header, *rows]))
        return read_horizon(tmp_path / "top.txt")

    return read


def at(horizon, i, j):
    i, j = np.asarray(i), np.asarray(j)
    return horizon.at(i, j, 450_000.5 + 25 * i, 6_700_000 + 25 * j)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "{i} {j} {z}"),
        ("", "{x} {y} -{z}"),
        ("", "{i}\t{j}\t{x}\t{y}\t{s}"),
        ("", "INLINE : {i} XLINE : {j} {x} {y} {z}"),
        ("TWT (s),XLINE,Inline", "{s},{j},{i}"),
        ("Northing;Easting;Top Hugin", "{y};{x};{z}"),
        ("# il xl twt_ms amplitude", "{i} {j} {z} 0.5"),
    ],
)
def test_layouts(read, header, row):
    horizon = read(header, row)
    assert_allclose(
        at(horizon, [10, 11, 14, 15], [100, 103, 108, 100]), [1045, 1047.75, 1055, np.nan]
    )


def test_nulls_and_missing_picks_are_holes(read):
    for hole in ([], [(12, 104, -999.25)], [(12, 104, 1e30)], [(12, 104, 9999999)]):
        horizon = read(picks=PICKS[:4] + hole + PICKS[5:])
        assert_array_equal(at(horizon, [12, 11, 11], [104, 103, 100]), [np.nan, np.nan, 1047])


def test_picks_along_a_2d_line(read):
    for header, row in (("cdp z", "{j} {z}"), ("", "{i} {j} {z}"), ("", "{x} {y} {z}")):
        assert_allclose(at(read(header, row, PICKS[:3]), 10, [102, 109]), [1045.5, np.nan])
    assert np.isnan(at(read(picks=PICKS[:3]), 11, 104))


def test_small_coordinates_are_told_from_line_numbers(read):
    i, j, z = np.transpose(PICKS)
    assert_array_equal(read().at(i + 500, j, i, j), z)
    with pytest.raises(InputError, match="fit both"):
        read().at(i, j, i + 1, j)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("", "{z} {i} {j} {z}", "not clear"),
        ("x y twt time", "{x} {y} {z} {z}", "one location and one z"),
        ("x y z", "{x} {y} -999.25", "no picks"),
        ("", "{i} {j} {z}\n{i} {j} 2000", "own file"),
    ],
)
def test_unclear_tables_are_refused(read, header, row, message):
    with pytest.raises(InputError, match=rf"top\.txt.*{message}"):
        read(header, row)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("", "{i} {j} {z} 0.5", "column 3 is taken as z"),
        ("x y twt depth", "{x} {y} {z} 9", "twt is used"),
    ],
)
def test_a_choice_of_z_is_warned_of(read, caplog, header, row, message):
    assert at(read(header, row), 10, 100) == 1045
    assert message in caplog.text


def test_coordinates_are_needed_for_an_xy_horizon(read):
    with pytest.raises(InputError, match="placed by x and y"):
        read(row="{x} {y} {z}").at(10, 100)


@given(st.floats(0, 3), st.integers(0, 100))
def test_a_plane_on_a_rotated_grid_is_reproduced_up_to_its_edge(angle, seed):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    nodes = 25.0 * np.indices((6, 6)).reshape(2, -1).T
    inside = np.vstack([np.random.default_rng(seed).uniform(0, 125, (20, 2)), nodes, [[60, 0]]])
    points, wanted = (
        p @ turn + [450_000, 6_700_000] for p in (nodes, np.vstack([inside, [-9, 50]]))
    )
    z = interpolate(points.round(2), nodes @ [0.1, 0.2], wanted)
    assert_allclose(z, [*(inside @ [0.1, 0.2]), np.nan], atol=0.25)
