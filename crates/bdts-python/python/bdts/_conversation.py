"""A history that grows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from . import _native, _summarize
from ._options import Budget, Options, amount, engine, settled
from ._pins import accepted
from ._request import Messages, listed, split
from ._view import View

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Conversation:
    """A history that you append to, and take a view of before each request.

    A view is what `compact` gives on the whole history, but each message is read once, and a
    summariser runs only when the cut moves. Use one from one thread or task at a time.

    Args:
        budget: The most tokens that a view may cost, as for `compact`.
        request: The messages so far, or a request with them, its tools and its model.
        checkpoint: That of an earlier conversation on the same messages, to go on as it would.
        **options: See `Options`.
    """

    def __init__(
        self,
        budget: Budget = None,
        request: Messages = (),
        *,
        checkpoint: _native.Checkpoint | None = None,
        **options: Unpack[Options],
    ) -> None:
        options = settled(options)
        self._summarizer = options.get("summarizer")
        self._pin_where = options.get("pin_where")
        envelope, messages = split(request, options.get("format"))
        self._envelope = envelope.detached()
        before, after = self._envelope.before, self._envelope.after
        self._history = _native.History(engine(budget, options), before, messages, after)
        self._history.set_checkpoint(checkpoint)
        for index in accepted(self._pin_where, messages):
            self._history.pin(index)

    def append(self, message: Any) -> int:
        """Adds a message as it is now, and returns its index. Later edits to it aren't seen."""
        # The predicate goes first, so that nothing is changed if it raises.
        is_pinned = bool(accepted(self._pin_where, [message]))
        self._history.append(message)
        index = len(self) - 1
        if is_pinned:
            self._history.pin(index)
        return index

    def extend(self, messages: Sequence[Any]) -> None:
        """Appends each message, up to any that is refused."""
        for message in listed(messages, "messages"):
            self.append(message)

    def pin(self, index: int) -> None:
        """Keeps a message whole in every view, with the call or results that it belongs to."""
        self._history.pin(amount("index", index))

    def report_usage(self, input_tokens: int) -> None:
        """Passes on what the provider reported for the last view, cached tokens included."""
        self._history.report_usage(amount("input_tokens", input_tokens))

    def view(self) -> View:
        """The history within the budget."""
        return self._finished(_summarize.view(self._history, self._summarizer))

    async def aview(self) -> View:
        """As `view`, off the event loop. An async summariser is awaited."""
        return self._finished(await _summarize.aview(self._history, self._summarizer))

    def recover(self, error: object) -> View | None:
        """A smaller view in place of the last one, which the provider refused as too long.

        Later views keep to what the error shows of the provider's limit and its way of counting.

        Args:
            error: The SDK's exception, or the error's text or body.

        Returns:
            None, with nothing changed, if a shorter history would not cure the error.

        Raises:
            BudgetTooSmallError: No view is smaller.
        """
        return self.view() if self._report_overflow(error) else None

    async def arecover(self, error: object) -> View | None:
        """As `recover`, off the event loop. An async summariser is awaited."""
        return await self.aview() if self._report_overflow(error) else None

    @property
    def checkpoint(self) -> _native.Checkpoint | None:
        """That of the last view, with any usage reported since."""
        return self._history.checkpoint()

    def _report_overflow(self, error: object) -> bool:
        last = self.checkpoint
        refused = None if last is None else last.with_overflow(error)
        if refused is not None:
            self._history.set_checkpoint(refused)
        return refused is not None

    def _finished(self, view: _native.View) -> View:
        return View(view, self._envelope.detached(), self._history.messages(view))

    def __len__(self) -> int:
        return len(self._history)

    def __repr__(self) -> str:
        return f"<bdts.Conversation of {len(self)} messages>"
