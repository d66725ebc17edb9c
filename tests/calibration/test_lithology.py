import csv
from itertools import combinations

import numpy as np
import pytest

from rockcast.calibration.lithology import classify, complete, of_well
from rockcast.field.field import load_field
from rockcast.io.wells.write import write_csv
from rockcast.names import LITHOLOGIES

NAMES = ("porosity", "clay", "water_saturation", "vp", "vs", "density")
ROCKS = {
    "shale": (0.08, 0.7, 1, 3200, 1600, 2.5),
    "sand": (0.25, 0.1, 1, 3300, 1850, 2.245),
    "gas sand": (0.33, 0.05, 0.1, 2200, 1450, 1.87),
    "carbonate": (0.06, 0.05, 1, 5000, 2680, 2.61),
    "oil chalk": (0.34, 0.03, 0.2, 2950, 1620, 2.07),
    "coal": (0.02, 0.4, 1, 2400, 1100, 1.45),
    "organic_shale": (0.1, 0.85, 1, 2600, 1350, 2.22),
    "cemented": (0.04, 0.08, 1, 5200, 3000, 2.62),
}


def logs(*beds):
    rows = np.array([ROCKS[name] for name, metres in beds for _ in range(metres)], float)
    return dict(zip(NAMES, rows.T, strict=True)), np.arange(len(rows), dtype=float)


@pytest.mark.parametrize(
    ("bed", "metres", "around", "expected"),
    [
        ("carbonate", 60, "shale", "carbonate"),
        ("oil chalk", 60, "shale", "carbonate"),
        ("coal", 4, "shale", "coal"),
        ("organic_shale", 30, "shale", "organic_shale"),
        ("cemented", 2, "sand", "cemented"),
        ("gas sand", 10, "shale", "sand"),
        ("sand", 60, "shale", "sand"),
    ],
)
def test_each_rock_is_found_and_its_neighbours_are_left_alone(bed, metres, around, expected):
    labels = classify(*logs((around, 100), (bed, metres), (around, 100)))
    assert LITHOLOGIES[labels[100 + metres // 2]] == expected
    assert {LITHOLOGIES[k] for k in np.r_[labels[:100], labels[-100:]]} == {around}


def test_any_two_curves_will_do_and_uninterpreted_rock_is_never_pay():
    curves, metres = logs(("shale", 80), ("carbonate", 60), ("gas sand", 20), ("shale", 80))
    for pair in combinations(NAMES, 2):
        assert (classify({name: curves[name] for name in pair}, metres) >= 0).all()
    elastic = {name: curves[name] for name in NAMES[3:]}
    labels = classify(elastic, metres)
    assert [LITHOLOGIES[k] for k in labels[[110, 150]]] == ["carbonate", "unquantified"]
    rocks = complete(elastic, labels)
    assert (rocks[:, 2] == 1).all() and rocks[110, 0] == pytest.approx(0.06, abs=0.005)


def test_a_facies_curve_overrules_the_logs(tmp_path):
    curves, depth = logs(("shale", 30), ("sand", 30))
    codes = np.where(depth < 30, 1.0, 7.0)
    write_csv(tmp_path / "w.csv", {"depth": 2000 + depth, **curves, "FACIES": codes})
    (tmp_path / "f.yaml").write_text("lithologies: {7: carbonate}\nwells: [{name: A, logs: w.csv}]")
    labels = of_well(load_field(tmp_path / "f.yaml").wells[0], 2)
    assert [LITHOLOGIES[k] for k in labels[[10, 50]]] == ["shale", "carbonate"]


def test_volves_chalk_and_source_rock_lie_between_equinors_picks(data, tmp_path):
    with (data / "volve" / "tops.csv").open() as stream:
        tops = {r["surface"]: float(r["md"]) for r in csv.DictReader(stream) if r["well"] == "F-15"}
    (tmp_path / "f.yaml").write_text(f"wells: [{{name: A, logs: '{data}/volve/F-15/logs.las'}}]")
    well = load_field(tmp_path / "f.yaml").wells[0]
    labels = of_well(well, 5)

    def share(kind, top, base):
        rows = (well.depth > tops[top]) & (well.depth < tops[base])
        return np.mean(labels[rows] == LITHOLOGIES.index(kind))

    assert share("carbonate", "Ekofisk Fm. Top", "Hod Fm. Top") > 0.9
    assert share("organic_shale", "Draupne Fm. Top", "Heather Fm. Top") > 0.5
    assert share("carbonate", "Heather Fm. Top", "Hugin Fm. VOLVE Base") < 0.05
