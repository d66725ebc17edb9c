"""Whole commands against release 0.1.0, which is exported from git and run beside them. Synthetic.

Give rows to run only those. At full size it needs 21 GB of disk in --folder, and an idle machine.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cached_property
from pathlib import Path

import numpy as np
import torch
import yaml

import rockcast
from benchmarks.common import REFERENCE, Code, Run, best_of, check, release
from benchmarks.cubes import SIX_OUTPUTS, check_table, copy
from benchmarks.timing import host
from data_gen import benchmark_cubes as cubes
from rockcast.field.field import load_field
from rockcast.io.segy.write import write_segy
from rockcast.methods.study import STEPS_WITH_WELLS

ROWS = ("first", "stacks", "demo", "trace", "trace_mean", "three", "six", "default", "host")
_STACK_SAMPLES, _THREE_SAMPLES = 14_000_000, 50_000_000
_MOST_MEMORY = 600  # MB

# For the release to run, so that both can read the model.
_TRAIN_THREE = """import pathlib, sys
from benchmarks.cubes import cubes, save_method, study, train_network
model, steps = pathlib.Path(sys.argv[1]), sys.argv[2]
opened = study(model.parent, "experiment=reference", f"method.steps={steps}")
shape = {k: v for k, v in opened.config["method"].items() if k not in ("name", "_target_")}
simulator = cubes.simulator((*cubes.IMPEDANCES, "density"))
save_method(train_network(opened, simulator, **shape), model)"""


class Bench:
    """All work is `size` of the full. The release does `share` of that; the rest is estimated."""

    def __init__(self, folder: Path, size: float, share: float) -> None:
        self.folder, self.size, self.share = folder, size, share
        self.old, self.new = Code(folder / "old", release(folder)), Code(folder / "new")
        self.models: dict[Code, Path] = {}
        square = torch.randn(2048, 2048)
        self.flops = 2 * len(square) ** 3 / best_of(lambda: square @ square)
        check("Matrix multiplication in float32, GFLOP/s", self.flops / 1e9)

    def first(self) -> None:
        """What a first use adds. It also warms both for the other rows, so it always runs."""
        field = cubes.build(self.folder / "small", 600_000)
        words = "invert", field, f"checkpoint={REFERENCE}", "outputs=[mean,std,map,q50]"
        for code, name in (self.old, "the release"), (self.new, "now"):
            cold, warm = (code.run(*words).seconds for _ in range(2))
            check(f"Compiling at the first use, s: {name}", cold - warm)

    def stacks(self) -> None:
        self._training("`run` on the demo's stacks", "trace_mdn", 2.5, "run", self.demo_stacks)

    def demo(self) -> None:
        self._training("The demo", "mdn", 2, "demo")

    def trace(self) -> None:
        self._traces("`trace_mdn`, default outputs and pay", 4, pay=True)

    def trace_mean(self) -> None:
        self._traces("`trace_mdn`, mean and std", 3, "outputs=[mean,std]", pay=False)

    def three(self) -> None:
        inputs, model = (*cubes.IMPEDANCES, "density"), self.folder / "three.ckpt"
        line = [sys.executable, "-c", _TRAIN_THREE, model, str(max(round(2500 * self.size), 300))]
        path = {"PYTHONPATH": str(self.old.root / "src")}
        subprocess.run(line, cwd=self.old.root, env=os.environ | path, check=True)
        small = cubes.build(self.folder / "small", 600_000, inputs)
        for code in (self.old, self.new):  # each compiles for three inputs
            code.run("invert", small, f"checkpoint={model}", "outputs=[mean]")
        old, new, field = self._attributes(_THREE_SAMPLES, inputs, model)
        self._rates("Three attributes, five statistics", old, new, field, model, 3)
        check_table(field, model, self.new.out)

    def six(self) -> None:
        self._paper("The paper's cube, six outputs", 1.2, *SIX_OUTPUTS)

    def default(self) -> None:
        self._paper("The paper's cube, default outputs", 1.3)

    def host(self) -> None:
        field = self._stack_field(1_100_000, pay=True)
        cost = host.cost(self._model(self.new), load_field(field), self.folder / "host")
        check("The host's part of `trace_mdn` on a GPU, µs a sample and core", 1e6 * cost)

    @cached_property
    def demo_stacks(self) -> Path:
        """The release's, which both can read."""
        self.old.run("calibrate", "experiment=demo", "rock.fit=false")
        return shutil.move(self.old.out / "field", self.folder / "demo") / "stacks.yaml"

    def _training(self, what: str, method: str, least: float, *words: object) -> None:
        runs = []
        for code, share in (self.old, self.share), (self.new, 1):
            settings = yaml.safe_load((code.root / f"conf/method/{method}.yaml").read_text())
            steps = settings["steps"] or STEPS_WITH_WELLS
            runs.append(code.run(*words, f"method.steps={round(steps * self.size * share)}"))
            if method == "trace_mdn":
                self.models[code] = Path(shutil.copy(code.out / "model.ckpt", code.folder))
        old = runs[0].seconds + runs[0].steps * (1 / self.share - 1)
        self._compare(what, old, runs[1], least)

    def _model(self, code: Code) -> Path:
        """Each one's own `trace_mdn`: that of the row `stacks`, or else one trained briefly."""
        if code not in self.models:
            code.run("train", self.demo_stacks, "method.steps=100")
            self.models[code] = Path(shutil.copy(code.out / "model.ckpt", code.folder))
        return self.models[code]

    def _stack_field(self, samples: float, pay: bool) -> Path:
        """The demo's traces four times as long, over and over along its inlines."""
        small, folder = load_field(self.demo_stacks), self.folder / "stacks"
        survey, stacks = small.survey(["stack1", "stack2", "stack3"]), []
        rows = np.arange(max(round(samples / (4 * len(survey.time))), 120))
        place = {
            "inline": 1001 + rows // 60,
            "crossline": 2001 + rows % 60,
            "start": survey.time[0],
        }
        for name, given in zip(survey.names, small.spec.seismic.stacks, strict=True):
            cube = np.tile(survey.read(slice(None), [name])[name], 4)[rows % len(survey)]
            write_segy(folder / f"{name}.sgy", cube, interval=4, ibm=True, **place)
            stacks.append({"path": f"{name}.sgy", "angles": list(given.angles)})
        cuts = {"pay": yaml.safe_load(self.demo_stacks.read_text())["pay"]} if pay else {}
        (folder / "field.yaml").write_text(yaml.safe_dump({"seismic": {"stacks": stacks}} | cuts))
        return folder / "field.yaml"

    def _traces(self, what: str, least: float, *words: str, pay: bool) -> None:
        runs = []
        for code, share in (self.old, self.share), (self.new, 1):
            field = self._stack_field(_STACK_SAMPLES * self.size * share, pay)
            runs.append(code.run("invert", field, f"checkpoint={self._model(code)}", *words))
        self._rates(what, *runs, field, self._model(self.new), least)

    def _attributes(
        self, samples: int, inputs: tuple[str, ...], model: Path, *words: str
    ) -> tuple[Run, Run, Path]:
        runs = []
        for code, share in (self.old, self.share), (self.new, 1):
            field = cubes.build(self.folder / "cubes", round(samples * self.size * share), inputs)
            runs.append(code.run("invert", field, f"checkpoint={model}", *words))
            if code is self.old:
                shutil.rmtree(code.out)
        return *runs, field

    def _paper(self, what: str, most: float, *words: str) -> None:
        old, new, field = self._attributes(cubes.PAPER_SAMPLES, cubes.IMPEDANCES, REFERENCE, *words)
        self._rates(what, old, new, field, REFERENCE, None)
        check_table(field, REFERENCE, self.new.out)
        count = len(list(self.new.out.glob("*.sgy")))
        shutil.rmtree(self.new.out)
        floor = copy(sorted(field.parent.glob("*.sgy")), count, self.folder)
        check(f"  Time over that of a copy ({floor:.1f} s)", new.seconds / floor, most=most)

    def _rates(
        self, what: str, old: Run, new: Run, field: Path, model: Path, least: float | None
    ) -> None:
        self._compare(what, old.seconds + old.blocks * (1 / self.share - 1), new, least)
        method = rockcast.load(model)
        survey = load_field(field).survey(method.inputs)
        rate = len(survey) * len(survey.time) / new.seconds
        check("  M samples/s", rate / 1e6)
        share = rate * host.operations(method, survey) / self.flops
        check("  The network's operations at that rate, % of matrix multiplication", 100 * share)
        check("  Peak memory, MB", new.memory, most=_MOST_MEMORY)

    def _compare(self, what: str, old: float, new: Run, least: float | None) -> None:
        estimated = "" if self.share == 1 else " (estimated)"
        parts = f"{new.steps:.1f} s in training steps, {new.blocks:.1f} s in blocks"
        print(f"{what}: the release {old:.1f} s{estimated}; now {new.seconds:.1f} s ({parts})")
        check("  Times as fast", old / new.seconds, least)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(ROWS)}")
    parser.add_argument("--size", type=float, default=1, help="of all cubes and training steps")
    parser.add_argument(
        "--release-share",
        type=float,
        default=1,
        help="of that work, what the release does; its time in blocks or steps is scaled back up",
    )
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"there is no row {', '.join(unknown)}")
    start = time.perf_counter()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        bench = Bench(Path(folder).absolute(), options.size, options.release_share)
        for row in dict.fromkeys(["first", *(options.rows or ROWS)]):
            getattr(bench, row)()
    print(f"All this took {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
