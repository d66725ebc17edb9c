import subprocess
import sys
from dataclasses import fields

import pytest

from rockcast.cli.config import configure
from rockcast.cli.words import split
from rockcast.config import Settings
from rockcast.errors import InputError
from rockcast.methods.registry import METHODS, fit_function, target_name
from tests.conftest import ROOT


def test_the_defaults_of_an_inversion_are_those_in_conf():
    config = configure()
    for name in {entry.name for entry in fields(Settings)} - {"rock"}:
        assert getattr(config, name) == getattr(Settings(), name)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("prior.clay=[0.6,0.2]", "low, high"),
        ("prior.sand_porosity=[0,35]", "from 0 to 0.6"),
        ("noise.vp=6", "6 % is 0.06"),
        ("noise.vpp=0.1", "Did you mean 'vp'"),
        ("+rock.fitt=true", "Did you mean 'fit'"),
        ("~rock.fit=true", "rock.fit is missing"),
        ("format=sgy", "Did you mean 'segy'"),
        ("inputs=[vp,vp]", "twice"),
        ("executor.workers=0", "1 or more"),
        ("overwrite=1", "true or false"),
    ],
)
def test_a_bad_setting_is_named(word, message):
    with pytest.raises(InputError, match=message):
        configure(*split([word])[1])


def test_every_method_in_conf_is_in_the_registry():
    for path in (ROOT / "conf" / "method").glob("*.yaml"):
        target = configure(f"method={path.stem}").method["_target_"]
        assert target_name(target) in METHODS and callable(fit_function(target))


def test_applying_a_checkpoint_imports_neither_lightning_nor_hydra():
    code = (
        "import sys, pathlib, rockcast, rockcast.workflow.steps, rockcast.report.page\n"
        "for path in pathlib.Path(sys.argv[1]).glob('*/*.ckpt'): rockcast.load(path)\n"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", code, ROOT / "tests" / "stored"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "rockcast.methods.trace_mdn.model" in loaded
    assert not {"lightning", "hydra"} & set(loaded)
