"""Users' own rock models, named `package.module:function` or `file.py:function`."""

import importlib
import importlib.util
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from rockcast.errors import InputError, suggest

_GIVEN: dict[str, Callable] = {}


def absolute(model: str) -> str:
    """The name with its file made absolute, so that it means the same in any folder."""
    where, _, function = model.rpartition(":")
    return f"{Path(where).expanduser().resolve()}:{function}" if where.endswith(".py") else model


def load(model: str) -> Callable:
    """Import the function. This runs the user's code, so the name must come from the user."""
    if model not in _GIVEN:
        where, _, name = model.rpartition(":")
        try:
            module = _run_file(where) if where.endswith(".py") else importlib.import_module(where)
        except Exception as error:
            raise InputError(
                f"Cannot load the rock model '{model}': {type(error).__name__}: {error}. "
                "Correct the code, or rock.model (file.py:function or package.module:function)."
            ) from error
        functions = [key for key, value in vars(module).items() if callable(value)]
        if name not in functions:
            raise InputError(f"{where} has no function '{name}'. {suggest(name, functions)}")
        _GIVEN[model] = getattr(module, name)
    return _GIVEN[model]


def already_given(model: str) -> str:
    """The name under which the user has given this model; its file may have moved since."""
    if model in _GIVEN:
        return model
    for given in reversed(_GIVEN):
        if Path(given).name == Path(model).name:
            return given
    raise InputError(
        f"This checkpoint uses the rock model '{model}', and rockcast runs no code just because "
        f"a checkpoint names it. If you trust that code, add rock.model={model} to the command, "
        f"or in Python call rockcast.physics.rock.Rock({model!r}) first."
    )


def _run_file(path: str) -> ModuleType:
    name = f"_rockcast_rock_{zlib.crc32(path.encode()):x}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
