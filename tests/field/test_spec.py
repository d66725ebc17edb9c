import dataclasses
import re
from pathlib import Path

import pytest

from rockcast.errors import InputError
from rockcast.field.spec import field as spec
from rockcast.field.spec import seismic as seismic_spec
from rockcast.field.spec.field import read_field_file
from rockcast.io import source
from rockcast.io.wells import paths as well_paths

WELL = "wells: [{name: A, logs: a.las, %s}]"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "field.yaml").write_text(text, encoding=encoding)
        return read_field_file(tmp_path / "field.yaml")

    return read


@pytest.mark.parametrize("name", ["0012", "NO", "1.10", "1e3", "2020-01-02", "12:30", "Brønn"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_names_stay_text(read, name, encoding):
    assert read(f"wells:\n- name: {name}\n  logs: a.las", encoding).wells[0].name == name


def test_short_and_long_forms(read, tmp_path):
    found = read(
        """
        wells:
          - &first {name: A, logs: logs\\a.las, checkshots: c.txt, curves: {clay: null}}
          - {<<: *first, name: B, checkshots: {path: c.txt, time: OWT}}
        seismic:
          attributes: {p_impedance: [a.sgy, {path: b.sgy, null: 1e30, inline_byte: 009}]}
          stacks: [{path: near.sgy, angles: [6, 18], wavelet: {ricker: 25}}]
          wavelet: statistical
          background: {cutoff: 6}
          window: [top.txt, base.txt]
        """
    )
    a, b = found.wells
    assert a.logs == b.logs == (tmp_path / "logs/a.las",)
    assert (a.curves, a.checkshots.time, b.checkshots.time) == ({"clay": None}, None, "owt")
    cube = found.seismic.attributes["p_impedance"][1]
    assert (cube.null, cube.inline_byte) == (1e30, 9)
    assert found.seismic.stacks[0].wavelet.ricker == 25
    assert (found.seismic.wavelet, found.seismic.background.cutoff) == ("statistical", 6)
    assert found.seismic.window == (tmp_path / "top.txt", tmp_path / "base.txt")


def test_folder_expands_variables(read, tmp_path, monkeypatch):
    text = "folder: ${WELL_STORE:-data}/x\n" + WELL % ""
    assert read(text).wells[0].logs == (tmp_path / "data/x/a.las",)
    monkeypatch.setenv("WELL_STORE", str(tmp_path / "else"))
    assert read(text).wells[0].logs == (tmp_path / "else/x/a.las",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("upscal: 5", "line 1: unknown key 'upscal'. Did you mean 'upscale'?"),
        (WELL % "intervall: [1, 2]", "Did you mean 'interval'?"),
        (WELL % "curves: {porosty: X}", "Did you mean 'porosity'?"),
        (WELL % "interval: [9, 2]", "smaller value first"),
        (WELL % "interval: 9-12", "needs 2 values"),
        (WELL % "location: {x: 5}", "x and y"),
        (WELL % "datum: .nan", "needs a number"),
        ("wells: [{name: A}]", "add 'logs:'"),
        ("wells: [{name: A, logs: a}, {name: A, logs: b}]", "'A' twice"),
        ("upscale: 5\nupscale: 6", "line 2: 'upscale' is given twice"),
        ("upscale: 5 m", "needs a number, not '5 m'"),
        ("upscale: -1", "from 0 to 500"),
        ("noise: {p_impedance: 6}", "6 % is 0.06"),
        ("outputs: [P10]", "q10 is the low case"),
        ("pay: {porosity: 10}", "a fraction"),
        ("facies: {sand: {clay: [0.4, 0]}}", "smaller value first"),
        ("seismic: {attributes: {p_impedance: {path: a, unit: x}}}", "Did you mean 'units'?"),
        ("seismic: {background: {p_impedence: a.sgy}}", "Did you mean 'p_impedance'?"),
        ("seismic: {wavelet: rickr}", "Did you mean 'ricker'?"),
        ("seismic: {window: [900, 800]}", "smaller value first"),
        ("folder: ${NO_SUCH_STORE}", "NO_SUCH_STORE is not set"),
        ("wells:\n\t- name: A", "line 2: is not valid YAML"),
        ("- a\n- b", "is not a field file"),
        ("wells: &a [*a]", "needs keys and values"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(InputError, match=r"field\.yaml.*" + re.escape(message)):
        read(text)


def test_every_key_is_documented():
    page = (Path(__file__).parents[2] / "docs/field-file.md").read_text(encoding="utf-8")
    records = [*vars(spec).values(), *vars(seismic_spec).values()]
    records += [source.Source, well_paths.CheckshotFile, well_paths.DeviationFile]
    keys = {f.name for r in records if dataclasses.is_dataclass(r) for f in dataclasses.fields(r)}
    assert [key for key in keys if not re.search(rf"[`{{ ]{key}[`:]", page)] == []
