"""From a command and its words to one job, or to a Hydra sweep of them."""

import os
import sys
from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any
from unittest.mock import patch

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from rockcast.cli.config import configure, explain, key_of
from rockcast.cli.words import quote, split
from rockcast.config import Config
from rockcast.errors import InputError, Problems, say
from rockcast.methods.registry import compared_on
from rockcast.resources import shipped

if TYPE_CHECKING:
    from rockcast.field.field import Field


def launch(command: str, words: list[str]) -> None:
    """Run `command`. Hydra's own launcher takes over when there are flags, such as -m."""
    flags, overrides = split(words)
    has_problem = {"field", "experiment"} & set(map(key_of, overrides))
    if command == "demo" or (command == "gpu" and not has_problem):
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
    except BrokenPipeError:
        if {"-m", "--multirun"} & set(flags):
            raise
        say("", sys.stdout)  # the reader of --cfg has all that it wants
    except (HydraException, OmegaConfBaseException) as error:
        raise explain(error, asdict(configure())) from error


def execute(command: str, overrides: list[str], content: Mapping[str, Any] | None = None) -> Any:
    """Run one job, and return what its step does. `content` stands in for a field file."""
    named = "method" in map(key_of, overrides)
    others = [o for o in overrides if key_of(o).partition(".")[0] != "method"]
    config = configure(*overrides if named else others)  # a typing error need not wait for torch

    from rockcast.workflow.checks import check_settings, checked_field
    from rockcast.workflow.console import console
    from rockcast.workflow.job import open_job, read_spec, settle, study_of
    from rockcast.workflow.steps import STEPS

    whole, problems, field = command in ("run", "demo"), Problems(), None
    with console() as messages:
        config = settle(config, content)
        with problems.gathering():
            spec = read_spec(config)
            messages.name_paths(spec, config.out)
            field = checked_field(spec, whole, problems) if spec else None
        # Which method's settings apply depends on the field.
        if not named and (field or not config.field):
            free = command != "invert" and config.method["name"] == "mdn"
            chosen = [*(_default_method(field) if free else []), *overrides]
            if chosen != others:
                with problems.gathering():
                    config = replace(config, method=configure(*chosen).method)
        if command == "evaluate" and named and "methods" not in map(key_of, overrides):
            config = replace(config, methods=[config.method["name"]])
        preset = partial(_preset, config, others)
        if whole:
            check_settings(config, preset, problems)
        problems.report()
        with open_job(study_of(field, config), preset, messages) as job:
            return STEPS[command](job)


def _default_method(field: "Field | None") -> list[str]:
    """For a field with only stacks. Without petrophysical logs there can only be elastic cubes."""
    if field is None or field.spec.seismic.attributes or not field.has_stacks:
        return []
    return [f"method={compared_on('stacks' if field.wells and field.targets else 'elastic')[0]}"]


def _preset(config: Config, others: list[str], name: str) -> dict[str, Any]:
    """The settings of the method `name`: the user's if it is the chosen one, else its defaults."""
    if config.method["name"] == name:
        return config.method
    return configure(*(o for o in others if key_of(o) == "experiment"), f"method={name}").method
