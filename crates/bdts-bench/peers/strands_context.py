"""Runs Strands' `ContextManager` on a real `Agent`, by raising the events of the agent's loop.

The replies and the tools' results come from the recording, so no model or tool is ever called.
"""

import asyncio
from typing import Any, NoReturn

import chat
from chat import Message
from strands import Agent
from strands.context_manager import ContextManager, Offload
from strands.hooks import (
    AfterModelCallEvent,
    BeforeInvocationEvent,
    BeforeModelCallEvent,
    MessageAddedEvent,
)
from strands.models import Model
from strands.types.exceptions import ContextWindowOverflowException
from strands_blocks import Translator


class CountingModel(Model):  # type: ignore[misc]
    """A model whose context window is the budget, and which counts tokens as the scorer does."""

    def __init__(self, budget: int, prompt: list[Message], translator: Translator) -> None:
        self.config = {"context_window_limit": budget}
        self.prompt_size, self.translator = chat.size(prompt), translator

    def get_config(self) -> dict[str, int]:
        return self.config

    def update_config(self, **changes: int) -> None:
        self.config.update(changes)

    async def count_tokens(
        self, messages: list[Message], system_prompt: str | None = None, **_others: object
    ) -> int:
        prompt_size = self.prompt_size if system_prompt else 0
        return prompt_size + chat.size(self.translator.to_chat(messages))

    def stream(self, *_arguments: object, **_options: object) -> NoReturn:
        raise RuntimeError("a strategy called the model, which this comparison doesn't allow")

    structured_output = stream


class Session:
    """Gives views of one conversation, in order. Strands edits its history, so each edit lasts."""

    def __init__(self, history: list[Message], budget: int, strategies: list[Any]) -> None:
        self.history, self.budget = history, budget
        self.prompt = chat.system_prompt(history)
        self.added = len(self.prompt)
        self.translator = Translator()
        self.agent = Agent(
            model=CountingModel(budget, self.prompt, self.translator),
            system_prompt="\n".join(it for m in self.prompt for it in chat.prose(m)) or None,
            # Nothing here reads the archive, and its random references would change the scores.
            context_manager=ContextManager(strategies=strategies, archive=False),
            callback_handler=None,
        )

    def view(self, messages: int) -> list[Message]:
        """What would be sent when the history holds this many messages."""
        asyncio.run(self._advance(messages))
        return self._request()

    def _request(self) -> list[Message]:
        return [*self.prompt, *self.translator.to_chat(self.agent.messages)]

    async def _advance(self, messages: int) -> None:
        """Plays every turn up to this one, since earlier turns decide what is left for it."""
        for end in range(self.added + 1, messages + 1):
            if end == messages or self.history[end]["role"] == "assistant":
                for message in self.translator.to_strands(self.history[self.added : end]):
                    await self._add(message)
                self.added = end
                await self._prepare_request()

    async def _add(self, message: Message) -> None:
        if message["role"] == "user" and "text" in message["content"][0]:
            # The manager marks the user's request here, and keeps it while the agent works on it.
            started = BeforeInvocationEvent(agent=self.agent, messages=[message])
            await self.agent.hooks.invoke_callbacks_async(started)
            [message] = started.messages
        self.agent.messages.append(message)
        added = MessageAddedEvent(agent=self.agent, message=message)
        await self.agent.hooks.invoke_callbacks_async(added)

    async def _prepare_request(self) -> None:
        """A request over the budget is refused, as by a provider, and the manager may try again."""
        while True:
            await self.agent.hooks.invoke_callbacks_async(BeforeModelCallEvent(agent=self.agent))
            fits = chat.size(self._request()) <= self.budget
            refusal = None if fits else ContextWindowOverflowException("over the budget")
            answered = AfterModelCallEvent(agent=self.agent, exception=refusal)
            await self.agent.hooks.invoke_callbacks_async(answered)
            if not answered.retry:
                return


def with_presets(history: list[Message], budget: int) -> Session:
    """Long results are shortened, and a full window is cut to the task and four messages."""
    return Session(history, budget, ["large_tool_offloading", "overflow_protection"])


def gradual(history: list[Message], budget: int) -> Session:
    """A full window loses only its oldest messages, as in an example in the docs of `Offload`."""
    oldest = Offload.drop("*").when(context_utilization="100%", preserve_recent="70%")
    return Session(history, budget, ["large_tool_offloading", oldest])
