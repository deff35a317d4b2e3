"""The SDK's `Session` protocol on a trace."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

from agents import SessionSettings, TResponseInputItem
from agents.memory.session import await_session_mutation

from .. import _native
from .._branch import Branch
from .._errors import NotFoundError
from .._fork import Lock
from .._store import Store

Result = TypeVar("Result")


class Session:
    """Keeps a conversation's items in the trace `session_id` of `store`."""

    def __init__(
        self, session_id: str, store: Store, *, session_settings: SessionSettings | None = None
    ) -> None:
        self.session_id, self.session_settings = session_id, session_settings
        self._store, self._lock = store, Lock()

    def branch(self) -> Branch:
        """The trace's live branch, which has the items."""
        return self._store.open_or_create(self.session_id, {"input": []})

    async def get_items(self, limit: int | None = None) -> list[TResponseInputItem]:
        """The latest `limit` items, or all, oldest first."""
        if limit is None and self.session_settings:
            limit = self.session_settings.limit
        return await asyncio.to_thread(self._latest, limit)

    async def add_items(self, items: list[TResponseInputItem]) -> None:
        """Appends all of them or none."""
        await self._change(lambda: self.branch().extend(items))

    async def pop_item(self) -> TResponseInputItem | None:
        """Goes on from before the last item, and returns that. It stays on a closed branch."""
        item: TResponseInputItem | None = await self._change(self._pop)
        return item

    async def clear_session(self) -> None:
        """Deletes the trace for good."""
        with contextlib.suppress(NotFoundError):
            await self._change(lambda: self._store.delete(self.session_id))

    async def _change(self, job: Callable[[], Result]) -> Result:
        def locked() -> Result:
            with self._lock.held():
                return job()

        return await await_session_mutation(asyncio.to_thread(locked))

    def _latest(self, limit: int | None) -> list[Any]:
        try:
            branch = self._store.live(self.session_id)
        except NotFoundError:
            return []
        head = branch.head()
        # To the SDK's own sessions, a negative limit is none.
        return branch.messages(0 if limit is None or limit < 0 else max(head - limit, 0), head)

    def _pop(self) -> Any:
        branch = self.branch()
        head = branch.head()
        if head == 0:
            return None
        _native.Recording(branch._native).fork("rewind", head - 1).branch().make_live()
        branch.close()
        return branch.messages(head - 1, head)[0]
