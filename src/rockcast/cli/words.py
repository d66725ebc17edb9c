"""Command-line words made safe for Hydra's override grammar."""

from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString

from rockcast.errors import InputError

_PATHS = ("field", "out", "checkpoint", "logs", "calibration", "data.path", "rock.model")
OPEN = ("noise.", "curves.", "units.", "rock.parameters.", "prior.nuisance.")
_FLAGS_WITH_VALUE = ("--cfg", "-c", "--package", "-p", "--config-dir", "-cd")


def split(words: list[str]) -> tuple[list[str], list[str]]:
    """Hydra's flags, and the overrides. A bare path becomes `field=`."""
    flags: list[str] = []
    overrides: list[str] = []
    sweep = "-m" in words or "--multirun" in words
    for word in words:
        if word.startswith("-") or (flags and flags[-1] in _FLAGS_WITH_VALUE):
            flags.append(word)
        elif "=" in word and not _is_field_file(word):
            overrides.append(_override(word, sweep))
        elif any(override.startswith("field=") for override in overrides):
            raise InputError(f"'{word}': only one field file is taken; settings read KEY=VALUE.")
        else:
            overrides.append(f"field={quote(word)}")
    return flags, overrides


def quote(text: str) -> str:
    """`text` as one literal string, whatever characters it holds."""
    return QuotedString(text.replace("${", r"\${"), Quote.single).with_quotes()


def _is_field_file(word: str) -> bool:
    return word.lower().endswith((".yaml", ".yml")) and Path(word).is_file()


def _override(word: str, sweep: bool) -> str:
    key, _, value = word.partition("=")
    if key.startswith(OPEN):
        return f"++{word}"
    quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    if key not in _PATHS or quoted or value == "null":
        return word
    if key == "out" or Path(value).exists():
        return f"{key}={quote(value)}"
    if key == "logs" and value.startswith("[") and value.endswith("]"):
        items = (quote(item.strip().strip("'\"")) for item in value[1:-1].split(","))
        return f"{key}=[{','.join(items)}]"
    return f"{key}={','.join(map(quote, value.split(',') if sweep else [value]))}"
