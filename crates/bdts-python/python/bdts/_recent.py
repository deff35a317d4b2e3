"""The histories that were compacted last, so that the next turn of each costs only what is new."""

import contextlib
from collections.abc import Iterator
from typing import Any

from . import _native
from ._request import Envelope

MOST_HISTORIES = 16
MOST_BYTES = 64 << 20


class _Entry:
    def __init__(self, key: object, history: _native.History) -> None:
        self.key, self.history, self.size = key, history, history.bytes


# The latest is last. One in use is not here, so there is no lock for a fork to strand.
_idle: list[_Entry] = []


@contextlib.contextmanager
def history(
    options: _native.Options, envelope: Envelope, messages: list[Any], pins: frozenset[int]
) -> Iterator[_native.History]:
    """The engine's history of just these messages. After an error it is not used again."""
    key = (options, envelope.before, pins)
    found = _take(key, messages)
    if found is None:
        found = _native.History(options, envelope.before, messages, envelope.after)
        for index in pins:
            found.pin(index)
    yield found
    _idle.append(_Entry(key, found))
    # The latest stays whatever its size. Another thread may have emptied the list meanwhile.
    with contextlib.suppress(IndexError):
        while len(_idle) > MOST_HISTORIES or (len(_idle) > 1 and _size() > MOST_BYTES):
            _idle.pop(0)


def _size() -> int:
    return sum(entry.size for entry in _idle.copy())


def _take(key: object, messages: list[Any]) -> _native.History | None:
    for place, entry in reversed(list(enumerate(_idle.copy()))):
        if entry.key != key:
            continue
        try:
            _idle.remove(entry)
        except ValueError:
            continue
        if entry.history.follow(messages):
            return entry.history
        _idle.insert(place, entry)
    return None
