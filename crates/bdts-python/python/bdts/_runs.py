"""Views for a framework's runs when there is no store."""

from collections.abc import Iterable
from typing import Any

from . import _native
from ._compactor import Compactor
from ._options import Options
from ._view import View


class Runs:
    """Hands each run's checkpoint to its next turn, if there is a summariser whose text it holds."""

    def __init__(self, budget: int, options: Options) -> None:
        self._compactor = Compactor(budget, **options)
        self._checkpoints = None if options.get("summarizer") is None else _native.Checkpoints()

    def view(self, run: str, request: dict[str, Any], pins: Iterable[int]) -> View:
        """Of one turn of `run`."""
        checkpoint = self._take(run, ())
        return self._kept(run, self._compactor.view(request, pins=pins, checkpoint=checkpoint))

    async def aview(
        self, run: str, request: dict[str, Any], pins: Iterable[int], was: Iterable[str] = ()
    ) -> View:
        """As `view`, off the event loop. `was` gives the names that its last turn may have had."""
        checkpoint = self._take(run, was)
        return self._kept(
            run, await self._compactor.aview(request, pins=pins, checkpoint=checkpoint)
        )

    def _take(self, run: str, was: Iterable[str]) -> _native.Checkpoint | None:
        if self._checkpoints is None:
            return None
        earlier = filter(None, map(self._checkpoints.take, was))
        return self._checkpoints.take(run) or next(earlier, None)

    def _kept(self, run: str, view: View) -> View:
        if self._checkpoints is not None:
            self._checkpoints.put(run, view.checkpoint)
        return view
