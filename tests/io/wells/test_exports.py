"""One well, written as different software exports it, reads back the same."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rockcast.errors import InputError
from rockcast.field.spec.field import read_field_file
from rockcast.io.inspect import summarise
from rockcast.io.wells.logs import read_logs
from rockcast.io.wells.paths import WellHead, read_checkshots, read_deviation
from rockcast.io.wells.tops import read_tops

X0, Y0, DATUM, SPEED = 451_200.0, 6_781_350.0, 32.0, 2400.0
FEET = {"m": 1, "ft": 0.3048}
UNITS, SEEDS = st.sampled_from(list(FEET)), st.integers(0, 999)
PETREL = "# Petrel {kind}\n# Unit in depth: {u}\nVERSION 2\nBEGIN HEADER\n"


def arc(seed=0):
    """A circular arc from vertical to 60°, whose positions are known exactly."""
    random = np.random.default_rng(seed)
    md, azimuth = np.linspace(0, random.uniform(2500, 3500), 41), random.uniform(1, 359)
    dip, radius = np.radians(60) * md / md[-1], md[-1] / np.radians(60)
    out, tvd = radius * (1 - np.cos(dip)), radius * np.sin(dip)
    east, north = out * np.sin(np.radians(azimuth)), out * np.cos(np.radians(azimuth))
    angles = {"inc": np.degrees(dip), "azi": np.full(41, azimuth)}
    twt = 2000 * (tvd - DATUM) / SPEED
    return {"md": md, "tvd": tvd, "e": east, "n": north, "twt": twt, **angles}


def write(path, header, row, well, unit="m", rows=slice(None), kind=""):
    """Depths in `unit`; x and y in metres. A row that names a well is written for two."""
    w, scale = well, FEET[unit]
    lengths = {k: w[k] for k in ("md", "tvd", "e", "n")} | {
        "ss": w["tvd"] - DATUM,
        "z": DATUM - w["tvd"],
    }
    columns = w | {k: v / scale for k, v in lengths.items()}
    columns |= {"x": X0 + w["e"], "y": Y0 + w["n"], "owt_s": w["twt"] / 2000, "up": -w["twt"]}
    lines = [header.format(u=unit, kb=DATUM / scale, kind=kind)]
    for name, stretch in (("15/9-A 1", 1), ("15/9-A 11", 1.1))[: 1 + ("{well}" in row)]:
        lines += [
            row.format(well=name, k=k, **{c: f"{v[k] * stretch:.6f}" for c, v in columns.items()})
            for k in np.arange(41)[rows]
        ]
    if path.suffix != ".xlsx":
        path.write_text("\n".join(lines))
        return path
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes on the well"])
    sheet = book.create_sheet("Data")
    for line in lines:
        sheet.append(
            [None, *(float(c) if re.fullmatch(r"[-\d.]+", c) else c for c in line.split(","))]
        )
    book.save(path)
    return path


SURVEYS = {
    "petrel": (
        f"# WELL TRACE FROM PETREL\n# WELL HEAD X-COORDINATE: {X0} (m)\n"
        f"# WELL HEAD Y-COORDINATE: {Y0} (m)\n"
        "# WELL DATUM (KB, Kelly bushing, from MSL): {kb} ({u})\n"
        "# DEPTH (Z, tvd_z) GIVEN IN {u}-UNITS\n"
        "#=====\n MD X Y Z TVD DX DY AZIM_TN INCL DLS AZIM_GN\n#=====",
        "{md} {x} {y} {z} {tvd} {e} {n} 7.5 {inc} 0.1 {azi}",
    ),
    "report": (
        "Wellpath Report\nMeasured Depth ( {u} ),Inclination ( deg ),Azimuth Grid ( deg )",
        "{md},{inc},{azi}",
    ),
    "commented": (
        "# SURVEY:\t(LWD)\n#\tDepth ({u})\tDev (deg)\tAziuth (deg)#",
        "#\t{md}\t{inc}\t{azi}",
    ),
    "many wells": ("Wellbore,MD_{u},Incl,Azim", "{well},{md},{inc},{azi}"),
    "book.xlsx": ("Well,MD ({u}),INC,AZI", "{well},{md},{inc},{azi}"),
    "points": ("X (m),Y (m),TVD ({u})", "{x},{y},{tvd}"),
    "points with md": ("MD({u}) Easting Northing TVDSS({u})", "{md} {x} {y} {ss}"),
    "elevations": ("KB: {kb} {u}\nX (m);Y (m);Z ({u})", "{x};{y};{z}"),
    "offsets": ("MD [{u}],TVD [{u}],+N/-S,+E/-W", "{md},{tvd},{n},{e}"),
}


@pytest.mark.parametrize("name", SURVEYS)
@settings(max_examples=4)
@given(seed=SEEDS, unit=UNITS)
def test_one_path(tmp_path_factory, name, seed, unit):
    well, (header, row) = arc(seed), SURVEYS[name]
    path = write(tmp_path_factory.mktemp("well") / name, header, row, well, unit)
    survey = read_deviation(path, well="15_9-A-1")
    assert_allclose(survey.md, well["md"], atol=0.1)
    assert_allclose(survey.inclination[1:-1], well["inc"][1:-1], atol=0.01)
    assert_allclose(survey.azimuth[1:], well["azi"][1:], atol=0.01)
    if "{inc}" not in row:
        assert_allclose(survey.positions, [well["e"], well["n"], well["tvd"]], atol=1e-3)
    assert survey.head[:2] == ((X0, Y0) if "{x}" in row else (None, None))
    assert survey.head.datum == (DATUM if "{z}" in row or "{ss}" in row else None)
    summary = summarise(path, well="15/9-A 1" if "{well}" in row else None)
    assert (summary["kind"], summary["stations"], summary["notes"]) == ("deviation", 41, [])


def test_a_survey_that_starts_at_a_tie_in_keeps_its_place(tmp_path):
    well = arc()
    expected = np.array([well["e"], well["n"], well["tvd"]])[:, 20:]
    path = write(tmp_path / "a", *SURVEYS["petrel"], well, "ft", slice(20, None))
    assert_allclose(read_deviation(path).positions, expected, atol=1e-3)
    path = write(tmp_path / "b", *SURVEYS["points with md"], well, "m", slice(20, None))
    assert_allclose(
        read_deviation(path, head=WellHead(X0, Y0, DATUM)).positions, expected, atol=1e-3
    )


def test_unnamed_sidetracks_are_warned_of(tmp_path, caplog):
    read_deviation(write(tmp_path / "a", *SURVEYS["report"], arc(), rows=np.r_[:20:2, 9:30:2]))
    assert "depth goes back" in caplog.text


SHOTS = {
    "petrel": (
        PETREL + "X\nY\nZ\nTWT picked\nMD\nWell\nEND HEADER",
        '{x} {y} {z} {up} {md} "{well}"',
        "md",
    ),
    "subsea": ("Depth ({u} below MSL),Time (s OWT)", "{ss},{owt_s}", "tvdss"),
    "elevation": ("Z ({u})\tTwo-way time (ms)", "{z}\t{up}", "tvdss"),
    "vertical": ("True Vertical Depth ({u}) One Way Time (s)", "{tvd} {owt_s}", "tvd"),
    "stated": ("Depth units: {u}\nTime units: s\nTVD SS OWT", "{ss} {owt_s}", "tvdss"),
    "book.xlsx": ("Well name,MD ({u}),TWT (ms)", "{well},{md},{twt}", "md"),
}


@pytest.mark.parametrize("name", SHOTS)
@settings(max_examples=4)
@given(seed=SEEDS, unit=UNITS)
def test_one_time_depth_curve(tmp_path_factory, name, seed, unit):
    well, (header, row, reference) = arc(seed), SHOTS[name]
    path = tmp_path_factory.mktemp("well") / name
    shots = read_checkshots(
        write(path, header, row, well, unit, slice(1, None), "checkshots"), well="15/9-a1"
    )
    depth = {"md": well["md"], "tvd": well["tvd"], "tvdss": well["tvd"] - DATUM}[reference]
    assert_allclose([shots.depth, shots.time], [depth[1:], well["twt"][1:]], atol=2e-3)
    summary = summarise(path)
    assert (summary["kind"], summary["reference"], summary["notes"]) == (
        "checkshots",
        reference,
        [],
    )


@pytest.mark.parametrize("depth", ["MD", "TVD", "TVDSS"])
@pytest.mark.parametrize("legs", [1, 2])
def test_times_are_compared_with_the_sonic_vertically(tmp_path, caplog, depth, legs):
    md = np.arange(100.0, 4200, 50)
    tvd = np.minimum(md, 500) + 0.5 * np.maximum(md - 500, 0)  # 60° below 500 m
    twt, sonic = 2000 * (tvd - DATUM) / SPEED, (np.arange(3000.0, 4000), np.full(1000, SPEED))
    column = {"MD": md, "TVD": tvd, "TVDSS": tvd - DATUM}[depth]
    np.savetxt(tmp_path / "a", np.c_[column, twt / legs], header=f"{depth}(m) TIME")
    shots = read_checkshots(
        tmp_path / "a", sonic, tvd=lambda at: np.interp(at, md, tvd), datum=DATUM
    )
    assert_allclose(shots.time, twt)
    assert "sonic" not in caplog.text


def test_blocks_side_by_side_with_a_short_last_row(tmp_path):
    (tmp_path / "a").write_text(
        "MD(m) TWT MD(m) TWT\n500 400 1000 800\n1500 1200 2000 1600\n2500 2000"
    )
    assert summarise(tmp_path / "a")["notes"] == []
    assert read_checkshots(tmp_path / "a").depth.tolist() == [500, 1000, 1500, 2000, 2500]
    (tmp_path / "a").write_text("MD(m) TWT MD(ft) TWT\n500 400 4000 900\n1000 800 5000 1100\n")
    with pytest.raises(InputError, match="MD and TWT more than once"):
        read_checkshots(tmp_path / "a")


TOPS = {
    "petrel": (
        PETREL + "X\nY\nZ\nTWT picked\nTWT auto\nGeological age\nMD\nType\nSurface\nWell\n"
        "Interpreter\nBOOL,Locked\nEND HEADER",
        '{x} {y} {z} -999 {up} -999 {md} Horizon "Top {k}" "{well}" "" FALSE',
    ),
    "table": ("Well;Formation;Top MD ({u});Base MD ({u})", "{well};Top {k};{md};9000"),
    "one well": ("Marker\tDepth ({u})", "Top {k}\t{md}"),
    "quoted": ("WELL SURFACE MD({u})", '"{well}" "Top {k}" {md}'),
    "book.xlsx": ("Wellbore,Pick,MD ({u}),TVDSS ({u})", "{well},Top {k},{md},{z}"),
}


@pytest.mark.parametrize("name", TOPS)
@settings(max_examples=4)
@given(seed=SEEDS, unit=UNITS)
def test_one_set_of_tops(tmp_path_factory, name, seed, unit):
    well, (header, row) = arc(seed), TOPS[name]
    path = write(
        tmp_path_factory.mktemp("well") / name, header, row, well, unit, [30, 10, 20], "well tops"
    )
    tops = read_tops(path, "15/9-A1")
    assert list(tops["md"]) == ["Top 10", "Top 20", "Top 30"]
    assert_allclose([*tops["md"].values()], well["md"][10:31:10], atol=1e-3)
    if "{z}" in row:
        assert_allclose([*tops["tvdss"].values()], well["tvd"][10:31:10] - DATUM, atol=1e-3)
    summary = summarise(path)
    assert (summary["kind"], summary["surfaces"], summary["notes"]) == ("tops", [*tops["md"]], [])
    assert summary["wells"] == (["15/9-A 1", "15/9-A 11"] if "{well}" in row else [])


@pytest.mark.parametrize(
    "text",
    [
        "A,Hugin,2000\nA,Sleipner,2100\nB,Hugin,2500",
        "Well A\n Well  Surface name  Note  MD\n ----- ------------- ----- ------\n"
        " A     Hugin               2000.0\n A     Sleipner      cored 2100.0\n"
        " B 2   Top Hugin           2500.0\n B 2   Base Hugin          2600.0",
        "2000\tHugin\n2100\tSleipner",
        "Well,X,Y,Hugin,Sleipner\nA,5e5,6e6,2000,2100\nB,5e5,6e6,2500,",
        "Well,Surface,MD\nA,Hugin,2000\nA,Sleipner,2100\nA,Hugin,2300\nA,Heather,-999",
    ],
)
def test_other_tables_of_tops(tmp_path, text):
    (tmp_path / "a").write_text(text)
    assert read_tops(tmp_path / "a", "A") == {"md": {"Hugin": 2000, "Sleipner": 2100}}


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("tops", "Surface,MD(m),TVD(m)\nA,about 900,880\nB,1000,980\nC,1100,1070"),
        ("checkshots", "MD(m),TWT\nabout 900,880\n1000,980\n1100,1070"),
        ("horizon", "x,y,z\n5e5,6e6,about 900\n5e5,7e6,1000\n6e5,6e6,1000"),
    ],
)
def test_a_cell_of_text_is_not_lost_in_silence(tmp_path, kind, text):
    (tmp_path / "a").write_text(text)
    assert re.search("'about 900'|text, first line 2", summarise(tmp_path / "a", kind)["notes"][0])


def test_wells_are_told_apart_without_a_header(tmp_path):
    (tmp_path / "a").write_text("A-1 500 400\nA-1 1000 800\nB 600 620\nB 900 930\n")
    assert read_checkshots(tmp_path / "a", well="B").time.tolist() == [620, 930]


def test_real_tops(data):
    tops = read_tops(data / "volve/tops.csv", "19A")
    assert (tops["md"]["Utsira Fm. Top"], tops["tvdss"]["Utsira Fm. Top"]) == (847.8, 814.71)


def test_an_rms_well_as_xtgeo_writes_it(tmp_path, caplog):
    xtgeo, pandas = pytest.importorskip("xtgeo"), pytest.importorskip("pandas")
    well, facies = arc(), np.where(np.arange(41) == 7, np.nan, np.arange(41) // 21 * 5)
    place = {"X_UTME": X0 + well["e"], "Y_UTMN": Y0 + well["n"], "Z_TVDSS": well["tvd"] - DATUM}
    frame = pandas.DataFrame(place | {"PORO": 0.2, "Facies": facies})
    codes = {"wlogtypes": {"Facies": "DISC"}, "wlogrecords": {"Facies": {0: "shale", 5: "sand"}}}
    xtgeo.Well(DATUM, X0, Y0, "A-1", frame, **codes).to_file(tmp_path / "a.w")
    logs = read_logs(tmp_path / "a.w")
    assert_allclose(logs.depth, well["md"], atol=0.1)
    assert_array_equal(logs.facies, facies)
    assert (logs.facies_names, logs.deviation.head) == ({0: "shale", 5: "sand"}, (X0, Y0, DATUM))
    assert_allclose(logs.deviation.positions, [well["e"], well["n"], well["tvd"]], atol=1e-3)
    assert_allclose(read_deviation(tmp_path / "a.w").md, logs.depth)
    assert not caplog.text


def test_facies_are_never_interpolated(tmp_path):
    (tmp_path / "a").write_text(
        "MD(m),VP(m/s)\n" + "".join(f"{d / 4},2500\n" for d in range(400, 416))
    )
    (tmp_path / "b").write_text(
        "MD(m),FACIES,Rock\n100.1,0,shale\n101.1,8,sand\n102.1,,\n103.1,2,coal\n"
    )
    files, nan = [tmp_path / "a", tmp_path / "b"], np.nan
    assert_array_equal(
        read_logs(files).facies, [nan, 0, 0, 8, 8, 8, 8, *[nan] * 4, 2, 2, nan, nan, nan]
    )
    logs = read_logs(files, {"facies": "Rock"})
    assert [logs.facies_names[code] for code in logs.facies[[1, 4, 12]]] == [
        "shale",
        "sand",
        "coal",
    ]
    assert read_logs(files, {"facies": None}).facies is None
    with pytest.raises(InputError, match="no curve 'LFC'"):
        read_logs(files, {"facies": "LFC"})


def test_a_workbook_with_a_sheet_for_each_well(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, vp in (("A-1", 2500), ("B-2", 3500)):
        sheet = book.create_sheet(title)
        for row in (["MD (m)", "VP (m/s)"], [2000, vp], [2000.5, vp]):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert read_logs(tmp_path / "a.xlsx", well="B 2").curves["vp"].tolist() == [3500, 3500]
    with pytest.raises(InputError, match="A-1, B-2 could each be meant"):
        read_logs(tmp_path / "a.xlsx", well="C")


READERS = {
    "checkshots": lambda w: read_checkshots(w.checkshots, well=w.name).depth[-1],
    "deviation": lambda w: read_deviation(w.deviation, well=w.name).md[-1],
    "tops": lambda w: read_tops(w.tops, w.name)["md"]["T"],
    "logs": lambda w: read_logs(w.logs, w.curves, w.units).depth[-1],
}


@pytest.mark.parametrize(
    ("key", "text", "choices"),
    [
        ("checkshots", "MD(m),Time (ticks)\n0,0\n609.6,300", ["owt", "ms", "m"]),
        ("checkshots", "MD (yd),TWT\n0,0\n2000,600", ["ft"]),
        ("checkshots", "DEPTH(m),TWT\n0,0\n609.6,600", ["tvd"]),
        ("checkshots", "Well,MD(m),TWT\nB,0,0\nB,609.6,600\nC,0,0\nC,900,800", ["B"]),
        ("checkshots", "Well,MD(m),TWT\nB,0,0\nB,609.6,600", []),
        ("deviation", "MD,INC,AZI\n0,0,0\n2000,5,5", []),
        ("tops", "Surface,MD\nT,2000", []),
        ("tops", "Well,Surface,MD(m)\nB,T,609.6\nC,T,900", ["B"]),
        ("logs", "DEPTH,VP(m/s)\n1999.9,2500\n2000,2500", []),
        ("logs", 'MD(m),"DT #1",DT(us/ft),DT_ED(us/ft)\n609,1,90,80\n609.6,1,90,80', []),
    ],
)
def test_following_the_advice_gives_the_right_value_in_silence(
    tmp_path, caplog, key, text, choices
):
    (tmp_path / "a").write_text(text)

    def read(line):
        well = {"logs": "a", key: "a"} | dict([line.split(": ", 1)])
        keys = "".join(f"    {name}: {value}\n" for name, value in well.items())
        (tmp_path / "field.yaml").write_text(f"wells:\n  - name: A\n{keys}")
        caplog.clear()
        try:
            return READERS[key](read_field_file(tmp_path / "field.yaml").wells[0]), caplog.text
        except (InputError, KeyError) as error:
            return None, f"{caplog.text} {error}"

    advice = re.search(r"\w+: \{.*?\}", read(f"{key}: a")[1])[0].replace("path: ...", "path: a")
    for choice in choices:
        advice = re.sub(r"\.\.\.|\w+( \| \w+)+", choice, advice, count=1)
    assert read(advice) == (pytest.approx(609.6), "")


def test_an_assumed_datum_is_reported_and_can_be_given(tmp_path, caplog):
    path = write(tmp_path / "a", "X(m) Y(m) Z(m)", "{x} {y} {z}", arc())
    assert read_deviation(path, head=WellHead(datum=40.0)).positions[2, 0] == 40 - DATUM
    assert not caplog.text
    assert read_deviation(path).head == (X0, Y0, DATUM)
    assert "taken to be 32 m above" in caplog.text
