"""`rockcast init` on the demo, on public data and on untidy folders."""

import os
import shutil
import subprocess
import sys

import pytest

from rockcast.cli.init import init
from rockcast.errors import InputError
from rockcast.field.field import load_field
from rockcast.field.spec.field import read_field_file
from tests.draft.exports import (
    USUAL,
    Drafted,
    X,
    Y,
    at,
    checkshots,
    cube,
    deviation,
    horizon,
    las,
    text,
)

ELASTIC, PETRO = dict([*USUAL.items()][:3]), dict([*USUAL.items()][3:])


def tied_well(folder):
    las(folder / "A-1.las", "A-1", head=at(100, 100))
    checkshots(folder / "A-1_checkshots.csv")


def test_the_demo_is_drafted_like_its_own_field_files(demo, tmp_path):
    draft = Drafted(demo, tmp_path / "draft.yaml")
    own, stacks = (read_field_file(demo / name) for name in ("field.yaml", "stacks.yaml"))
    assert "EDIT" not in draft.text
    assert draft.seismic.attributes == own.seismic.attributes
    assert draft.seismic.velocity == own.seismic.velocity
    assert draft.seismic.horizons == own.seismic.horizons
    assert draft.seismic.stacks == stacks.seismic.stacks
    survey = load_field(draft.path).survey(["p_impedance"])
    for well in own.wells:
        found = draft.wells[well.name]
        assert (found.logs, found.checkshots) == (well.logs, well.checkshots)
        assert survey.nearest(**vars(found.location)) == survey.nearest(**vars(well.location))
    assert "truth:" in draft.why("truth/porosity.sgy")


def test_the_volve_line_is_drafted_like_its_example(data, example, tmp_path):
    draft = Drafted(data / "volve_line", tmp_path / "draft.yaml")
    own = read_field_file(example("volve_line"))
    assert "EDIT" not in draft.text and len(draft.wells) == 4
    assert (draft.seismic.stacks, draft.seismic.horizons) == (
        own.seismic.stacks,
        own.seismic.horizons,
    )
    assert draft.seismic.window == pytest.approx(own.seismic.window, abs=80)
    for well in own.wells:
        (found,) = (other for other in draft.spec.wells if other.logs == well.logs)
        assert (found.checkshots, found.deviation) == (well.checkshots, well.deviation)
        assert vars(found.location) == pytest.approx(vars(well.location), abs=0.5)
        assert found.datum == well.datum


def test_files_go_to_their_wells_and_not_to_namesakes(tmp_path):
    las(tmp_path / "logs/composite_0447.las", "NO 15/9-F-1", ELASTIC)
    las(tmp_path / "logs/F-1_cpi.las", "", PETRO)
    las(tmp_path / "logs/F-11.las", "15/9-F-11")
    las(tmp_path / "logs/F-1A.las", "15/9-F-1")  # a sidetrack, with its parent's header
    las(tmp_path / "logs/F-11_old.las", "15/9-F-11")
    las(tmp_path / "0012/logs/run1.las", "", depths=(2000, 2100))
    las(tmp_path / "0012/logs/run2.las", "", depths=(2090, 2200))
    deviation(tmp_path / "0012/survey/gyro.txt")
    las(tmp_path / "NO.las", "NO")
    for name in "F1_checkshots", "15_9-F-11 VSP corridor 2019", "F-1A", "F-11B", "F-7", "NO_cs":
        checkshots(tmp_path / f"time-depth/{name}.csv")
    text(tmp_path / "tops.csv", "Well,Surface,MD (m)\nF-1,Top,2050\nF-11,Top,2070\nF-9,Top,1\n")
    draft = Drafted(tmp_path)
    assert {
        name: (sorted(draft.names(well.logs)), draft.name(well.checkshots))
        for name, well in draft.wells.items()
    } == {
        "NO 15/9-F-1": (
            ["logs/F-1_cpi.las", "logs/composite_0447.las"],
            "time-depth/F1_checkshots.csv",
        ),
        "15/9-F-11": (["logs/F-11.las"], "time-depth/15_9-F-11 VSP corridor 2019.csv"),
        "F-1A": (["logs/F-1A.las"], "time-depth/F-1A.csv"),
        "0012": (["0012/logs/run1.las", "0012/logs/run2.las"], None),
        "NO": (["NO.las"], "time-depth/NO_cs.csv"),
    }
    assert draft.name(draft.wells["0012"].deviation) == "0012/survey/gyro.txt"
    assert "logs/F-11.las" in draft.why("logs/F-11_old.las")
    assert "which well" in draft.why("time-depth/F-11B.csv") + draft.why("time-depth/F-7.csv")
    tops = {well.name: well.tops for well in load_field(draft.path).wells if well.tops}
    assert tops == {"NO 15/9-F-1": {"Top": 2050}, "15/9-F-11": {"Top": 2070}}


def test_numbered_files_of_the_same_name_stay_in_their_wells_folders(tmp_path):
    for name in "Alpha", "Bravo":
        las(tmp_path / f"{name}/logs/WLC_COMPOSITE_1.LAS", f"{name}-1", ELASTIC)
        las(tmp_path / f"{name}/logs/WLC_PETRO_2.LAS", "", PETRO)
        checkshots(tmp_path / f"{name}/vsp/VSP_TZV_1.ASC")
        deviation(tmp_path / f"{name}/drilling/PLAN_SURVEY.txt")
        deviation(tmp_path / f"{name}/drilling/SURVEY_GYRO_1.txt")
    draft = Drafted(tmp_path)
    assert [*draft.wells] == ["Alpha-1", "Bravo-1"]
    for name, well in draft.wells.items():
        paths = draft.names([*well.logs, well.checkshots, well.deviation])
        assert [path.split("/")[0] for path in paths] == [name[:-2]] * 4 and "GYRO" in paths[-1]


def test_a_header_copied_from_well_to_well_does_not_merge_them(tmp_path):
    for name in "B-1", "B-2", "B-3":
        las(tmp_path / f"{name}.las", "B-1")
    assert [*Drafted(tmp_path).wells] == ["B-1", "B-2", "B-3"]


def test_a_table_of_many_wells_gives_each_its_rows(tmp_path):
    rows = (f"{w},{z},{vp},2.3,0.2\n" for w, vp in (("P 1", 3000), ("P 2", 3500)) for z in range(9))
    text(tmp_path / "all.csv", "WELL,DEPTH (m),VP (m/s),RHOB,PHIE\n" + "".join(rows))
    wells = load_field(Drafted(tmp_path).path).wells
    assert {well.name: well.curves["vp"].mean() for well in wells} == {"P 1": 3000, "P 2": 3500}


def test_of_rival_porosities_that_beside_the_saturation_is_chosen(tmp_path):
    las(tmp_path / "A-1_elastic.las", "A-1", ELASTIC | {"PHIE.v/v": 0.1})
    las(tmp_path / "A-1_cpi.las", "A-1", {"PHIF.v/v": 0.2, "SW.v/v": 0.5})
    draft = Drafted(tmp_path)
    assert draft.wells["A-1"].curves == {"porosity": "PHIF"}
    assert "guess: porosity could be" in draft.text


def test_heads_come_from_lists_headers_and_columns(tmp_path):
    cube(tmp_path / "stack.sgy")
    las(tmp_path / "A-1.las", "A-1", head=f"{at(50, 75)}\nEKB.ft 82 :")
    las(tmp_path / "A-2.las", "A-2")
    las(tmp_path / "A-3.las", "A-3", USUAL | {"X.m": 0, "Y.m": 0})
    text(
        tmp_path / "A-3_shots.csv",
        f"X,Y,MD,TWT\n{X + 30},{Y + 40},1000,1100\n{X + 30},{Y + 40},2300,1977\n",
    )
    las(tmp_path / "A-4.las", "A-4", head=at(300_000, 0))
    text(
        tmp_path / "heads.csv", f"Name,Surface X,Surface Y,KB\nA2,{X + 200},{Y + 60},31\nZ9,1,1,1\n"
    )
    draft = Drafted(tmp_path)
    places = {
        n: w.location and (w.location.x - X, w.location.y - Y) for n, w in draft.wells.items()
    }
    assert places == {"A-1": (50, 75), "A-2": (200, 60), "A-3": (30, 40), "A-4": None}
    assert (draft.wells["A-1"].datum, draft.wells["A-2"].datum) == (24.99, 31)
    assert "299.8 km off" in draft.text.replace("\n    # ", " ")


def test_the_edit_that_is_asked_for_is_the_one_that_is_needed(tmp_path):
    cube(tmp_path / "stack.sgy")
    las(tmp_path / "A-1.las", "A-1")
    checkshots(tmp_path / "A-1_checkshots.csv")
    las(tmp_path / "A-2.las", "A-2")
    draft = Drafted(tmp_path)
    assert draft.text.count("EDIT") == 1
    assert "A-1 needs its location (inline 1 to 8, crossline 1 to 10)" in draft.said
    blank = "# location: {inline: ..., crossline: ...}"
    draft.path.write_text(draft.text.replace(blank, "location: {inline: 3, crossline: 4}", 1))
    assert read_field_file(draft.path).wells[0].location.crossline == 4


def test_cubes_are_told_apart(tmp_path):
    tied_well(tmp_path)
    cube(tmp_path / "PSTM_Far.sgy", header="FAR ANGLE STACK 28-40 DEG")
    cube(tmp_path / "PSTM_Near_04-16.sgy")
    cube(tmp_path / "PSTM_Near_04-16_old.sgy")
    cube(tmp_path / "PSTM_Mid.sgy", inlines=(2, 8))
    cube(tmp_path / "PSTM_Full.sgy")
    cube(tmp_path / "other_survey/ufar.sgy", east=9000)
    cube(tmp_path / "depth/near.sgy")
    cube(tmp_path / "Vint.sgy", 9800, "INTERVAL VELOCITY, FT/S")
    cube(tmp_path / "Vrms.sgy", 2500)
    cube(tmp_path / "LFM_AI.sgy", 25_000, "UNIT: FT/S * G/CC")
    cube(tmp_path / "relative_AI.sgy")
    cube(tmp_path / "semblance.sgy", 0.8)
    cube(tmp_path / "cube17.sgy", 5)
    text(tmp_path / "far_wavelet.txt", "time (ms),amplitude\n-8,0\n-4,-0.4\n0,1\n4,-0.4\n8,0\n")
    draft = Drafted(tmp_path)
    seismic = draft.seismic
    assert [(draft.name(s), s.angles, draft.name(s.wavelet)) for s in seismic.stacks] == [
        ("PSTM_Near_04-16.sgy", (4, 16), None),
        ("PSTM_Mid.sgy", (15, 25), None),
        ("PSTM_Far.sgy", (28, 40), "far_wavelet.txt"),
    ]
    assert "no angles are stated" in draft.text and "EDIT" not in draft.text
    assert (draft.name(seismic.velocity), seismic.inlines) == ("Vint.sgy", (2, 8))
    assert seismic.background["p_impedance"].units == "ft/s*g/cm3" and not seismic.attributes
    for name, reason in {
        "PSTM_Near_04-16_old.sgy": "as is PSTM_Near_04-16.sgy",
        "PSTM_Full.sgy": "full stack",
        "other_survey/ufar.sgy": "other traces",
        "depth/near.sgy": "in depth",
        "Vrms.sgy": "not interval velocity",
        "relative_AI.sgy": "negative",
        "semblance.sgy": "does not invert",
        "cube17.sgy": "neither its name nor its header",
    }.items():
        assert reason in draft.why(name)


def test_an_attribute_that_follows_from_others_is_not_counted_twice(tmp_path):
    tied_well(tmp_path)
    for name, level in {"Zp": 7000, "VpVs": 1.9, "rho": 2.3}.items():
        cube(tmp_path / f"inv_{name}.sgy", level)
    cube(tmp_path / "inv_0003.sgy", 3700, "INVERTED SHEAR IMPEDANCE FROM NEAR AND FAR STACKS")
    draft = Drafted(tmp_path)
    assert [*draft.seismic.attributes] == ["p_impedance", "s_impedance", "density"]
    assert "follows from" in draft.why("inv_VpVs.sgy")


def test_horizons_are_ordered_and_the_window_holds_them_and_the_logs(tmp_path):
    las(
        tmp_path / "A-1.las",
        "A-1",
        {k: v for k, v in USUAL.items() if k != "DTS.us/ft"},
        head=at(99, 99),
    )
    checkshots(tmp_path / "A-1_checkshots.csv")
    for name in "near", "far":
        cube(tmp_path / f"{name}.sgy")
    levels = {"a_base": 1960, "z_top": 1820, "shallow": 1550, "z_top_copy": 1820, "deep": 4000}
    for name, z in (levels | {"top_depth": 2050, "fault_1": 1900}).items():
        horizon(tmp_path / f"{name}.csv", z)
    draft = Drafted(tmp_path)
    assert draft.names(draft.seismic.horizons) == ["shallow.csv", "z_top.csv", "a_base.csv"]
    assert draft.seismic.window == (1760, 2010)  # 40 ms above the logs, and below the base
    assert draft.seismic.predict_shear
    assert "same horizon" in draft.why("z_top_copy.csv") and "depth" in draft.why("top_depth.csv")
    assert "near 4002" in draft.why("deep.csv") and "not a horizon" in draft.why("fault_1.csv")


def test_every_file_is_used_or_explained_and_none_is_changed(tmp_path):
    folder = tmp_path / "my field, 2#"
    tied_well(folder)
    cube(folder / "Sleipner Øst: stack #1.sgy")
    (folder / "cut.sgy").write_bytes((folder / "Sleipner Øst: stack #1.sgy").read_bytes()[:5000])
    (folder / "noise.bin").write_bytes(bytes(range(256)) * 20)
    (folder / "loop").symlink_to(folder)
    (folder / "gone.las").symlink_to(tmp_path / "nowhere")
    las(folder / "gamma.las", "A-1", {"GR.gAPI": 60})
    for name in "empty.csv", "report.pdf", "field.yaml":
        text(folder / name, "")
    text(folder / "notes.txt", "Ask about the polarity.\n")
    horizon(folder / "out/net_pay.xyz", 1850)
    text(folder / "out/.results.json", '{"results": {"net_pay.xyz": null}}')
    before = {path: path.read_bytes() for path in folder.glob("*.*") if path.exists()}
    assert init([str(folder)]).startswith(f"Wrote {folder / 'field_2.yaml'}")
    assert all(path.read_bytes() == content for path, content in before.items())
    assert len(load_field(folder / "field_2.yaml").survey(["stack1"])) == 80
    with pytest.raises(InputError, match="overwrites nothing"):
        init([str(folder), f"out={folder / 'field.yaml'}"])
    draft = Drafted(folder, tmp_path / "elsewhere" / "f.yaml")
    unused = (
        "cut.sgy noise.bin loop gone.las gamma.las empty.csv report.pdf notes.txt out/net_pay.xyz"
    )
    assert all(draft.why(name) for name in unused.split())
    assert not draft.seismic.horizons and "EDIT" not in draft.text


def test_a_folder_that_cannot_be_written_is_drafted_here(tmp_path, monkeypatch):
    tied_well(tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "access", lambda *_: False)
    init(["data"])
    assert [well.name for well in load_field("field.yaml").wells] == ["A-1"]


def test_a_folder_without_data_is_refused_with_the_reasons(tmp_path):
    text(tmp_path / "logs.zip", "")
    with pytest.raises(InputError, match=r"no well logs or seismic(.|\n)*logs.zip: an archive"):
        init([str(tmp_path)])
    assert not (tmp_path / "field.yaml").exists()


def test_the_command_needs_neither_torch_nor_hydra(demo, tmp_path):
    shutil.copytree(demo, tmp_path / "demo")
    code = (
        "import sys; from rockcast.cli.main import main\n"
        "assert main(['init', 'demo']) == 0 and not {'torch', 'hydra'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
