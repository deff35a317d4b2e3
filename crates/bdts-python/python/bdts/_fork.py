"""Leaves a forked child no lock that another thread held, and no connection of its parent's."""

import os
import weakref
from typing import Protocol

from . import _native


class Connected(Protocol):
    """What has connections to a database."""

    def disconnect(self) -> None:
        """Closes those that are idle."""


STORES: weakref.WeakSet[Connected] = weakref.WeakSet()


def _before() -> None:
    _native.before_fork()
    # A child that inherits an open SQLite file believes that it holds its parent's locks.
    for store in list(STORES):
        store.disconnect()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before,
        after_in_parent=lambda: _native.after_fork(False),
        after_in_child=lambda: _native.after_fork(True),
    )
