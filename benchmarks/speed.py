"""Whole commands against release 0.1.0, which is exported from git and run beside them. Synthetic.

Give rows to run only those. At full size it needs 38 GB of disk in --folder, and an idle machine.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import cached_property, partial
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

ROWS = ("demo", "stacks", "trace", "trace_mean", "three", "six", "default", "host")
_STACK_SAMPLES, _THREE_SAMPLES, _SMALL = 14_000_000, 50_000_000, 600_000
_MOST_MEMORY = 600  # MB

# For the release to run, so that both can read the model.
_TRAIN_THREE = """import pathlib, sys
from benchmarks.cubes import cubes, save_method, study, train_network
model, steps = pathlib.Path(sys.argv[1]), sys.argv[2]
opened = study(model.parent, "experiment=reference", f"method.steps={steps}")
shape = {k: v for k, v in opened.config["method"].items() if k not in ("name", "_target_")}
simulator = cubes.simulator((*cubes.IMPEDANCES, "density"))
save_method(train_network(opened, simulator, **shape), model)"""

Words = dict[Code, tuple[object, ...]]


class Bench:
    """All work is `size` of the full."""

    def __init__(self, folder: Path, size: float) -> None:
        self.folder, self.size = folder, size
        self.old, self.new = Code(folder / "old", release(folder)), Code(folder / "new")
        self.models: dict[Code, Path] = {}
        square = torch.randn(2048, 2048)
        self.flops = 2 * len(square) ** 3 / best_of(lambda: square @ square, 30)
        check("Matrix multiplication in float32, GFLOP/s", self.flops / 1e9)

    def demo(self) -> None:
        words = self._training("mdn", "demo")
        for code in self.old, self.new:
            shutil.rmtree(code.folder / "numba", ignore_errors=True)
        self._compare("The demo, with nothing compiled", *(c.run(*words[c]) for c in words), None)
        self._compare("The demo", *self._race(words), 2)

    def stacks(self) -> None:
        words = self._training("trace_mdn", "run", self.demo_stacks)
        self._compare("`run` on the demo's stacks", *self._race(words), 2.5)
        for code in words:
            self.models[code] = Path(shutil.copy(code.out / "model.ckpt", code.folder))

    def trace(self) -> None:
        self._traces("`trace_mdn`, default outputs and pay", 4, pay=True)

    def trace_mean(self) -> None:
        self._traces("`trace_mdn`, mean and std", 3, "outputs=[mean,std]", pay=False)

    def three(self) -> None:
        model = self.folder / "three.ckpt"
        line = [sys.executable, "-c", _TRAIN_THREE, model, str(max(round(2500 * self.size), 300))]
        path = {"PYTHONPATH": str(self.old.root / "src")}
        subprocess.run(line, cwd=self.old.root, env=os.environ | path, check=True)
        self._attributes("Three attributes, five statistics", _THREE_SAMPLES, model, least=3)

    def six(self) -> None:
        what = "The paper's cube, six outputs"
        self._attributes(what, cubes.PAPER_SAMPLES, REFERENCE, *SIX_OUTPUTS, most=1.2)

    def default(self) -> None:
        self._attributes(
            "The paper's cube, default outputs", cubes.PAPER_SAMPLES, REFERENCE, most=1.3
        )

    def host(self) -> None:
        field = self._stack_field(1_100_000, pay=True)
        cost = host.cost(self._model(self.new), load_field(field), self.folder / "host")
        check("The host's part of `trace_mdn` on a GPU, µs a sample and core", 1e6 * cost)

    @cached_property
    def demo_stacks(self) -> Path:
        """The release's, which both can read."""
        self.old.run("calibrate", "experiment=demo", "rock.fit=false")
        return shutil.move(self.old.out / "field", self.folder / "demo") / "stacks.yaml"

    def _training(self, method: str, *words: object) -> Words:
        """With each one's own default steps, times `size`."""
        lines = {}
        for code in self.old, self.new:
            settings = yaml.safe_load((code.root / f"conf/method/{method}.yaml").read_text())
            steps = (settings["steps"] or STEPS_WITH_WELLS) * self.size
            lines[code] = (*words, f"method.steps={round(steps)}")
        return lines

    def _race(self, words: Words) -> tuple[Run, Run]:
        """The release's run, and the mean of ours before and after it: a machine's speed drifts."""
        first, old, last = (code.run(*words[code]) for code in (self.new, self.old, self.new))
        seconds, blocks, _ = np.mean([first, last], 0)
        return old, Run(seconds, blocks, max(first.memory, last.memory))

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
        models = {code: self._model(code) for code in (self.old, self.new)}
        self._invert(
            what, lambda n: self._stack_field(n, pay), _STACK_SAMPLES, models, words, least
        )

    def _attributes(
        self,
        what: str,
        samples: int,
        model: Path,
        *words: str,
        least: float | None = None,
        most: float | None = None,
    ) -> None:
        """`least` is the target against the release, and `most` that against a copy."""
        build = partial(cubes.build, self.folder / "cubes", inputs=rockcast.load(model).inputs)
        models = dict.fromkeys((self.old, self.new), model)
        field, seconds = self._invert(what, build, samples, models, words, least)
        check_table(field, model, self.new.out)
        count = len(list(self.new.out.glob("*.sgy")))
        for code in models:
            shutil.rmtree(code.out)
        inputs = [source.path for source in load_field(field).sources().values()]
        floor = np.mean([copy(inputs, count, self.folder) for _ in range(2)])
        check(f"  Time over that of a copy ({floor:.1f} s)", seconds / floor, most=most)

    def _invert(
        self,
        what: str,
        build: Callable[[int], Path],
        samples: int,
        models: dict[Code, Path],
        words: Sequence[str],
        least: float | None,
    ) -> tuple[Path, float]:
        """Race on the field that `build` makes, once a small one has had everything compiled."""
        field = build(_SMALL)
        lines = {code: ("invert", field, f"checkpoint={m}", *words) for code, m in models.items()}
        for code, line in lines.items():
            code.run(*line)
        build(round(samples * self.size))
        old, new = self._race(lines)
        self._compare(what, old, new, least, _MOST_MEMORY)
        method = rockcast.load(models[self.new])
        survey = load_field(field).survey(method.inputs)
        rate = len(survey) * len(survey.time) / new.seconds
        check("  M samples/s", rate / 1e6)
        share = rate * host.operations(method, survey) / self.flops
        check("  The network's operations at that rate, % of matrix multiplication", 100 * share)
        return field, new.seconds

    def _compare(
        self, what: str, old: Run, new: Run, least: float | None, memory: float | None = None
    ) -> None:
        now = f"{new.seconds:.1f} s, of which {new.blocks:.1f} s in blocks"
        print(f"{what}: the release {old.seconds:.1f} s; now {now}")
        check("  Times as fast", old.seconds / new.seconds, least)
        check(f"  Peak memory, MB (the release {old.memory:.0f})", new.memory, most=memory)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(ROWS)}")
    parser.add_argument("--size", type=float, default=1, help="of all cubes and training steps")
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"there is no row {', '.join(unknown)}")
    start = time.perf_counter()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        bench = Bench(Path(folder).absolute(), options.size)
        for row in options.rows or ROWS:
            getattr(bench, row)()
    print(f"All this took {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
