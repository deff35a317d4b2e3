"""The options of a compaction, checked and handed to the engine."""

import functools
import operator
import os
import sys
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import Final, Literal, TypeAlias, TypedDict

from . import _native
from ._errors import InputError

Format: TypeAlias = Literal["openai-chat", "openai-responses", "anthropic"]
Tokenizer: TypeAlias = str | os.PathLike[str] | Callable[[str], int | Sequence[int]]
Summarizer: TypeAlias = Callable[[_native.Omitted], str | Awaitable[str]]

_TOOL_LISTS: Final = ("exempt_tools", "reading_tools", "writing_tools")
# These may be Python's own objects. The engine reads all the other options, and has their defaults.
_OBJECTS: Final = ("tokenizer", "summarizer")


class Options(TypedDict, total=False):
    """The keyword arguments of everything that takes a budget for messages.

    Attributes:
        model: Follow this model's tokenizer and rules, whatever the request names.
        tokenizer: A name as `bdts --tokenizer` takes it, a path, or a callable that gives a text's
            count or its list of tokens. It must always give the same for the same text.
        format: The wire format, which is otherwise detected.
        policy: "agent" cuts deep and seldom, so that prompt caches hit. "suffix" fills the budget.
        thinking: What happens to Claude's thinking blocks when the history changes.
        exempt_tools: Tools whose output isn't shortened as it ages.
        reading_tools: Tools that read the files they are given, for the built-in summary.
        writing_tools: Tools that change those files.
        summary: A fixed text for the summary of what is dropped.
        summarizer: A callable, async or not, that gets an `Omitted` and returns the summary.
            If it raises, the built-in summary stands in, with a warning.
        summary_limit: The most tokens for the summary's text: 1,000 by default.
    """

    model: str | None
    tokenizer: Tokenizer | None
    format: Format | None
    policy: Literal["agent", "suffix"]
    thinking: Literal["auto", "keep", "drop"]
    exempt_tools: Iterable[str]
    reading_tools: Iterable[str]
    writing_tools: Iterable[str]
    summary: str | None
    summarizer: Summarizer | None
    summary_limit: int | None


def amount(name: str, value: int) -> int:
    """A whole number from 0 up. More than the engine can count is as good as the most."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if value < 0:
        raise InputError(f"{name} can't be negative, and is {value}")
    return min(operator.index(value), 2 * sys.maxsize + 1)


def settled(options: Options) -> Options:
    """A checked copy, which later changes to the caller's collections don't reach."""
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        known = ", ".join(Options.__annotations__)
        raise TypeError(f"there is no option {unknown[0]!r}; the options are {known}")
    own = options.copy()
    for key in _TOOL_LISTS:
        if key in own:
            if isinstance(own[key], str):
                raise TypeError(f"{key} must be a list of names, not one string")
            own[key] = tuple(own[key])
    if (limit := own.get("summary_limit")) is not None:
        own["summary_limit"] = amount("summary_limit", limit)
    if (summarizer := own.get("summarizer")) is not None:
        if not callable(summarizer):
            raise TypeError("summarizer must be callable; for a fixed text use summary")
        if own.get("summary") is not None:
            raise InputError("give summary or summarizer, not both")
    return own


def of_known_format(options: Options) -> Options:
    """As `settled`, where the format isn't the caller's to choose."""
    if options.get("format") is not None:
        raise InputError("format can't be set here: it is the trace's, or the framework's")
    return settled(options)


def engine(budget: int, options: Options) -> _native.Engine:
    """`options` must be `settled`."""
    plain = {key: value for key, value in options.items() if key not in _OBJECTS}
    counting = counting_engine(options.get("tokenizer"), options.get("model"))
    return counting.with_options({**plain, "budget": amount("budget", budget)})


def counting_engine(tokenizer: Tokenizer | None, model: str | None) -> _native.Engine:
    """An engine with no budget. A tokenizer that is named is loaded once in each process."""
    if not isinstance(model, str | None):
        raise TypeError(f"model must be a model's name, not a {type(model).__name__}")
    if callable(tokenizer):
        return _native.Engine(tokenizer, model)
    if isinstance(tokenizer, os.PathLike):
        tokenizer = os.path.abspath(tokenizer)
    if not isinstance(tokenizer, str | None):
        kind = type(tokenizer).__name__
        raise TypeError(f"tokenizer must be a name, a path or a callable, not a {kind}")
    return _named(tokenizer, model)


@functools.lru_cache(maxsize=32)
def _named(tokenizer: str | None, model: str | None) -> _native.Engine:
    return _native.Engine(tokenizer, model)
