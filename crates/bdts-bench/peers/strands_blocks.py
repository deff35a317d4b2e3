"""Turns Chat messages into Strands' messages, which are lists of content blocks, and back."""

import itertools
from collections.abc import Iterator
from typing import Any

import chat
from chat import Message

Block = dict[str, Any]


class Translator:
    """Serves one conversation, whose calls it remembers so that they come back unchanged."""

    def __init__(self) -> None:
        # Recorded ids repeat, so Strands knows each call by its place in this list.
        self.calls: list[dict[str, Any]] = []
        self.latest_place: dict[str, int] = {}

    def to_strands(self, messages: list[Message]) -> Iterator[Message]:
        """Neighbours with one role become one message, as the results of parallel calls must."""
        for role, group in itertools.groupby(messages, key=lambda it: it["role"]):
            content = [block for message in group for block in self._blocks(message)]
            yield {"role": "assistant" if role == "assistant" else "user", "content": content}

    def _blocks(self, message: Message) -> Iterator[Block]:
        text = "\n".join(chat.prose(message))
        place = self.latest_place.get(message.get("tool_call_id", ""))
        if place is not None:
            result = {"toolUseId": str(place), "status": "success", "content": [{"text": text}]}
            yield {"toolResult": result}
        elif text or not message.get("tool_calls"):
            yield {"text": text}
        for call in message.get("tool_calls") or []:
            place = self.latest_place[call["id"]] = len(self.calls)
            self.calls.append(call)
            name, arguments = call["function"]["name"], call["function"]["arguments"]
            yield {"toolUse": {"toolUseId": str(place), "name": name, "input": arguments}}

    def to_chat(self, messages: list[Message]) -> Iterator[Message]:
        for message in messages:
            if message["role"] == "assistant":
                yield self._reply(message["content"])
            else:
                yield from map(self._input, message["content"])

    def _reply(self, blocks: list[Block]) -> Message:
        text = "\n".join(block["text"] for block in blocks if "text" in block)
        calls = [self._call(block["toolUse"]) for block in blocks if "toolUse" in block]
        return {"role": "assistant", "content": text} | ({"tool_calls": calls} if calls else {})

    def _input(self, block: Block) -> Message:
        if "toolResult" not in block:
            return {"role": "user", "content": block["text"]}
        result = block["toolResult"]
        text = "\n".join(item["text"] for item in result["content"])
        return {"role": "tool", "tool_call_id": self._call(result)["id"], "content": text}

    def _call(self, use_or_result: Block) -> dict[str, Any]:
        return self.calls[int(use_or_result["toolUseId"])]
