import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rockcast.errors import InputError
from rockcast.io.surfaces.grids import Grid, write_irap, write_zmap
from rockcast.io.surfaces.polygons import inside, read_polygons

ORIGIN = np.array([450_000.0, 6_500_000.0])


def plane(x, y):
    return 20 + 0.01 * (x - ORIGIN[0]) - 0.02 * (y - ORIGIN[1])


@pytest.mark.parametrize("degrees", [0, 90, 180, 27, 118, 251])
@pytest.mark.parametrize("hand", [1, -1])
def test_xtgeo_finds_each_value_at_its_place(tmp_path, degrees, hand):
    xtgeo = pytest.importorskip("xtgeo")
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    axes = np.array([[25 * cos, 25 * sin], [-12.5 * sin * hand, 12.5 * cos * hand]])
    cells = np.indices((7, 11)).reshape(2, -1).T[::-1][1:]
    x, y = (ORIGIN + cells @ axes).T
    values = np.where(np.arange(len(x)) == 30, np.nan, plane(x, y))
    write_irap(tmp_path / "a.irap", Grid.of(cells, ORIGIN, axes, True), values)
    write_zmap(tmp_path / "a.zmap", Grid.of(cells, ORIGIN, axes, False), values, "Ærfugl\n@")
    for name, form in ("a.irap", "irap_ascii"), ("a.zmap", "zmap_ascii"):
        surface = xtgeo.surface_from_file(tmp_path / name, fformat=form)
        east, north, z = surface.get_dataframe().to_numpy().T
        if form == "irap_ascii" or degrees % 90 == 0:
            assert np.sort(z) == pytest.approx(np.sort(values)[:-1], abs=1e-4)
            assert z == pytest.approx(plane(east, north), abs=1e-3)
        else:
            assert z == pytest.approx(plane(east, north), abs=0.32)  # half a cell's diagonal
            assert len(z) * surface.xinc * surface.yinc == pytest.approx(75 * 25 * 12.5, rel=0.15)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(3, 12))
def test_points_are_inside_where_matplotlib_says(seed, corners):
    from matplotlib.path import Path

    random = np.random.default_rng(seed)
    ring, points = (ORIGIN + random.uniform(0, 999, (n, 2)) for n in (corners, 200))
    assert (inside([ring], *points.T) == Path(ring).contains_points(points)).all()


def test_neighbouring_polygons_share_no_trace_and_lose_none():
    x, y = np.indices((5, 5)).reshape(2, -1) * 1.0
    west = np.array([[-1, -1], [2, -1], [2, 9], [-1, 9.0]])
    assert (inside([west], x, y) ^ inside([west + np.array([3, 0])], x, y)).all()


OUTER, HOLE = ["0 0", "90 0", "90 90", "0 90"], ["30 30", "60 30", "45 60"]


@pytest.mark.parametrize(
    "lines",
    [
        [*(f"{p} 7" for p in OUTER), "999.0 999.0 999.0", *(f"{p} 7" for p in HOLE), "999 999 999"],
        [
            "X_UTME Y_UTMN Z_TVDSS POLY_ID",
            *(f"{p} 7 0" for p in OUTER),
            *(f"{p} 7 1" for p in HOLE),
        ],
        ["id,north,east"]
        + [
            ",".join([k, *p.split()[::-1]]) for k, ring in (("a", OUTER), ("b", HOLE)) for p in ring
        ],
    ],
)
def test_a_file_may_hold_a_ring_and_its_hole(tmp_path, lines):
    (tmp_path / "p.txt").write_text("\r\n".join(lines))
    outer, hole = read_polygons(tmp_path / "p.txt")
    assert len(outer) == 4 and hole.tolist() == [[30, 30], [60, 30], [45, 60]]
    found = inside([outer, hole], np.array([10, 45, 95.0]), np.array([10, 40, 10.0]))
    assert found.tolist() == [True, False, False]


@pytest.mark.parametrize(
    "text", ["", "0 0\n1 1\n0 0\n", "a b\n0 0\n1 1\n2 0\n", "1 1 0 0\n1 2 5 0\n1 3 5 5\n"]
)
def test_what_is_no_polygon_is_refused_by_name(tmp_path, text):
    (tmp_path / "lease.txt").write_text(text)
    with pytest.raises(InputError, match="lease"):
        read_polygons(tmp_path / "lease.txt")
