"""Runs a rockcast command line, of this release or of 0.1.0, and notes where its time went.

python stopwatch.py NOTES.json WORDS...
"""

import json
import statistics
import sys
import time
from importlib.abc import MetaPathFinder
from importlib.machinery import PathFinder
from pathlib import Path

HOOKS = {
    "rockcast.inference.engine": ("", "_execute", "blocks"),
    "lightning.pytorch.loops.training_epoch_loop": ("_TrainingEpochLoop", "advance", "steps"),
}
seconds = {"blocks": [], "steps": []}


class Hook(MetaPathFinder):
    """Times those functions once they are imported: importing them early would change start-up."""

    def find_spec(self, name, path, target=None):
        if name not in HOOKS:
            return None
        spec, (owner, function, kind) = PathFinder.find_spec(name, path), HOOKS[name]
        load = spec.loader.exec_module

        def load_and_time(module):
            load(module)
            holder = getattr(module, owner) if owner else module
            plain = getattr(holder, function)

            def timed(*arguments, **keywords):
                start = time.perf_counter()
                result = plain(*arguments, **keywords)
                seconds[kind].append(time.perf_counter() - start)
                return result

            setattr(holder, function, timed)

        spec.loader.exec_module = load_and_time
        return spec


if __name__ == "__main__":
    sys.meta_path.insert(0, Hook())
    from rockcast.cli import main

    status = main.main(sys.argv[2:])
    steps = len(seconds["steps"]) * statistics.median(seconds["steps"] or [0])
    notes = {"blocks": sum(seconds["blocks"]), "steps": steps, "source": main.__file__}
    Path(sys.argv[1]).write_text(json.dumps(notes))
    sys.exit(status)
