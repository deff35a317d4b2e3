"""The two tools with which a model fetches back what a view has left out."""

import json
from typing import Any

from . import _native
from ._options import Format


def tool_definitions(format: Format = "openai-chat") -> list[dict[str, Any]]:
    """The definitions of `recall_history` and `search_history`, for a request's tools.

    Answer their calls with the functions of the same names, or with `Viewer.call_tool`.
    """
    return list(json.loads(_native.tool_definitions(format)))


# Frameworks show these docstrings to the model. Each function returns a fixed stub, and the next view
# has the real answer in its place.
def search_history(query: str) -> str:
    """Search the earlier parts of this conversation that are no longer shown in full.

    Args:
        query: A question, or words that the text contains. Rare ones count most.
    """
    return _native.STUB


def recall_history(ref: str) -> str:
    """Fetch the exact original of something that was omitted from this conversation.

    Args:
        ref: A ref as it was given, such as m12.41 or m3-40. One message is m12.
    """
    return _native.STUB


def stub(*_: object, **__: object) -> str:
    """The result of either tool, even for a call with bad arguments: its answer will correct those."""
    return _native.STUB
