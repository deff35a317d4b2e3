"""What a view did to each message, for people."""

import html
import json
from typing import Any

from ._view import Fate, Precision


class Explained:
    """One message of the history.

    Attributes:
        index: Its place, from 0.
        role: "system", "user", "assistant", "tool" or "other", whatever its format calls it.
        tools: The tools that it calls or holds the output of.
        fate: What became of it.
        reason: Why it was kept or dropped, in a few words for people.
        is_pinned: Whether you pinned it.
        tokens: What it costs in the history.
        tokens_in_view: What it costs in the view.
        excerpt: The start of its text.
    """

    def __init__(self, fields: dict[str, Any]) -> None:
        self.index: int = fields["index"]
        self.role: str = fields["role"]
        self.tools: list[str] = fields["tools"]
        self.fate: Fate = fields["fate"]
        self.reason: str = fields["reason"]
        self.is_pinned: bool = fields["pinned"]
        self.tokens: int = fields["tokens"]
        self.tokens_in_view: int = fields["tokens_in_view"]
        self.excerpt: str = fields["excerpt"]

    def __repr__(self) -> str:
        return f"<bdts.Explained {self.index}: {self.role}, {self.tokens} tokens, {self.fate}>"


class Explanation:
    """A history beside its view. It prints as a table, and a notebook shows it as a page.

    Attributes:
        messages: Each message of the history.
        tokens: What the history costs.
        tokens_in_view: What the view costs.
        precision: How far those can be trusted.
    """

    def __init__(self, as_json: str, table: str, page: str) -> None:
        self._json, self._table, self._page = as_json, table, page
        fields = self.to_dict()
        self.messages: list[Explained] = [Explained(it) for it in fields["messages"]]
        self.tokens: int = fields["history"]["tokens"]
        self.tokens_in_view: int = fields["view"]["tokens"]
        self.precision: Precision = fields["precision"]

    def to_dict(self) -> dict[str, Any]:
        """What `bdts explain --json` prints."""
        return dict(json.loads(self._json))

    def to_html(self) -> str:
        """What `bdts explain --html` prints: one page, which needs no other file."""
        return self._page

    def __str__(self) -> str:
        return self._table

    def _repr_html_(self) -> str:
        size = 'width="100%" height="600"'
        return f'<iframe sandbox {size} srcdoc="{html.escape(self._page)}"></iframe>'
