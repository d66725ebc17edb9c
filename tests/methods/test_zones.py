"""Zones, lithologies and compaction, from the field file to the posterior."""

from dataclasses import replace

import numpy as np
import pytest
import torch
import yaml

import rockcast
from rockcast.calibration.file import read_calibration
from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.field.field import load_field
from rockcast.field.zones import Zones, zone_of_rows
from rockcast.io.wells.write import write_csv
from rockcast.methods.store import save_method
from rockcast.methods.zoned import at_logs
from rockcast.physics.rock import Rock
from rockcast.seismic.zoning import with_horizons
from rockcast.simulate.setup import set_up
from tests.helpers import study_for

TOPS = {"Soft": 2060, "Seal": 2120, "Reservoir": 2180}
PAY = {"porosity": (0.15, 1), "water_saturation": (0, 0.5)}
QUICK = "rock=stiff_sand", "method.steps=250", "method.kernels=4", "method.draws=20000"


def field(folder, chalk_field=False, gradient=0.0, **keys):
    """Three wells through chalk, uninterpreted rock just like pay, shale, then oil over water."""
    random, depth, wells = np.random.default_rng(0), np.arange(2000.0, 2260), []
    zone = np.digitize(depth, list(TOPS.values()))
    for i in range(3):
        noise, down = random.standard_normal((5, len(depth))), 300 * i * (gradient > 0)
        porosity = np.array([0.06, 0.25, 0.08, 0.25])[zone] + 0.015 * noise[0]
        porosity += chalk_field * (zone == 3) * 0.1 * np.sin(depth / 4)
        clay = (np.array([0.06, 0.08, 0.95, 0.08])[zone] + 0.06 * noise[1]).clip(0.01, 1)
        water = np.where((zone == 1) | ((zone == 3) & (depth < 2220)), 0.2, 1.0)
        rocks = np.stack([porosity.clip(0.01), clay, water])
        lime, sand = (np.stack(Rock(name)(*rocks)) for name in ("carbonate", "stiff_sand"))
        elastic = np.where((zone == 0) | (chalk_field & (zone != 2)), lime, sand)
        elastic *= np.exp(np.array([[0.015], [0.02], [0.004]]) * noise[2:])
        elastic[:2] *= np.exp(gradient * (depth + down - 2430) / 1000)
        rocks[:, zone < 2] = np.nan
        names = "porosity", "clay", "water_saturation", "vp", "vs", "density"
        curves = dict(zip(names, [*rocks, *elastic], strict=True))
        write_csv(folder / f"{i}.csv", {"depth": depth + down, **curves})
        tops = {name: top + down for name, top in TOPS.items()}
        wells.append({"name": f"W{i}", "logs": f"{i}.csv", "datum": 0, "tops": tops})
    (folder / "f.yaml").write_text(yaml.safe_dump({"wells": wells, **keys}))
    return folder / "f.yaml"


def fitted(study, name):
    words = [w for w in QUICK[1:] if ("draws" in w) == (name == "monte_carlo") and name != "prior"]
    return study.fit(study_for(None, f"method={name}", *words).config.method)


def inverted(method, study):
    well = study.field.wells[0]
    values = torch.tensor(np.stack([well.samples()[name] for name in method.inputs], -1)).float()
    return at_logs(method, values, well, study.field), method.at(values)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return study_for(field(tmp_path_factory.mktemp("zones")), QUICK[0])


@pytest.mark.parametrize("name", ["mdn", "monte_carlo"])
def test_the_zone_tells_pay_from_uninterpreted_rock_just_like_it(study, name, tmp_path):
    save_method(fitted(study, name), tmp_path / "model.ckpt")
    method = rockcast.load(tmp_path / "model.ckpt")
    zoned, marginal = inverted(method, study)
    pay, anywhere = zoned.probability(PAY).numpy(), marginal.probability(PAY).numpy()
    assert pay[60:120].mean() < 0.1 and pay[180:220].mean() > 0.6
    assert 0.1 < anywhere[60:120].mean() < 0.6
    assert anywhere[60:120].mean() == pytest.approx(anywhere[180:220].mean(), abs=0.08)
    assert anywhere[:60].max() < 0.02
    assert 1 - zoned.cdf(torch.tensor(1 - 1e-5))[120:180, 1].mean().item() == pytest.approx(
        0.2, abs=0.1
    )
    if name == "mdn":
        found = [method.lithologies[k] for k in zoned.lithology[[30, 90, 150, 200]].argmax(-1)]
        assert found == ["carbonate", "unquantified", "shale", "sand"]


def test_the_prior_is_each_zones_own_shrunk_towards_the_fields(study):
    zoned, marginal = inverted(fitted(study, "prior"), study)
    seal, reservoir = zoned.mean()[[150, 200], 1]
    assert 0.75 < seal < 0.93 and 0.09 < reservoir < 0.25
    assert reservoir < marginal.mean()[0, 1] < seal
    assert zoned.cdf(zoned.quantile(0.3))[:, 0].numpy() == pytest.approx(0.3, abs=0.01)


def test_the_users_word_on_fluids_and_rock_holds(tmp_path):
    zones = {
        "cap": {"hydrocarbon": False},
        "soft": {"hydrocarbon": False, "rock": "nur"},
        "oil": {"top": "RESERVOIR", "contact": {"depth": 2240, "std": 3}},
    }
    study = study_for(field(tmp_path, zones=zones), QUICK[0])
    assert study.setup.zones.names == ("cap", "soft", "Seal", "oil")
    assert [u.model.rock.model for u in study.setup.simulator.geology.units if u.zone == 1] == [
        "nur"
    ]
    pay = inverted(fitted(study, "prior"), study)[0].probability(PAY).numpy()
    assert pay[:120].max() == pay[247:].max() == 0
    assert pay[230] > 0.7 and pay[240] == pytest.approx(pay[230] / 2, abs=0.05)
    assert (
        inverted(fitted(study, "mdn"), study)[0].probability(PAY)[np.r_[:120, 247:260]].max() < 1e-6
    )


def test_a_carbonate_field_gets_the_carbonate_model_and_its_file_reads_back(tmp_path):
    setup = study_for(field(tmp_path, chalk_field=True)).setup
    assert (setup.rock.model, setup.calibration.units[0].lithology) == ("carbonate", "carbonate")
    assert setup.rock.parameters["aspect_ratio"] == pytest.approx(0.15, abs=0.01)
    assert setup.calibration.compaction is None
    setup.calibration.write(tmp_path / "c.yaml")
    assert read_calibration(tmp_path / "c.yaml") == setup.calibration


def test_compaction_is_found_and_simulated_at_a_samples_depth(tmp_path):
    study = study_for(field(tmp_path, gradient=0.25), QUICK[0])
    trend = study.setup.calibration.compaction
    assert [*trend.sand[:2], *trend.shale[:2]] == pytest.approx([0.25] * 4, abs=0.03)
    placed, anywhere = inverted(fitted(study, "monte_carlo"), study)
    truth = study.field.wells[0].curves["porosity"][180:]
    near, far = (np.abs(p.mean()[180:, 0].numpy() - truth).mean() for p in (placed, anywhere))
    assert near < 0.7 * far


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        ({"a": {"top": "Resevoir"}}, "Did you mean 'Reservoir'"),
        ({"Resevoir": {"hydrocarbon": False}}, "add top: reservoir"),
        ({"a": {"top": "Seal"}, "b": {"top": "seal"}}, "same zone"),
        ({"a": {"contact": {"depth": -2240}}}, "positive down"),
        ({"a": {"contact": {"depth": 2240, "time": 2000}}}, "either depth"),
        ({"a": {"contact": {"depth": 2240}, "hydrocarbon": False}}, "has no contact"),
        ({"a": {"rock": "carbonat"}}, "Did you mean 'carbonate'"),
    ],
)
def test_bad_zones_are_explained(tmp_path, zones, message):
    with pytest.raises(InputError, match=message):
        Zones.of(load_field(field(tmp_path, zones=zones)))


@pytest.mark.parametrize("seed", range(6))
def test_wells_with_any_curves_and_tops_calibrate_and_simulate(study, seed):
    random, wells = np.random.default_rng(seed), []
    for i, well in enumerate(study.field.wells[: 1 + seed % 3]):
        needed = () if i else ("vp", random.choice(["porosity", "clay"]))
        kept = {k: v for k, v in well.curves.items() if k in needed or random.random() < 0.4}
        tops = {name: top for name, top in well.tops.items() if random.random() < 0.7}
        wells.append(replace(well, curves=kept, spec=replace(well.spec, tops=tops)))
    simulator = set_up(replace(study.field, wells=tuple(wells)), study.config).simulator
    generator = torch.Generator().manual_seed(seed)
    drawn = simulator.draw_at(simulator.geology.places.draw(2000, generator), generator)
    assert ((drawn.rocks >= 0) & (drawn.rocks <= 1)).all() and drawn.logs.isfinite().all()
    assert 3000 < drawn.logs[:, 0].exp().median() < 5500


def test_tops_are_ordered_by_all_wells_and_missing_ones_pinch_out(study):
    tops = [{"B": 2100, "D": 2200}, {"c": 2050, "b": 2010, "A": 2005}, {"C": 2100, "D": 2150}]
    pairs = zip(study.field.wells, tops, strict=True)
    wells = tuple(replace(well, spec=replace(well.spec, tops=own)) for well, own in pairs)
    surfaces = Zones.of(replace(study.field, wells=wells)).surfaces
    assert surfaces == ("A", "B", "c", "D")
    assert zone_of_rows(wells[0], surfaces)[[50, 150, 250]].tolist() == [1, 2, 4]
    assert set(zone_of_rows(study.field.wells[0], surfaces)) == {-1}


def test_cubes_and_wells_are_zoned_by_the_horizons(demo, tmp_path):
    text = (demo / "field.yaml").read_text()
    spec = yaml.safe_load(text) | {"folder": str(demo), "zones": {"above": {"hydrocarbon": False}}}
    (tmp_path / "f.yaml").write_text(yaml.safe_dump(spec))
    study = study_for(tmp_path / "f.yaml", "rock.fit=false", "method=prior")
    method, survey = study.fit(), study.field.survey(study.field.inputs)
    block = Block.read(survey, slice(1200, 1260))
    below = block.time - survey.horizon(study.field.spec.seismic.horizons[0])[1200:1260, None]
    pay = method.predict(block).probability(PAY).numpy()
    assert np.nanmax(pay[below < -6]) == 0 < np.nanmin(pay[(below > -6) & (below < 0)])
    assert np.nanmean(pay[(below > 6) & (below < 100)]) > 2 * np.nanmean(
        pay[(below > -6) & (below < 0)]
    )
    assert not method.zones(replace(block, x=block.x + 5000)).any()
    assert not method.zones(replace(block, inline=block.inline + 500)).any()
    for well in study.field.wells:
        zone = zone_of_rows(with_horizons(well, study.field), study.setup.zones.surfaces)
        assert set(zone[well.curves["water_saturation"] < 0.5]) == {1}
        assert set(zone) == {0, 1, 2}
