"""Middleware for LangChain's `create_agent`. It needs the extra `bdts[langchain]`."""

from ._middleware import CompactionMiddleware

__all__ = ["CompactionMiddleware"]
