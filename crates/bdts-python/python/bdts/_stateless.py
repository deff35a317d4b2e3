"""Views for a framework's runs when there is no store."""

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
        has_summarizer = options.get("summarizer") is not None
        self._checkpoints: Latest[_native.Checkpoint] = Latest(1024 if has_summarizer else 0)

    def view(self, run: str, request: dict[str, Any]) -> View:
        """Of one turn of `run`."""
        view = self._compactor.view(request, checkpoint=self._checkpoints.take(run))
        self._checkpoints.put(run, view.checkpoint)
        return view

    async def aview(self, run: str, request: dict[str, Any]) -> View:
        """As `view`, off the event loop."""
        view = await self._compactor.aview(request, checkpoint=self._checkpoints.take(run))
        self._checkpoints.put(run, view.checkpoint)
        return view
