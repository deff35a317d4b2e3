"""The package's exceptions and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class Error(Exception):
    """The base of every error of this package."""


class InputError(Error, ValueError):
    """A message, a request, a file or an option can't be used."""


class BudgetTooSmallError(Error, ValueError):
    """Not even the essentials fit `budget`. A budget of `needed` works."""

    def __init__(self, message: str, budget: int, needed: int) -> None:
        super().__init__(message, budget, needed)
        self.budget: int = budget
        self.needed: int = needed

    def __str__(self) -> str:
        return str(self.args[0])


class TokenizerError(Error):
    """A tokenizer could not be loaded, or failed. A callable's own error is the `__cause__`."""


class StoreError(Error):
    """A store failed. Unless this is `CommitUnknownError`, nothing was changed."""


class NotFoundError(StoreError, LookupError):
    """There is no such store, trace, branch, message or text."""


class ConflictError(StoreError):
    """Another writer came first, a name or key is taken, or the branch is closed."""


class UnavailableError(StoreError):
    """The server can't be reached, or the file was held for too long. A later try may work."""


class CommitUnknownError(StoreError):
    """The connection broke during a commit. Send the batch again, with the same key."""


class ViewWarning(UserWarning):
    """A fault of the input, a summariser or a checkpoint, which didn't stop the work."""


def warn(messages: Iterable[str]) -> None:
    """Blames the first caller outside this package."""
    for message in messages:
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
            frame, level = frame.f_back, level + 1
        warnings.warn(message, ViewWarning, stacklevel=level)
