"""Fits each model call of an agent into a budget."""

from __future__ import annotations

import asyncio
import uuid
from collections.abc import Awaitable, Callable
from typing import Annotated, Any, NotRequired

from langchain.agents.middleware import AgentMiddleware, AgentState, ModelRequest, ModelResponse
from langchain.agents.middleware.types import PrivateStateAttr
from langchain.tools import ToolRuntime
from langchain_core.messages import AIMessage
from langchain_core.tools import BaseTool, StructuredTool
from langgraph.config import get_config
from typing_extensions import Unpack

from .. import _native
from .._branch import Branch
from .._options import Budget, Options, amount, of_known_format
from .._pins import accepted
from .._reading import Reading
from .._recall import stub, tool_definitions
from .._request import to_json
from .._runs import Runs, Turn
from .._store import Store
from .._view import View
from .._viewer import Viewer
from ._request import read


class _State(AgentState[Any]):
    bdts_run: NotRequired[Annotated[str, PrivateStateAttr]]


class CompactionMiddleware(AgentMiddleware[Any, Any, Any]):
    """Sends the model a view of the agent's messages. The agent's own state keeps them all.

    Put it last in `middleware`, so that it counts what the others add. It passes on the usage that
    the provider reports, and if a call is refused as too long, it tries again with a smaller view.

    Args:
        budget: The most tokens for one request, with its system prompt and tools. By default it is
            the model's window less the reply, and a text such as "80%" is a share of that.
        recall: Gives the agent the tools that search and recall what its view omits. They need no store.
        store: Records each thread as a trace, and gives the agent the same tools, which it answers.
        max_retries: How often one call is tried again. After that, the provider's error is raised.
        **options: See `bdts.Options`. The model is the request's, unless you name one. `pin_where`
            gets LangChain's own messages.
    """

    state_schema = _State

    def __init__(
        self,
        budget: Budget = None,
        *,
        recall: bool = False,
        store: Store | None = None,
        max_retries: int = 3,
        **options: Unpack[Options],
    ) -> None:
        super().__init__()
        self._budget, self._store, self._options = budget, store, of_known_format(options)
        # It judges LangChain's messages here, and must not be asked about their converted form too.
        self._pin_where = self._options.pop("pin_where", None)
        self._max_retries = amount("max_retries", max_retries)
        self._runs = Runs(budget, self._options)
        self._recordings = _native.Recordings()
        definitions = tool_definitions() if store or recall else []
        self.tools = [self._tool(store, it["function"]) for it in definitions]

    def before_agent(self, state: Any, runtime: Any) -> dict[str, Any]:
        """Names the run. No message's id would do, since callers share opening messages."""
        return {"bdts_run": state.get("bdts_run") or uuid.uuid4().hex}

    def wrap_model_call(
        self, request: ModelRequest[Any], handler: Callable[[ModelRequest[Any]], ModelResponse[Any]]
    ) -> ModelResponse[Any]:
        """Calls the model on the view."""
        reading, turn = self._turn(_trace(request.state), request)
        view, retries = turn.view(), 0
        while True:
            try:
                response = handler(_with_view(request, reading, view))
            except Exception as error:
                smaller = turn.recover(error) if retries < self._max_retries else None
                if smaller is None:
                    raise
                view, retries = smaller, retries + 1
            else:
                _report_usage(turn, response)
                return response

    async def awrap_model_call(
        self,
        request: ModelRequest[Any],
        handler: Callable[[ModelRequest[Any]], Awaitable[ModelResponse[Any]]],
    ) -> ModelResponse[Any]:
        """Calls the model on the view."""
        reading, turn = await asyncio.to_thread(self._turn, _trace(request.state), request)
        view, retries = await turn.aview(), 0
        while True:
            try:
                response = await handler(_with_view(request, reading, view))
            except Exception as error:
                smaller = await turn.arecover(error) if retries < self._max_retries else None
                if smaller is None:
                    raise
                view, retries = smaller, retries + 1
            else:
                await asyncio.to_thread(_report_usage, turn, response)
                return response

    def _turn(self, trace: str, request: ModelRequest[Any]) -> tuple[Reading, Turn | Viewer]:
        reading = read(request, self._options.get("model"))
        wire = reading.envelope.request(reading.messages)
        pins = reading.positions(accepted(self._pin_where, reading.given))
        if self._store is None:
            return reading, self._runs.turn(trace, wire, pins)
        head = reading.envelope.request([])
        live = self._store.open_or_create(trace, head)
        return reading, self._record(self._store, live, wire, pins)

    def _record(self, store: Store, live: Branch, wire: dict[str, Any], pins: list[int]) -> Viewer:
        recording = self._recordings.take(live.trace)
        if recording is None or not recording.branch().is_same(live._native):
            recording = _native.Recording(live._native)
        branch = Branch(store, recording.follow(to_json(wire), "edit"))
        if branch != live:
            branch.make_live()
        self._recordings.put(live.trace, recording)
        return branch.viewer(self._budget, pins=pins, **self._options)

    def _tool(self, store: Store | None, definition: dict[str, Any]) -> BaseTool:
        def call(runtime: ToolRuntime[Any, Any], **arguments: Any) -> str | None:
            if store is None:
                return stub()
            viewer = store.live(_trace(runtime.state)).viewer(self._budget, **self._options)
            return viewer.call_tool(definition["name"], arguments)

        return StructuredTool(
            name=definition["name"],
            description=definition["description"],
            args_schema=definition["parameters"],
            func=call,
        )


def _with_view(request: ModelRequest[Any], reading: Reading, view: View) -> ModelRequest[Any]:
    """The system message has a field of its own, and every view keeps it whole."""
    messages = reading.restored(view)
    return request.override(messages=messages[1:] if request.system_message else messages)


def _report_usage(turn: Turn | Viewer, response: ModelResponse[Any]) -> None:
    """LangChain's figure includes cached tokens. It is missing or 0 if the provider gave none."""
    reply = next((it for it in response.result if isinstance(it, AIMessage)), None)
    if reply and reply.usage_metadata and reply.usage_metadata["input_tokens"] > 0:
        turn.report_usage(reply.usage_metadata["input_tokens"])


def _trace(state: Any) -> str:
    """The thread's id. A sub-agent, which shares that, is told apart by its run."""
    configurable = get_config().get("configurable", {})
    thread, is_nested = configurable.get("thread_id"), "|" in configurable.get("checkpoint_ns", "")
    if thread is not None and not is_nested:
        return str(thread)
    return str(state["bdts_run"]) if thread is None else f"{thread}/{state.get('bdts_run')}"
