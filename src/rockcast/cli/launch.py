"""From a command and its words to one job, or to a Hydra sweep of them."""

import gc
import os
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from rockcast.cli.config import configure, explain, key_of
from rockcast.cli.words import quote, split
from rockcast.config import Config
from rockcast.errors import InputError
from rockcast.field.spec.field import read_field_file
from rockcast.methods.registry import compared_on
from rockcast.resources import shipped


def launch(command: str, words: list[str]) -> None:
    """Run `command`. Hydra's own launcher takes over when there are flags, such as -m."""
    flags, overrides = split(words)
    if command == "demo":
        overrides = ["experiment=demo", *overrides]
    if not flags:
        execute(command, overrides)
        return
    # In a sweep, out= is the folder that holds the numbered jobs.
    overrides = [f"hydra.sweep.dir={o[4:]}" if key_of(o) == "out" else o for o in overrides]

    def task(_: Any) -> None:
        job = HydraConfig.get()
        execute(command, [*job.overrides.task, f"out={quote(job.runtime.output_dir)}"])

    if not {"-m", "--multirun", "--cfg", "-c", "--info", "-i"} & set(flags):
        raise InputError(f"'{flags[0]}' is not an option. Settings read KEY=VALUE: see --help.")
    argv = ["rockcast", *overrides, *flags]
    try:
        with patch.object(sys, "argv", argv), patch.dict(os.environ, HYDRA_FULL_ERROR="1"):
            hydra.main(str(shipped("conf")), "config", "1.3")(task)()
    except (HydraException, OmegaConfBaseException) as error:
        raise explain(error, configure()) from error


def execute(command: str, overrides: list[str]) -> None:
    """Run one job."""
    first = "torch" not in sys.modules
    gc.disable()  # torch's import makes a million lasting objects: sweeping them costs a second
    from rockcast.workflow.job import console, open_job, settle
    from rockcast.workflow.steps import STEPS

    if first:
        gc.freeze()
    gc.enable()

    named = "method" in map(key_of, overrides)
    others = [o for o in overrides if key_of(o).partition(".")[0] != "method"]
    with console() as warnings:
        # Which method's settings apply depends on the field, which may have to be built first.
        config = settle(configure(*others))
        if not named and command != "invert" and config.method["name"] == "mdn":
            overrides = [*_default_method(config.field), *overrides]
        if len(others) < len(overrides):
            config = replace(config, method=configure(*overrides).method)
        if command == "evaluate" and named and "methods" not in map(key_of, overrides):
            config = replace(config, methods=[config.method["name"]])
        with open_job(config, partial(_preset, config, others), warnings) as job:
            STEPS[command](job)


def _default_method(path: Path | None) -> list[str]:
    """For a field with only stacks. Without petrophysical logs there can only be elastic cubes."""
    from rockcast.field.field import load_field

    spec = read_field_file(path) if path else None
    if spec is None or spec.seismic.attributes or not (spec.seismic.stacks or spec.seismic.gathers):
        return []
    logged = spec.wells and load_field(spec).targets
    return [f"method={compared_on('stacks' if logged else 'elastic')[0]}"]


def _preset(config: Config, others: list[str], name: str) -> dict[str, Any]:
    """The settings of the method `name`: the user's if it is the chosen one, else its defaults."""
    chosen = config.method
    return chosen if chosen["name"] == name else configure(*others, f"method={name}").method
