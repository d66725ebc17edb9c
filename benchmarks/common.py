"""What the benchmarks share: whole processes timed, fields opened, and figures beside targets."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from rockcast.cli.config import configure
from rockcast.cli.words import split
from rockcast.experiments.data import data_folder
from rockcast.methods.base import Method
from rockcast.methods.study import Study
from rockcast.posterior.scores import Result
from rockcast.workflow.evaluate import assess
from rockcast.workflow.job import open_study, settle

ROOT = Path(__file__).parents[1]
RELEASE = "b0c18be"
REFERENCE = ROOT / "checkpoints" / "reference.ckpt"

# A child's peak memory starts at its parent's, so a small process stands between.
_WATCH = """import resource, subprocess, sys
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)"""


def release(folder: Path) -> Path:
    """The checkout of release 0.1.0, which is exported from git into `folder` once."""
    if not (root := folder / "release").exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = folder / "release.tar"
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(root, filter="data")
    return root


def command(*words: object) -> list[str]:
    return [sys.executable, "-m", "rockcast", *map(str, words)]


def timed(words: list[str], **options: object) -> tuple[float, float]:
    """Seconds and peak memory in MB of a whole process."""
    os.sync()
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _WATCH, *words], check=True, stdout=subprocess.PIPE, **options
    )
    return time.perf_counter() - start, int(done.stdout) / (
        1e6 if sys.platform == "darwin" else 1e3
    )


class Run(NamedTuple):
    """A whole process: its seconds, those spent on `blocks`, and its MB."""

    seconds: float
    blocks: float
    memory: float


@dataclass(frozen=True)
class Code:
    """The rockcast of the checkout `root`, with its results and compiled code in `folder`."""

    folder: Path
    root: Path = ROOT

    @property
    def out(self) -> Path:
        return self.folder / "out"

    def run(self, *words: object) -> Run:
        """A command line, whose results replace the last one's."""
        shutil.rmtree(self.out, ignore_errors=True)
        self.folder.mkdir(parents=True, exist_ok=True)
        path, watch = self.folder / "notes.json", ROOT / "benchmarks/timing/stopwatch.py"
        own = {"PYTHONPATH": str(self.root / "src"), "NUMBA_CACHE_DIR": str(self.folder / "numba")}
        own["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
        line = [sys.executable, *map(str, (watch, path, *words)), f"out={self.out}"]
        with (self.folder / "errors.txt").open("w+") as errors:
            try:
                seconds, memory = timed(line, env=os.environ | own, stderr=errors)
            except subprocess.CalledProcessError:
                errors.seek(0)
                sys.exit(f"{' '.join(line)} failed:\n{errors.read()[-3000:]}")
        notes = json.loads(path.read_text())
        assert Path(notes["source"]).is_relative_to(self.root), notes["source"]
        return Run(seconds, notes["blocks"], memory)


def best_of(run: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


def study(folder: Path | str, *words: object) -> Study:
    """For a command line's words. An experiment builds its field in `folder`."""
    config = settle(configure(*split([*map(str, words), f"out={folder}"])[1]))
    return open_study(replace(config, out=None))


def example(name: str) -> Path:
    """A committed field file for the public data."""
    os.environ["ROCKCAST_DATA"] = str(data_folder())
    return ROOT / "examples" / f"{name}.yaml"


def settings(method: str, *words: str) -> dict:
    return configure(f"method={method}", *words).method


def fit(opened: Study, method: str, *words: str) -> Method:
    return opened.fit(settings(method, *words))


def compare(opened: Study, methods: list[str], keys: tuple[str, ...]) -> dict[str, Result]:
    """Score `methods` as `evaluate` does, and print those `keys` for each target."""
    results = {}
    for name in methods:
        result = results[name] = assess(opened, settings(name))
        cells = [
            f"{target} " + " ".join("-" if s[key] is None else f"{s[key]:.4g}" for key in keys)
            for target, s in result.scores().items()
        ]
        about = f"{name} ({result.basis}, fit {result.fit_seconds:.0f} s)"
        print(f"  {about:52} {' | '.join(cells)}", flush=True)
    return results


def check(what: str, value: float, least: float | None = None, most: float | None = None) -> None:
    """Print a figure beside its target."""
    met = (least is None or value >= least) and (most is None or value <= most)
    limits = [f"{sign} {end:g}" for sign, end in (("≥", least), ("≤", most)) if end is not None]
    verdict = f"{'met' if met else 'MISSED'}: {', '.join(limits)}" if limits else ""
    print(f"{what:<68}{value:>10.4g}  {verdict}", flush=True)
