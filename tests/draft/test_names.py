"""What names and text headers say, and text that stays text."""

from pathlib import Path

import pytest
import yaml
from hypothesis import example, given
from hypothesis import strategies as st

from rockcast.draft import naming, roles
from rockcast.draft.entries import Entry, lines
from rockcast.field.spec.field import read_field_file


@pytest.mark.parametrize(
    ("name", "angles"),
    [
        ("near_05-15.sgy", (5, 15)),
        ("PSTM_2019_far_30_42_v2.segy", (30, 42)),
        ("stack_10to20deg.sgy", (10, 20)),
        ("ST0202_angle_stack_12.5-22.5.sgy", (12.5, 22.5)),
        ("Mid(15-25).sgy", (15, 25)),
        ("AngleStack_18.sgy", (18, 18)),
        ("stk_30deg.sgy", (30, 30)),
        ("A20-30.sgy", (20, 30)),
        ("survey_0-12.sgy", (0, 12)),
        ("15-9_near_6-18.sgy", (6, 18)),
        ("angles 24-36/final.sgy", (24, 36)),
        ("near_2021-03-12.sgy", None),
        ("near_12.03.2021.sgy", None),
        ("near_v12.sgy", None),
        ("far_2019.sgy", None),
        ("angle_2.sgy", None),
        ("near_offsets_200-1200.sgy", None),
        ("block_15-9_near.sgy", None),
        ("volve10r12-full-twt-arb.sgy", None),
    ],
)
def test_angles_in_a_name(name, angles):
    assert roles.angles_in_name(Path(name)) == angles


@pytest.mark.parametrize(
    ("header", "word", "angles"),
    [
        (["C 3 NEAR ANGLE STACK 5-18 DEG"], "near", (5, 18)),
        (["C12 ANGLE RANGE: 24 TO 36"], None, (24, 36)),
        (["C 5 INCIDENCE ANGLES 10° - 20°", "C 6 OUTER MUTE 45 DEG"], "mid", (10, 20)),
        (["C 9 ANGLE STACKS: NEAR 4-14, MID 14-24, FAR 24-34, ULTRA FAR 34-44"], "far", (24, 34)),
        (["C20 NEAR 4-14 DEG", "C21 FAR 24-34 DEG"], "far", (24, 34)),
        (["C20 NEAR 4-14 DEG", "C21 FAR 24-34 DEG"], None, None),
        (["C20 NEAR STACK 4-14 DEG"], "far", None),
        (["C 7 MIGRATION DIP ANGLE 0-60 DEG", "C 8 ANGLE BYTES 37-40"], "near", None),
        (["C 8 STACK, PHASE ROTATED 30 DEG"], "near", None),
    ],
)
def test_angles_in_a_text_header(header, word, angles):
    assert roles.angles_in_header(header, word) == angles


@pytest.mark.parametrize(
    ("name", "role"),
    [
        ("FinalNearStack", "near"),
        ("ufar", "ultra far"),
        ("Farsund_full", "full"),
        ("midland", None),
        ("inv_AI_2019", "p_impedance"),
        ("Shear Impedance", "s_impedance"),
        ("s_impedance", "s_impedance"),
        ("VpVs", "vp_vs"),
        ("Vint", "velocity"),
        ("far_coherence", "other"),
    ],
)
def test_what_a_cube_is_called(name, role):
    assert roles.named(name) == role


@pytest.mark.parametrize(
    ("one", "two", "same"),
    [
        ("NO_15/9-19_A", "19A", True),
        ("15/9-F-15 B", "f15b", True),
        ("Well 0012", "12", True),
        ("15/9-F-15", "F-15B", False),
        ("55_33-A-1", "55_33-1", False),
        ("A-1", "A-11", False),
        ("1-11", "11-1", False),
        ("15/9-1", "16/9-1", False),
        ("North A-1", "A-1", False),
    ],
)
def test_names_of_one_well(one, two, same):
    assert naming.same(one, two) == naming.same(two, one) == same


@given(st.text(st.characters(exclude_categories=["Cs"]), min_size=1), st.text())
@example("0012", "a\nwells: []")
@example("NO", "\u2028x")
@example("1e3", "")
@example("null", "")
@example("a: b #c", "")
@example("Ａ\xa0−1", "")
def test_any_name_and_remark_come_back_as_written(tmp_path_factory, name, remark):
    name = name.strip() or "~"
    well = [Entry("name", name, guess=remark), Entry("logs", [Path("~a, b.las")])]
    text = "\n".join(lines([Entry("wells", under=[Entry("-", under=well)])]))
    assert yaml.safe_load(text) == {"wells": [{"name": name, "logs": ["./~a, b.las"]}]}
    (path := tmp_path_factory.mktemp("yaml") / "f.yaml").write_text(text, "utf-8")
    (read,) = read_field_file(path).wells
    assert (read.name, read.logs) == (name, (path.parent / "~a, b.las",))
