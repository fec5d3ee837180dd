"""The exceptions that foa_ros raises on purpose."""

import difflib
from collections.abc import Iterable


class FoaError(Exception):
    """Root of every deliberate error. Its message is complete, so it is shown without a traceback."""


class InputError(FoaError, ValueError):
    """A file, option or value cannot be used. The message names the place and the cure."""


class SetupError(FoaError):
    """The machine lacks something. The message says what to install."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the cure for a misspelt `word`: the nearest of `known`, or else the list."""
    choices = list(known)
    if near := difflib.get_close_matches(word.lower(), choices, n=1):
        return f"did you mean '{near[0]}'?"
    return f"use one of: {', '.join(choices[:20])}{', ...' if len(choices) > 20 else ''}"
