"""The result of a compaction."""

from typing import Any, Literal, TypeAlias

from . import _native
from ._errors import warn
from ._request import Envelope, Messages

Fate: TypeAlias = Literal["kept", "shortened", "dropped"]
Precision: TypeAlias = Literal["exact", "estimate", "lower bound"]


class View:
    """Messages that fit their budget, and what was done to get there."""

    __slots__ = ("_envelope", "_messages", "_native", "_origins", "_spans", "_warnings")

    def __init__(
        self,
        native: _native.View,
        envelope: Envelope,
        messages: list[Any],
        *,
        _expects_edits: bool = False,
        _origins: list[int | None] | None = None,
        _spans: list[range] | None = None,
    ) -> None:
        # For a framework's history: the origins in it, and the engine's messages for each of its own.
        self._origins, self._spans = _origins, _spans
        self._native, self._envelope, self._messages = native, envelope, messages
        self._warnings = native.warnings(_expects_edits)
        warn(self._warnings)

    @property
    def messages(self) -> list[Any]:
        """The messages to send. Shortened ones and the summary are new, and of the kind you gave."""
        return self._messages

    @property
    def request(self) -> dict[str, Any]:
        """The request's other fields with those messages: `client.create(**view.request)`."""
        return self._envelope.request(self._messages)

    @property
    def tokens(self) -> int:
        """What it costs, as corrected by any reported usage. Never more than the budget."""
        return self._native.tokens()

    @property
    def precision(self) -> Precision:
        """How far `tokens` can be trusted."""
        return self._native.precision()

    @property
    def fates(self) -> list[Fate]:
        """What became of each message of the history."""
        fates = self._native.fates()
        if self._spans is None:
            return fates
        shared = ({fates[at] for at in span} for span in self._spans)
        return [it.pop() if len(it) == 1 else "shortened" for it in shared]

    @property
    def reasons(self) -> list[str]:
        """Why each message of the history was kept or dropped, in a few words for people."""
        reasons = self._native.reasons()
        if self._spans is None:
            return reasons
        fates = self._native.fates()
        return [reasons[min(span, key=lambda at: fates[at] == "dropped")] for span in self._spans]

    @property
    def origins(self) -> list[int | None]:
        """For each of `messages`, its index in the history.

        A summary has none, and nor has a spacer that a strict order of roles puts beside one.
        A framework's message comes twice if the summary stands between two of its parts.
        """
        return self._native.origins() if self._origins is None else list(self._origins)

    @property
    def summary(self) -> str | None:
        """The text of the summaries that this compaction wrote, in order, if it wrote any."""
        return self._native.summary()

    @property
    def warnings(self) -> list[str]:
        """The faults that were also issued as `ViewWarning`."""
        return list(self._warnings)

    @property
    def checkpoint(self) -> _native.Checkpoint:
        """What to hand to the next call, if you have a summariser, usage or a refusal."""
        return self._native.checkpoint()

    def _as_given(self) -> Messages:
        return self._envelope.as_given(self._messages)

    def __repr__(self) -> str:
        return f"<bdts.View of {len(self._messages)} messages and {self.tokens} tokens>"
