"""Views for a framework's runs when there is no store."""

from collections.abc import Iterable
from typing import Any

from . import _native
from ._compactor import Compactor
from ._latest import Latest
from ._options import Options
from ._view import View


class Runs:
    """Carries a summariser's text from turn to turn, for the latest runs."""

    def __init__(self, budget: int, options: Options) -> None:
        self._compactor = Compactor(budget, **options)
        self._has_summarizer = options.get("summarizer") is not None
        self._checkpoints: Latest[_native.Checkpoint] = Latest(1024 if self._has_summarizer else 0)

    def view(self, run: str, request: dict[str, Any]) -> View:
        """Of one turn of `run`."""
        view = self._compactor.view(request, checkpoint=self._checkpoints.take(run))
        self._checkpoints.put(run, view.checkpoint)
        return view

    async def aview(self, run: str, request: dict[str, Any], was: Iterable[str] = ()) -> View:
        """As `view`, off the event loop. `was` gives the names that its last turn may have had."""
        known = map(self._checkpoints.take, was) if self._has_summarizer else iter(())
        checkpoint = self._checkpoints.take(run) or next(filter(None, known), None)
        view = await self._compactor.aview(request, checkpoint=checkpoint)
        self._checkpoints.put(run, view.checkpoint)
        return view
