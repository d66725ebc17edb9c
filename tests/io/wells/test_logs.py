import json
import subprocess
import sys

import lasio
import numpy as np
import pytest

from rockcast.errors import InputError
from rockcast.io.wells.logs import read_logs
from rockcast.io.wells.summary import describe, summarise
from rockcast.io.wells.write import write_csv, write_las

nan = np.nan


@pytest.fixture
def csv(tmp_path):
    def write(*lines, name="a.csv"):
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / name

    return write


def same(values, expected):
    np.testing.assert_allclose(values, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("DEPTH,DT,DTS,RHOB,PHIE", "304.8,100,200,2.3,0.25"),
        ("dept (ft),dtco (us/m),dtsm,zden,por", "1000,328.08399,656.16798,2300,25"),
        ("MD_ft,Vp_ft/s,Vs,Density,Porosity_%", "1000,10000,5000,2.3,25"),
        ("Depth m,Vp_km_s,Vs km/s,Rho_g_cc,Phi", "304.8,3.048,1.524,2.3,0.25"),
        ("TDEP (0.1 in),AI,SI,RHOZ,PHIT_1", "120000,7010400,3505200,2.3,0.25"),
        ("DEPTH (mm),DT,DT_RAW,VP/VS,RHOB,PHIF,NPHI,VS (m)", "304800,100,90,2,2.3,0.25,0.4,300"),
        ("DEPTH,DT,VP,DT_S,RHOB,PHIE,PHIT", "304.8,100,3048,200,2.3,0.25,-999"),
    ],
)
def test_names_and_units(csv, header, row):
    logs = read_logs(csv(header, row))
    same(logs.depth, [304.8])
    expected = {"vp": 3048, "vs": 1524, "density": 2.3, "porosity": 0.25, "vp_vs": 2}
    expected |= {"p_impedance": 7010.4, "s_impedance": 3505.2}
    assert {name: values[0] for name, values in logs.curves.items()} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("DEPTH,PHIE,PHIT", "1,0.2,0.25", r"PHIE and PHIT.*curves: \{porosity: "),
        ("DEPTH,DT,DT_ED", "1,80,90", "DT and DT_ED"),
        ("DEPTH,DT,DT", "1,80,90", "DT:1 and DT:2"),
        ("DEPTH,DT", "1,170", r"us/ft or us/m.*units: \{DT: "),
        ("DEPTH,VP", "1,5500", "m/s or ft/s"),
        ("DEPTH,DT (us/m)", "1,80", "marked 'us/m'"),
        ("DEPTH,SW (v/v)", "1,45", "marked 'v/v'"),
        ("DEPTH,PHIE (%)", "1,0.25", "never exceeds 1"),
        ("DEPTH (furlong),DT", "1,80", "furlong"),
        ("DEPTH,DT", "3500000,80", "deeper than any well"),
        ("N,DT", "1,80", "no depth or time"),
        ("1,80", "2,81", "no header"),
        ("WELL,DEPTH,DT", "A,1,80\nB,1,90", "holds 2 wells"),
    ],
)
def test_doubts_are_refused(csv, header, row, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read_logs(csv(header, row))


def test_the_field_file_settles_doubts(csv):
    path = csv("WELL,Z1,DT,X,X,VSH,VCL", "A,100,170,0.1,0.2,0.3,0.4", "B,9,170,0.3,0.3,0.3,0.4")
    curves = {"depth": "z1", "porosity": "X:2", "clay": None}
    logs = read_logs(path, curves, {"dt": "us/m", "depth": "ft"}, well="a")
    assert list(logs.curves) == ["porosity", "vp"]
    same([*logs.depth, *logs.curves["porosity"], *logs.curves["vp"]], [30.48, 0.2, 1e6 / 170])


def test_misspelt_curves_get_a_suggestion(csv):
    path = csv("DEPTH,PHIF", "1,0.2")
    with pytest.raises(InputError, match="Did you mean 'PHIF'"):
        read_logs(path, {"porosity": "PHIFF"})
    with pytest.raises(InputError, match="Did you mean 'DEPTH'"):
        read_logs(path, units={"DEPHT": "ft"})


def test_a_doubt_matters_only_for_what_is_wanted(csv):
    path = csv("DEPTH,DT,DTCO,RHOB,PHIE", "1,80,90,2.3,0.2")
    assert list(read_logs(path, wanted=["density"]).curves) == ["porosity", "density"]
    with pytest.raises(InputError, match="DT and DTCO"):
        read_logs(path, wanted=["p_impedance"])
    assert "DT and DTCO" in describe(path)


def test_unphysical_samples_are_dropped_and_counted(csv, caplog):
    rows = ["1,3000,1500,2.3", "2,3000,2900,9.9", "3,0,1500,-999", "4,3000,999.25,2.3"]
    logs = read_logs(csv("DEPTH,VP,VS,RHOB", *rows))
    assert logs.dropped == {"vp": 1, "vs": 1, "density": 1}
    same(logs.curves["s_impedance"], [3450, nan, nan, nan])
    assert "1 unphysical sample(s) of RHOB" in caplog.text


def test_rows_as_given_or_sorted(csv):
    path = csv("DEPTH,VP", "3,3300", "1,3100", "1,3200", ",3000", "2,")
    given, ordered = read_logs(path, as_given=True), read_logs(path)
    same([given.depth, given.curves["vp"]], [[3, 1, 1, nan, 2], [3300, 3100, 3200, 3000, nan]])
    same([ordered.depth, ordered.curves["vp"]], [[1, 2, 3], [3150, nan, 3300]])


def test_merging_keeps_the_elastic_sampling_and_bridges_no_gap(csv):
    elastic = csv("DEPTH (m),VP", *(f"{z},3000" for z in range(12)))
    depths = [z + 0.5 for z in (0, 1, 2, 3, 7, 8, 9, 10, 11, 12)]
    rock = csv("DEPTH (m),SW", *(f"{z},{z / 100 if z != 9.5 else ''}" for z in depths), name="b")
    for files in ([elastic, rock], [rock, elastic]):
        logs = read_logs(files)
        same(logs.depth, [*range(12), 12.5])
        expected = [nan, 1, 2, 3, nan, nan, nan, nan, 8, nan, nan, 11, 12.5]
        same(100 * logs.curves["water_saturation"], expected)


def test_runs_are_spliced_but_rivals_are_not(csv):
    upper = csv("DEPTH,DT", *(f"{z},100" for z in range(6)))
    lower = csv("DEPTH,DT", *(f"{z},80" for z in range(5, 10)), name="b.csv")
    rival = csv("DEPTH,DT", *(f"{z},80" for z in range(6)), name="c.csv")
    same(read_logs([upper, lower]).curves["vp"], [3048] * 6 + [3810] * 4)
    with pytest.raises(InputError, match=r"a\.csv:DT and c\.csv:DT"):
        read_logs([upper, rival])
    same(read_logs([upper, rival], {"vp": "c.csv:DT"}).curves["vp"], [3810] * 6)


def test_a_depth_without_a_unit_is_flagged(csv, caplog):
    read_logs(csv("DEPTH,DT", "8000,80", "8000.5,81"))
    assert "units: {DEPTH: ft}" in caplog.text


def test_volve_19a_needs_only_its_porosity_named(data):
    files = [data / "volve/19A/elastic.csv", data / "volve/19A/petrophysics.las"]
    with pytest.raises(InputError, match="PHIE and PHIT and PHIF"):
        read_logs(files)
    logs = read_logs(files, {"porosity": "PHIF"})
    assert logs.curves["p_impedance"][0] == pytest.approx(304800 / 76.7292 * 2.4602)
    assert logs.curves["porosity"][np.abs(logs.depth - 3666.5916).argmin()] == 0.199843


def test_dlis_in_millimetres(data):
    logs = read_logs(data / "volve/F-11A/composite.DLIS")
    row = np.abs(logs.depth - 3672.3).argmin()
    found = [logs.depth[row], logs.curves["density"][row], logs.curves["vs"][row]]
    same(found, [3672.3, 2.2303, 304800 / 141.7256])


@pytest.mark.parametrize("size", [0, 90, 5000, 1_000_001])
def test_truncated_dlis(data, tmp_path, size):
    (tmp_path / "a.dlis").write_bytes((data / "volve/F-11A/composite.DLIS").read_bytes()[:size])
    with pytest.raises(InputError, match=r"a\.dlis"):
        read_logs(tmp_path / "a.dlis")


def test_logs_in_time(data):
    logs = read_logs(data / "norwegian_sea/well.csv")
    assert logs.depth is None
    same(logs.time, np.arange(1800, 1899))
    assert all(np.isfinite(values).all() for values in logs.curves.values())


def test_our_own_names(data):
    path = data / "reference/posterior.csv"
    logs = read_logs(path, as_given=True)
    assert list(logs.curves) == ["p_impedance", "s_impedance", "vp_vs"]
    columns = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1, 2)).T
    same([logs.depth, logs.curves["p_impedance"], logs.curves["s_impedance"]], columns)


def test_every_sample_file_is_summarised(data):
    paths = sorted(set((data / "formats/las").iterdir()) - {data / "formats/las/header_only.las"})
    summaries = {path.stem: summarise(path) for path in paths}
    json.dumps(summaries, allow_nan=False)
    assert summaries["autodepthindex_FT"]["depth_m"] == [0, 30.48]
    assert summaries["missing_null"]["curves"]["vp"]["count"] == 1
    assert summaries["null_policy_ERR"]["curves"]["density"]["count"] == 2
    assert summaries["sample_wrapped"]["curves"]["density"]["mean"] == pytest.approx(2.66576, 1e-5)


def test_summary_imports_nothing_heavy(csv):
    code = (
        "import sys; from rockcast.io.wells.summary import describe; describe(sys.argv[1]);"
        "print({'torch', 'pandas', 'lasio', 'scipy'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, csv("DEPTH,DT", "1,80")]
    assert subprocess.check_output(command, text=True).strip() == "set()"


def test_written_logs_read_back(tmp_path):
    columns = {
        "depth": np.array([3500.0183, 3500.1707, 3500.3231]),
        "p_impedance": np.array([9000.5, nan, 9100]),
        "porosity": np.array([0.1, 0.2, 1e-5]),
    }
    write_las(tmp_path / "a.las", columns, well="Brønn: 1\n~A")
    write_csv(tmp_path / "a.csv", columns)
    theirs = lasio.read(tmp_path / "a.las", encoding="utf-8")
    same(theirs.data.T, list(columns.values()))
    assert (theirs.well.WELL.value, theirs.well.STEP.value) == ("Brønn 1 ~A", 0.1524)
    for name in ("a.las", "a.csv"):
        logs = read_logs(tmp_path / name)
        same([logs.depth, logs.curves["p_impedance"], logs.curves["porosity"]], theirs.data.T)


def test_a_column_name_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "a.csv", {"depth": np.ones(1), "=1+1,x": np.ones(1)})
    assert (tmp_path / "a.csv").read_text() == 'depth,"\'=1+1,x"\n1,1\n'


def test_noisy_impedances_to_invert_keep_any_ratio(csv):
    path = csv("depth,p_impedance,s_impedance", "0,7000,6500", "1,7000,4000")
    same(read_logs(path, as_given=True).curves["s_impedance"], [6500, 4000])
    same(read_logs(path).curves["s_impedance"], [nan, 4000])


def test_a_wrong_but_possible_unit_is_flagged_by_density(csv, caplog):
    read_logs(csv("DEPTH (m),DT (us/m),RHOB", "1,150,2.05"))
    assert "density does not suit" in caplog.text


def test_low_percentages_are_not_taken_for_fractions(csv):
    with pytest.raises(InputError, match="v/v or %"):
        read_logs(csv("DEPTH,VSH", "1,0.3", "2,0.5", "3,0.9", "4,12", "5,40"))
