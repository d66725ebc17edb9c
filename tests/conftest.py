import os
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).parents[1]

# Tests run in parallel processes, where more threads only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The public data folder."""
    folder = Path(os.environ.get("ROCKCAST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no public data in {folder}: set ROCKCAST_DATA")
    return folder.resolve()


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder of the demo field, which no test may change."""
    from rockcast.experiments.demo import build

    return build(tmp_path_factory.mktemp("demo"), 0).parent


@pytest.fixture
def example(data, monkeypatch):
    """The path of a committed field file for the public data."""
    monkeypatch.setenv("ROCKCAST_DATA", str(data))
    return lambda name: ROOT / "examples" / f"{name}.yaml"
