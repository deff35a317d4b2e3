"""Finds the messages that the caller's `pin_where` accepts."""

from collections.abc import Awaitable, Iterable
from typing import Any

from ._options import Predicate


def accepted(predicate: Predicate | None, messages: Iterable[Any]) -> list[int]:
    """The indices of the messages to pin. With no predicate, `messages` is not read."""
    if predicate is None:
        return []
    return [index for index, message in enumerate(messages) if _accepts(predicate, message)]


def _accepts(predicate: Predicate, message: Any) -> bool:
    answer = predicate(message)
    # A coroutine counts as true, so it would pin every message.
    if isinstance(answer, Awaitable):
        getattr(answer, "close", lambda: None)()
        raise TypeError("pin_where can't be async")
    return bool(answer)
