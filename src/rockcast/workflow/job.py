"""One command's surroundings: its field, its output folder and its messages."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import Any

from rockcast.config import Config
from rockcast.errors import InputError
from rockcast.field.field import Field, load_field
from rockcast.field.spec.field import read_field_file
from rockcast.inference.lock import folder_lock
from rockcast.io.fingerprint import files_in, fingerprint
from rockcast.methods.study import Study
from rockcast.physics.rock import Rock
from rockcast.posterior.base import DEFAULT_STATISTICS
from rockcast.training.plan import Plan
from rockcast.workflow.ledger import Ledger, significant

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """`preset` gives a method's settings by name; `warnings` grows as they are logged."""

    study: Study
    out: Path
    ledger: Ledger
    preset: Callable[[str], dict[str, Any]]
    warnings: list[str]

    @property
    def config(self) -> Config:
        """The resolved configuration."""
        return self.study.config

    @property
    def outputs(self) -> tuple[str, ...]:
        """The statistics to write."""
        in_field = self.study.field.spec.outputs if self.study.field else ()
        return tuple(dict.fromkeys(self.config.outputs or in_field or DEFAULT_STATISTICS))

    def origin(self, *more: Any) -> str:
        """A fingerprint of the field and of the settings that every fit depends on."""
        config, field = self.config, self.study.field
        spec = field and replace(field.spec, outputs=(), pay=None, facies={}, path=Path())
        groups = [significant(key, config.plain()[key]) for key in ("rock", "prior")]
        settings = [config.seed, *groups, config.targets, config.inputs, config.noise]
        calibration = [config.calibration] if config.calibration else []
        return fingerprint(spec, settings, calibration, *more)


def settle(config: Config) -> Config:
    """`config` with its output folder named and, for an experiment, its field built there."""
    dated = Path("outputs") / f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
    out = config.out.expanduser() if config.out else _unused(dated)
    if out.exists() and not out.is_dir():
        raise InputError(f"out={out} is a file. Name a folder.")
    if config.build and config.field:
        raise InputError("This experiment has its own field. Drop the field file or experiment=.")
    field = _build(config.build, config, out) if config.build else config.field
    return replace(config, out=out, field=field)


def open_study(config: Config) -> Study:
    """Read the field that a settled configuration names."""
    if ":" in config.rock.model:
        Rock(config.rock.model)  # a checkpoint may use only code that the user has named
    field = _field(config.field, config) if config.field else None
    return Study(field, config, Plan(config.trainer, config.seed, config.out))


@contextmanager
def open_job(
    config: Config, preset: Callable[[str], dict[str, Any]], warnings: list[str]
) -> Iterator[Job]:
    """Read the inputs, then hold the output folder against other runs."""
    study, out = open_study(config), config.out
    assert out is not None
    given = [config.checkpoint, config.logs, config.calibration, config.data.path]
    inputs = {path.resolve() for path in files_in([given, study.field and study.field.spec])}
    fresh = not out.exists()
    with folder_lock(out):
        try:
            yield Job(study, out, Ledger(out, config.overwrite, inputs), preset, warnings)
        except InputError:
            if fresh and all(path.suffix == ".lock" for path in out.iterdir()):
                shutil.rmtree(out, ignore_errors=True)  # a refusal leaves no empty folder behind
            raise
    log.info("Results are in %s", out)


@contextmanager
def console() -> Iterator[list[str]]:
    """Print the package's messages, and collect its warnings, each once."""
    handler, package = _Console(), logging.getLogger("rockcast")
    level, propagate = package.level, package.propagate
    package.addHandler(handler)
    package.setLevel(logging.INFO)
    package.propagate = False
    try:
        yield handler.warnings
    finally:
        package.removeHandler(handler)
        package.setLevel(level)
        package.propagate = propagate


class _Console(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno < logging.WARNING:
            print(text, flush=True)
        elif text not in self.warnings:
            self.warnings.append(text)
            print(f"Warning: {text}", file=sys.stderr)


def _unused(folder: Path) -> Path:
    numbered = (folder.with_name(f"{folder.name}_{i}") if i else folder for i in range(1000))
    return next(path for path in numbered if not path.exists())


def _field(path: Path, config: Config) -> Field:
    spec = read_field_file(path)
    changes: dict[str, Any] = {
        "targets": tuple(config.targets or spec.targets),
        "inputs": tuple(config.inputs or spec.inputs),
        "noise": {**spec.noise, **(config.noise or {})},
    }
    return load_field(replace(spec, **changes))


def _build(target: str, config: Config, out: Path) -> Path:
    """Write an experiment's field once: rewriting it would look like changed input to a resume."""
    module, _, function = target.rpartition(".")
    origin, name = fingerprint(target, config.seed), "field/field.yaml"
    with folder_lock(out):
        ledger = Ledger(out, config.overwrite, set())
        if ledger.holds(name, origin):
            return out / name
        with ledger.writing(name, origin) as path:
            return Path(getattr(import_module(module), function)(path.parent, config.seed))
