"""Runs a rockcast command line, of this release or of 0.1.0, and notes its time in blocks.

python stopwatch.py NOTES.json WORDS...
"""

import json
import sys
import time
from importlib.abc import MetaPathFinder
from importlib.machinery import PathFinder
from pathlib import Path

seconds = []


class Hook(MetaPathFinder):
    """Times the engine once it is imported: importing it early would change start-up."""

    def find_spec(self, name, path, target=None):
        if name != "rockcast.inference.engine":
            return None
        spec = PathFinder.find_spec(name, path)
        load = spec.loader.exec_module

        def load_and_time(engine):
            load(engine)
            plain = engine._execute

            def timed(*arguments):
                start = time.perf_counter()
                plain(*arguments)
                seconds.append(time.perf_counter() - start)

            engine._execute = timed

        spec.loader.exec_module = load_and_time
        return spec


if __name__ == "__main__":
    sys.meta_path.insert(0, Hook())
    from rockcast.cli import main

    status = main.main(sys.argv[2:])
    Path(sys.argv[1]).write_text(json.dumps({"blocks": sum(seconds), "source": main.__file__}))
    sys.exit(status)
