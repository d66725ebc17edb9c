"""The error that users can act on, and how things are said to them."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TextIO, TypeVar

Item = TypeVar("Item")
Made = TypeVar("Made")


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the remedy; commands exit with 2."""


class Terminated(KeyboardInterrupt):
    """SIGTERM, raised as an interrupt so that whatever tidies up after Ctrl+C does so now."""


class Problems:
    """Gathers the `InputError`s of independent checks."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the block's error, and carry on after the block."""
        try:
            yield
        except InputError as error:
            several = isinstance(error, _Several)
            self.messages += error.args[1:] if several else [str(error)]

    def report(self) -> None:
        """Raise one error that lists them all, if there are any."""
        messages = list(dict.fromkeys(self.messages))
        if len(messages) == 1:
            raise InputError(messages[0])
        if messages:
            lines = (f"\n {i}. {message}" for i, message in enumerate(messages, 1))
            raise _Several(f"{len(messages)} problems were found:{''.join(lines)}", *messages)


class _Several(InputError):
    def __str__(self) -> str:
        return str(self.args[0])


def each(function: Callable[[Item], Made], items: Iterable[Item]) -> list[Made]:
    """`function` of every item. If some are bad, one error lists all of those."""
    problems, made = Problems(), []
    for item in items:
        with problems.gathering():
            made.append(function(item))
    problems.report()
    return made


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence offering the choice nearest to a misspelt `word`, or else all of them."""
    known = sorted(choices)
    close = get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}."


def say(text: str, stream: TextIO) -> None:
    """Print a line. If its reader has gone, as `head` does, the work goes on unheard."""
    try:
        print(text, file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
