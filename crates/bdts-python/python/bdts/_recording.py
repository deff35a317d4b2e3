"""Keeps a stored branch equal to a history that a framework owns, and may rewrite."""

import json
import uuid
from typing import Any

from . import _native
from ._branch import Branch
from ._errors import ConflictError
from ._request import split


def new_name(kind: str) -> str:
    """A branch's name that no other writer picks."""
    return f"{kind}-{uuid.uuid4().hex[:8]}"


class Recording:
    """A branch, with a copy of its messages to compare against. For one thread at a time."""

    def __init__(self, branch: Branch) -> None:
        self.branch = branch
        self._known: list[dict[str, Any]] = []

    def shared(self, messages: list[Any]) -> tuple[int, int]:
        """How many of `messages` the branch starts with, and how many it has in all."""
        self._known += self.branch.messages(len(self._known))
        for at, (known, message) in enumerate(zip(self._known, messages, strict=False)):
            # An SDK's object or a tuple is unequal to the JSON that it became.
            if known != message and known != json.loads(_native.dumps(message, f"messages[{at}]")):
                return at, len(self._known)
        return min(len(self._known), len(messages)), len(self._known)

    def fork(self, kind: str, at: int) -> "Recording":
        """Of a new branch with the first `at` messages."""
        fork = Recording(self.branch.fork(new_name(kind), at))
        fork._known = self._known[:at]
        return fork

    def follow(self, request: dict[str, Any], kind: str) -> "Recording":
        """This with what is new in `request`, or else a fork from where the two part."""
        envelope, messages = split(request)
        shared, stored = self.shared(messages)
        if shared == stored:
            try:
                return self._add(envelope.request([]), messages, shared)
            except ConflictError:
                pass
        return self.fork(kind, shared)._add(envelope.request([]), messages, shared)

    def _add(self, head: dict[str, Any], messages: list[Any], start: int) -> "Recording":
        if self.branch.request() != json.loads(_native.dumps(head, "request")):
            self.branch.set_request(head)
        if messages[start:]:
            self.branch.extend(messages[start:], expect_head=start)
        return self
