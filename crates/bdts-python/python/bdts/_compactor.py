"""Compaction with no state of the caller's."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from typing import TYPE_CHECKING, Any, overload

from . import _native, _recent, _summarize
from ._errors import warn
from ._explanation import Explanation
from ._options import Options, amount, native_options, settled
from ._request import Envelope, Messages, split
from ._view import View

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Compactor:
    """Fits histories into `budget` tokens, everything in the request included.

    It holds only its `Options`, so threads can share one, and it pickles if its callables do.
    """

    def __init__(self, budget: int, **options: Unpack[Options]) -> None:
        self._budget, self._options = budget, settled(options)
        self._summarizer = self._options.get("summarizer")
        self._native = native_options(budget, self._options)

    @property
    def budget(self) -> int:
        """The most tokens that a view may cost."""
        return self._budget

    @overload
    def compact(
        self, messages: Mapping[str, Any], *, pins: Iterable[int] = ()
    ) -> dict[str, Any]: ...
    @overload
    def compact(self, messages: Sequence[Any], *, pins: Iterable[int] = ()) -> list[Any]: ...
    def compact(self, messages: Messages, *, pins: Iterable[int] = ()) -> Messages:
        """As `bdts.compact`."""
        return shaped(self.view(messages, pins=pins), messages)

    def view(
        self,
        messages: Messages,
        *,
        pins: Iterable[int] = (),
        checkpoint: _native.Checkpoint | None = None,
    ) -> View:
        """As `compact`, with the view's size and each message's fate.

        With the last view's `checkpoint`, a summariser runs only when the cut moves.
        """
        envelope, opened = self._open(messages, pins)
        with opened as history:
            history.set_checkpoint(checkpoint)
            view = _summarize.view(history, self._summarizer)
            return View(view, envelope, history.messages(view))

    async def aview(
        self,
        messages: Messages,
        *,
        pins: Iterable[int] = (),
        checkpoint: _native.Checkpoint | None = None,
    ) -> View:
        """As `view`, off the event loop. An async summariser is awaited."""
        from asyncio import to_thread

        envelope, opened = self._open(messages, pins)
        with ExitStack() as stack:
            history = await to_thread(stack.enter_context, opened)
            history.set_checkpoint(checkpoint)
            view = await _summarize.aview(history, self._summarizer)
            return View(view, envelope, history.messages(view))

    def explain(self, messages: Messages, *, pins: Iterable[int] = ()) -> Explanation:
        """As `bdts.explain`."""
        with self._open(messages, pins)[1] as history:
            history.set_checkpoint(None)
            view = _summarize.view(history, self._summarizer)
            warn(view.warnings())
            return Explanation(*history.explain(view))

    def _open(
        self, given: Messages, pins: Iterable[int]
    ) -> tuple[Envelope, AbstractContextManager[_native.History]]:
        envelope, messages = split(given, self._options.get("format"))
        pinned = frozenset(amount("a pin", index) for index in pins)
        return envelope, _recent.history(self._native, envelope, messages, pinned)

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Compactor, self._budget, **self._options), ()

    def __repr__(self) -> str:
        options = "".join(f", {key}={value!r}" for key, value in self._options.items())
        return f"bdts.Compactor({self._budget}{options})"


def shaped(view: View, given: Messages) -> Messages:
    """A view in the shape of its input."""
    if not isinstance(given, Mapping):
        return view.messages
    request = view.request
    if "messages" not in given and isinstance(given["input"], str):
        request["input"] = view.messages[0]["content"]
    return request
