"""YAML into closed, frozen dataclasses.

The type annotation decides how a scalar is read, not YAML's own guess: the well `0012` stays
text and `1e30` is a number. A dataclass checks itself by raising ValueError in `__post_init__`;
one whose first field is `path` may be written as that path alone.
"""

import dataclasses
import math
import os
import re
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from rockcast.errors import InputError, suggest
from rockcast.io.text import is_number, read_text

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Parser:
    """Reads one YAML file. Paths in it are relative to `folder`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.folder = path.absolute().parent
        try:
            root = yaml.compose(read_text(path, warn=True), Loader=yaml.SafeLoader)
        except (yaml.YAMLError, RecursionError) as error:
            mark = getattr(error, "problem_mark", None)
            raise InputError(
                f"{path}{f', line {mark.line + 1}' if mark else ''}: is not valid YAML "
                f"({getattr(error, 'problem', None) or error}). Indent with spaces, and put "
                "single quotes round text that holds any of : # % [ ] { } , \\"
            ) from None
        if not isinstance(root, MappingNode):
            raise InputError(f"{path}: is not a field file. It needs keys such as 'wells:'.")
        self.root = root

    def parse(self, kind: Any, node: Node, where: str) -> Any:
        """The value of type `kind` that `node` holds; `where` names it in messages."""
        origin = get_origin(kind)
        if origin in (Union, UnionType):
            return self._union(kind, node, where)
        if origin is tuple:
            return self._tuple(get_args(kind), node, where)
        if origin is dict:
            keys, values = get_args(kind)
            return {
                self.parse(keys, key, where): self.parse(values, value, f"{where}.{name}")
                for name, (key, value) in self.items(node, where).items()
            }
        if isinstance(kind, type) and dataclasses.is_dataclass(kind):
            return self._record(kind, node, where)
        if not isinstance(node, ScalarNode) or not node.value.strip():
            raise self._error(node, where, f"needs {_describe(kind)}.")
        try:
            return self._scalar(kind, node.value.strip())
        except ValueError as error:
            raise self._error(node, where, str(error)) from None

    def items(self, node: Node, where: str, depth: int = 0) -> dict[str, tuple[Node, Node]]:
        """The key and value nodes of a mapping by name, with `<<` merged in."""
        if not isinstance(node, MappingNode) or depth > 20:
            raise self._error(node, where, "needs keys and values, as in {key: value}.")
        merged: dict[str, tuple[Node, Node]] = {}
        own: dict[str, tuple[Node, Node]] = {}
        for key, value in node.value:
            name = self.parse(str, key, where)
            if name == "<<":
                for base in value.value if isinstance(value, SequenceNode) else [value]:
                    merged = self.items(base, where, depth + 1) | merged
            elif name in own:
                raise self._error(key, where, f"'{name}' is given twice. Keep one.")
            else:
                own[name] = key, value
        return merged | own

    def _error(self, node: Node, where: str, message: str) -> InputError:
        place = f"{where.lstrip('.')}: " if where else ""
        return InputError(f"{self.path}, line {node.start_mark.line + 1}: {place}{message}")

    def _record(self, kind: type, node: Node, where: str) -> Any:
        fields = {f.name: f for f in dataclasses.fields(kind) if not f.metadata.get("internal")}
        hints, known = get_type_hints(kind), {}
        if isinstance(node, ScalarNode) and next(iter(fields)) == "path":
            known["path"] = self.parse(Path, node, where)
        else:
            for name, (key, value) in self.items(node, where).items():
                if name not in fields:
                    hint = "Put a space after the colon." if ":" in name else suggest(name, fields)
                    raise self._error(key, where, f"unknown key '{name}'. {hint}")
                if not is_null(value):
                    known[name] = self.parse(hints[name], value, f"{where}.{name}")
        for name, f in fields.items():
            if name not in known and f.default is f.default_factory is dataclasses.MISSING:
                raise self._error(node, where, f"add '{name}:' with {_describe(hints[name])}.")
        try:
            return kind(**known)
        except ValueError as error:
            raise self._error(node, where, str(error)) from None

    def _tuple(self, kinds: tuple[Any, ...], node: Node, where: str) -> tuple[Any, ...]:
        nodes = node.value if isinstance(node, SequenceNode) else [node]
        if kinds[-1] is Ellipsis:
            pair = get_origin(kinds[0]) is tuple
            if pair and nodes and isinstance(nodes[0], ScalarNode):
                nodes = [node]
            kinds = kinds[:1] * len(nodes)
        elif len(nodes) != len(kinds):
            raise self._error(node, where, f"needs {len(kinds)} values, as in [low, high].")
        return tuple(
            self.parse(kind, item, f"{where}[{i}]" if len(nodes) > 1 else where)
            for i, (kind, item) in enumerate(zip(kinds, nodes, strict=True), 1)
        )

    def _union(self, kind: Any, node: Node, where: str) -> Any:
        """The first alternative that fits; failing all, the complaint of the likeliest."""
        if is_null(node) and NoneType in get_args(kind):
            return None
        errors = []
        options = [option for option in get_args(kind) if option is not NoneType]
        for option in sorted(options, key=lambda option: -self._likeness(option, node)):
            try:
                return self.parse(option, node, where)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _likeness(self, kind: Any, node: Node) -> int:
        if dataclasses.is_dataclass(kind):
            names = [f.name for f in dataclasses.fields(kind)]
            if not isinstance(node, MappingNode):
                return 1 if names[0] == "path" and isinstance(node, ScalarNode) else -1
            telling = {"path"} if names[0] == "path" else {*names}
            return 2 if telling & self.items(node, "").keys() else 0
        if isinstance(node, MappingNode):
            return 1 if get_origin(kind) is dict else -1
        return 0

    def _scalar(self, kind: Any, text: str) -> Any:
        if get_origin(kind) is Literal:
            if text.lower() not in get_args(kind):
                raise ValueError(f"'{text}' is not known. {suggest(text, get_args(kind))}")
            return text.lower()
        if kind is str:
            return text
        if kind is Path and not (is_number(text) and not (self.folder / text).exists()):
            return self._path(text)
        if kind is bool and text.lower() in _BOOLEANS:
            return _BOOLEANS[text.lower()]
        if kind in (int, float) and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
            value = float(text)
            if math.isfinite(value) and (kind is float or value.is_integer()):
                return kind(value)
        raise ValueError(f"needs {_describe(kind)}, not '{text}'.")

    def _path(self, text: str) -> Path:
        def expand(match: re.Match[str]) -> str:
            value = os.environ.get(match[1])
            if not value and match[2] is None:
                raise ValueError(f"the environment variable {match[1]} is not set. Set it.")
            if value and match.start() == 0:  # the shell's folder is the base of its variables
                return str(Path(value).absolute())
            return value or match[2]

        text = re.sub(r"\$\{(\w+)(?::-([^}]*))?\}", expand, text)
        if "\\" in text and not os.path.lexists(self.folder / text):
            text = text.replace("\\", "/")
        return self.folder / os.path.expanduser(text)  # noqa: PTH111 (Path's raises on "~name")


def is_null(node: Node) -> bool:
    """Whether `node` is an unquoted null or nothing at all."""
    return node.tag.endswith(":null")


def _describe(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return f"one of {', '.join(get_args(kind))}"
    if get_origin(kind) is tuple:
        many = get_args(kind)[-1] is Ellipsis
        return _describe(get_args(kind)[0]) + " or a list" if many else "[low, high]"
    words = {str: "text", Path: "a path", bool: "true or false", int: "a whole number"}
    return (words | {float: "a number"}).get(kind, "a value")


def check_range(name: str, pair: tuple[Any, Any] | None, strict: bool = False) -> None:
    """Refuse a [low, high] written the wrong way round, or if `strict` an empty one."""
    if pair and (pair[0] > pair[1] or (strict and pair[0] == pair[1])):
        raise ValueError(f"{name} is [{pair[0]:g}, {pair[1]:g}]. Put the smaller value first.")


def check_between(name: str, value: float | None, low: float, high: float, unit: str) -> None:
    """Refuse a value outside `low` to `high`."""
    if value is not None and not low <= value <= high:
        raise ValueError(f"{name} is {value:g}. Give {unit} from {low:g} to {high:g}.")
