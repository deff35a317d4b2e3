"""A session and a model-input filter for the OpenAI Agents SDK. They need `bdts[openai-agents]`."""

from ._filter import InputFilter
from ._session import Session

__all__ = ["InputFilter", "Session"]
