from pathlib import Path

import numpy as np
import pytest

from rockcast.errors import InputError
from rockcast.field.field import load_field

EXAMPLES = Path(__file__).parents[2] / "examples"
WELLS = "wells: [{name: A, logs: a.csv}, {name: B, logs: a.csv}]\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "a.csv").write_text("DEPTH (m),AI,PHIE,VSH,VCL\n1,6000,0.2,0.1,0.3\n")

    def load(text):
        (tmp_path / "field.yaml").write_text(text)
        return load_field(tmp_path / "field.yaml")

    return load


@pytest.fixture
def example(data, monkeypatch):
    monkeypatch.setenv("ROCKCAST_DATA", str(data))
    return lambda name: load_field(EXAMPLES / f"{name}.yaml")


def test_sources_and_leaving_a_well_out(load):
    field = load(
        WELLS + "targets: porosity\ntruth: {clay: t.sgy}\nseismic:\n"
        "  attributes: {p_impedance: [a.sgy, b.sgy]}\n  background: {vp: v.sgy}\n"
        "  stacks: [{path: n.sgy, angles: [0, 10]}]\n  monitor: {gathers: g.sgy}"
    )
    names = "p_impedance p_impedance#2 stack1 monitor_gathers background_vp truth_clay"
    assert list(field.sources()) == names.split()
    assert (field.inputs, field.has_stacks) == (("p_impedance",), True)
    blind = field.without("A")
    assert [well.name for well in (*blind.wells, *blind.spec.wells)] == ["B", "B"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WELLS, "Well A: .*VSH and VCL"),
        (WELLS + "targets: water_saturation", "no well has it"),
        ("targets: porosity\nwells: [{name: A, logs: a.csv, interval: [5, 6]}]", "span 1 to 1 m"),
        ("wells: [{name: A, logs: a.cvs}]", "no such file. Did you mean 'a.csv'"),
        (WELLS + "folder: gone", "gone does not exist"),
        ("upscale: 5", "no wells and no seismic"),
    ],
)
def test_refusals(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_volve_example(example):
    field = example("volve_wells")
    assert field.targets == ("porosity", "clay", "water_saturation")
    for well, span in zip(field.wells, [(3767, 3966), (3429, 3640), (3575, 3720)], strict=True):
        samples = well.samples(field.upscale)
        assert samples["depth"][[0, -1]] == pytest.approx(span, abs=0.16)
        live = np.isfinite(samples["porosity"] + samples["p_impedance"])
        assert live.mean() > 0.9
        assert np.corrcoef(samples["porosity"][live], samples["p_impedance"][live])[0, 1] < -0.6
    assert [well.name for well in example("volve_f1a").wells] == [field.wells[1].name]


def test_f3_example(example):
    field = example("f3")
    assert (field.targets, field.inputs, len(field.wells)) == (("porosity",), ("p_impedance",), 4)
    assert field.wells[0].checkshots().time[1] == 544
    survey = field.survey(field.inputs)
    assert survey.time[0] == 408
    assert 3000 < np.nanmedian(survey.read(slice(0, 50))["p_impedance"]) < 6000
