"""Fits an agent's history into an exact token budget, and keeps it valid for the provider.

`compact` is the one call that most agents need. `bdts.langchain`, `bdts.openai_agents`,
`bdts.pydantic_ai`, `bdts.strands` and `bdts.ray` are imported by name, and each needs its extra.
"""

from . import _native
from ._branch import Branch, Hit, Recalled
from ._compactor import Compactor
from ._conversation import Conversation
from ._errors import (
    BudgetTooSmallError,
    CommitUnknownError,
    ConflictError,
    Error,
    InputError,
    NotFoundError,
    StoreError,
    TokenizerError,
    UnavailableError,
    ViewWarning,
)
from ._explanation import Explained, Explanation
from ._facts import ViewFacts
from ._functions import acompact, compact, count, explain, truncate, with_cache_marks
from ._native import Checkpoint, Omitted
from ._options import Budget, Format, Options, Summarizer, Tokenizer
from ._recall import recall_history, search_history, tool_definitions
from ._request import Messages
from ._store import BranchInfo, Store, TraceInfo
from ._view import Fate, Precision, View
from ._viewer import Viewer

__version__: str = _native.VERSION
__all__ = [
    "Branch",
    "BranchInfo",
    "Budget",
    "BudgetTooSmallError",
    "Checkpoint",
    "CommitUnknownError",
    "Compactor",
    "ConflictError",
    "Conversation",
    "Error",
    "Explained",
    "Explanation",
    "Fate",
    "Format",
    "Hit",
    "InputError",
    "Messages",
    "NotFoundError",
    "Omitted",
    "Options",
    "Precision",
    "Recalled",
    "Store",
    "StoreError",
    "Summarizer",
    "Tokenizer",
    "TokenizerError",
    "TraceInfo",
    "UnavailableError",
    "View",
    "ViewFacts",
    "ViewWarning",
    "Viewer",
    "acompact",
    "compact",
    "count",
    "explain",
    "recall_history",
    "search_history",
    "tool_definitions",
    "truncate",
    "with_cache_marks",
]
