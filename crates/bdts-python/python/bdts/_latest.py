"""A bounded memory of what the integrations need from one turn of a run to the next."""

from collections import OrderedDict
from typing import Generic, TypeVar

from ._fork import Lock

Value = TypeVar("Value")


class Latest(Generic[Value]):
    """The values of the `most` keys that were set last."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, Lock()
        self._values: OrderedDict[str, Value] = OrderedDict()

    def take(self, key: str) -> Value | None:
        """Removes it, so that no other thread has it meanwhile."""
        with self._lock.held():
            return self._values.pop(key, None)

    def put(self, key: str, value: Value) -> None:
        """Forgets the oldest, if there are too many."""
        with self._lock.held():
            self._values[key] = value
            if len(self._values) > self._most:
                self._values.popitem(last=False)
