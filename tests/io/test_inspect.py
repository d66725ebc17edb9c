import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from rockcast.cli.inspect import inspect
from rockcast.errors import InputError
from rockcast.io.inspect import KINDS, detect, summarise

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("0 0 0\n500 5 40\n1000 20 45", "deviation"),
        ("1 1 100\n1 2 101\n2 1 102\n2 2 103", "horizon"),
        ("6e5 6e6 -30 0\n6e5 6e6 1500 1530", "deviation"),
        ("X Y Z\n6e5 6e6 2000\n6.1e5 6e6 2010\n6.2e5 6e6 2020", "horizon"),
        ("X Y TWT AI\n6e5 6e6 2000 6000\n6.1e5 6e6 2010 6100", "horizon"),
        ("MD INC AZI TVD VS\n0 0 0 0 0\n900 20 40 880 150", "deviation"),
        ("X Y Z\n6e5 6e6 200\n6.1e5 6e6 1010\n6.2e5 6e6 2020", "horizon"),
        ("30 0\n553 0.54\n1200 1.1", "checkshots"),
        ("MD TWT VP\n500 400 2500\n1000 800 2500", "checkshots"),
        ("MD TWT VP\n500 400 2500\n500.5 400.4 2500", "logs"),
        ("DEPTH GR\n500 40\n500.5 45", "logs"),
        ("Hugin,3821.5\nSleipner,3900", "tops"),
        ("Well,Formation,Top\nA,Hugin,3821.5\nB,Hugin,3900", "tops"),
    ],
)
def test_kinds_are_told_by_content(tmp_path, text, kind):
    (tmp_path / "a").write_text(text)
    assert summarise(tmp_path / "a")["kind"] == kind


def test_kinds_of_the_public_data(data):
    kinds = {"checkshots": "checkshots", "time_depth": "checkshots", "deviation": "deviation"}
    kinds |= {"tops": "tops", "top_": "horizon", "base_": "horizon", "elastic": "logs"}
    paths = {path: kind for word, kind in kinds.items() for path in data.rglob(f"*{word}*")}
    assert len(paths) > 15
    assert {path: detect(path) for path in paths} == paths


def test_as_overrules_and_is_checked(tmp_path):
    (path := tmp_path / "a").write_text("1 0 40\n500 5 40\n1000 20 45")
    assert json.loads(inspect([str(path), "--json", "--as", "horizon"]))["z"] == [40, 45]
    assert "md_m         1 to 1000" in inspect(["--as=deviation", str(path)])
    with pytest.raises(InputError, match="Did you mean 'horizon'"):
        inspect([str(path), "--as", "horizons"])
    with pytest.raises(InputError, match="takes one file"):
        inspect([str(path), "--as"])


@pytest.mark.parametrize("seed", range(3))
def test_any_file_as_any_kind_is_described_or_refused(tmp_path, seed):
    random = np.random.default_rng(seed)
    for source in sorted(p for p in CASES.glob("*/*") if p.suffix != ".sgy"):
        lines = source.read_text().splitlines()[: random.integers(1, 40)]
        if seed:
            at = random.integers(len(lines))
            lines[at] = lines[at][: random.integers(20)]
        (tmp_path / "a").write_text("\n".join(lines))
        for kind in (None, *KINDS[1:-1]):
            try:
                json.dumps(summarise(tmp_path / "a", kind), allow_nan=False)
            except InputError as error:
                assert str(tmp_path / "a") in str(error)


def test_nothing_heavy_is_imported():
    names = [
        "horizon_formats/hz_zmap.dat",
        "logs_rms_well/well.rmswell",
        "segy_float_headers/ip.sgy",
    ]
    code = (
        "import sys; from rockcast.cli.inspect import inspect\n"
        "for path in sys.argv[1:]: inspect([path])\n"
        "assert not {'torch', 'hydra', 'scipy', 'openpyxl'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code, *(CASES / name for name in names)], check=True)
