"""LangChain's messages as a request for the engine, and a view of that as messages again.

Its own converter is one way: it joins blocks, and can't put a cut text back.
"""

import json
from typing import Any

from langchain.agents.middleware import ModelRequest
from langchain_core.messages import (
    AIMessage,
    AnyMessage,
    BaseMessage,
    HumanMessage,
    SystemMessage,
    ToolMessage,
    convert_to_openai_data_block,
    is_data_content_block,
)
from langchain_core.utils.function_calling import convert_to_openai_tool

from .. import _native
from .._view import View

Json = dict[str, Any]

# A block's place in its message. The engine keeps unknown fields, and doesn't count ids.
_PLACE = "place_id"
# Blocks that repeat one of `tool_calls`, with the keys of their id and their arguments.
_CALLS = {
    "tool_use": ("id", "input"),
    "tool_call": ("id", "args"),
    "function_call": ("call_id", "arguments"),
    "custom_tool_call": ("call_id", "input"),
}
# Blocks that are plain text by another name, with its key.
_TEXTS = {"text-plain": "text", "custom_tool_call_output": "output"}


def history(request: ModelRequest[Any]) -> list[AnyMessage]:
    """All that the model would be sent."""
    return (
        [request.system_message, *request.messages] if request.system_message else request.messages
    )


def to_request(request: ModelRequest[Any], model: str | None) -> Json:
    """In Anthropic's format for Claude, whose thinking may have to go, and else in OpenAI's."""
    is_anthropic = _native.is_anthropic_model(model or "")
    tools = [*request.tools, *_output_schemas(request.response_format)]
    head = {"model": model, "tools": [_tool(tool, is_anthropic) for tool in tools]}
    messages = [_message(message, is_anthropic) for message in history(request)]
    return {**{key: value for key, value in head.items() if value}, "messages": messages}


def from_view(view: View, request: ModelRequest[Any]) -> list[AnyMessage]:
    """The view's messages, without the system message, which is always kept whole."""
    originals, fates = history(request), view.fates
    messages: list[AnyMessage] = []
    for origin, message in zip(view.origins, view.messages, strict=True):
        if origin is None:
            # It is the summary, or the short reply that a strict order of roles puts before that.
            kind = AIMessage if message["role"] == "assistant" else HumanMessage
            messages.append(kind(message["content"]))
        elif fates[origin] == "kept":
            messages.append(originals[origin])
        else:
            messages.append(_shortened(originals[origin], message))
    return messages[1:] if request.system_message else messages


def _output_schemas(response_format: Any) -> list[Json]:
    """Priced as tools, which is how most models get them."""
    if response_format is None:
        return []
    specs = getattr(response_format, "schema_specs", None)
    schemas = (
        [spec.json_schema for spec in specs]
        if specs
        else [getattr(response_format, "schema", response_format)]
    )
    return [{"title": "response", **it} if isinstance(it, dict) else it for it in schemas]


def _tool(tool: Any, is_anthropic: bool) -> Json:
    if isinstance(tool, dict) and tool.get("type") not in (None, "function", "object"):
        return tool
    definition = convert_to_openai_tool(tool)
    if not is_anthropic or "function" not in definition:
        return definition
    function = definition["function"]
    return {
        "name": function["name"],
        "description": function.get("description", ""),
        "input_schema": function.get("parameters", {}),
    }


def _message(message: BaseMessage, is_anthropic: bool) -> Json:
    content = (
        message.content if isinstance(message.content, str) else _blocks(message, is_anthropic)
    )
    if isinstance(message, ToolMessage):
        if not is_anthropic:
            return {"role": "tool", "tool_call_id": message.tool_call_id, "content": content}
        result = {"type": "tool_result", "tool_use_id": message.tool_call_id, "content": content}
        return {"role": "user", "content": [{**result, "is_error": message.status == "error"}]}
    wire: Json = {"role": _role(message), "content": content}
    if message.name and not is_anthropic:
        wire["name"] = message.name
    if not isinstance(message, AIMessage):
        return wire
    calls: list[Any] = [*message.tool_calls, *message.invalid_tool_calls]
    if calls and is_anthropic:
        said = (
            [{"type": "text", "text": content}] if isinstance(content, str) and content else content
        )
        uses = [
            {"type": "tool_use", "id": it["id"], "name": it["name"], "input": it["args"]}
            for it in calls
        ]
        wire["content"] = [*said, *uses]
    elif calls:
        wire["tool_calls"] = [
            {
                "id": it["id"],
                "type": "function",
                "function": {"name": it["name"], "arguments": _text(it["args"])},
            }
            for it in calls
        ]
    return wire


def _role(message: BaseMessage) -> str:
    if isinstance(message, SystemMessage):
        return "system"
    return "assistant" if isinstance(message, AIMessage) else getattr(message, "role", "user")


def _text(arguments: Any) -> str:
    return arguments if isinstance(arguments, str) else json.dumps(arguments, ensure_ascii=False)


def _is_call(block: Any) -> bool:
    return isinstance(block, dict) and block.get("type") in _CALLS


def _text_key(block: Any) -> str | None:
    key = _TEXTS.get(block.get("type", "")) if isinstance(block, dict) else None
    return key if key and isinstance(block.get(key), str) else None


def _blocks(message: BaseMessage, is_anthropic: bool) -> list[Json]:
    places = enumerate(message.content)
    return [{**_block(it, is_anthropic), _PLACE: at} for at, it in places if not _is_call(it)]


def _block(block: str | Json, is_anthropic: bool) -> Json:
    if isinstance(block, str):
        return {"type": "text", "text": block}
    if key := _text_key(block):
        return {"type": "text", "text": block[key]}
    if is_anthropic and block.get("type") == "reasoning":
        signature = block.get("extras", {}).get("signature", "")
        return {"type": "thinking", "thinking": block.get("reasoning", ""), "signature": signature}
    if is_anthropic and block.get("type") == "non_standard":
        return dict(block["value"])
    if is_data_content_block(block):
        try:
            return convert_to_openai_data_block({"filename": "file", **block})
        except ValueError:
            pass
    return block


def _shortened(original: AnyMessage, wire: Json) -> AnyMessage:
    """A copy of `original` with the texts and arguments of `wire`."""
    content = wire["content"]
    if isinstance(original, ToolMessage) and wire["role"] == "user":
        content = content[0]["content"]
    arguments = [it["function"]["arguments"] for it in wire.get("tool_calls", [])]
    if isinstance(content, list):
        arguments += [it["input"] for it in content if _is_call(it)]
        content = [it for it in content if not _is_call(it)]

    update: Json = {}
    if isinstance(original, AIMessage):
        valid = len(original.tool_calls)
        update["tool_calls"] = [
            {**call, "args": json.loads(cut) if isinstance(cut, str) else cut}
            for call, cut in zip(original.tool_calls, arguments, strict=False)
        ]
        update["invalid_tool_calls"] = [
            {**call, "args": cut}
            for call, cut in zip(original.invalid_tool_calls, arguments[valid:], strict=True)
        ]
    if isinstance(original.content, list):
        update["content"] = _restored(original.content, content, update.get("tool_calls", []))
    else:
        update["content"] = (
            content if isinstance(content, str) else "".join(it["text"] for it in content)
        )
    return original.model_copy(update=update)


def _restored(blocks: list[Any], kept: list[Json], calls: list[Json]) -> list[Any]:
    # Where thinking was all that a message had, the engine has put a text in its place.
    restored: list[Any] = [it for it in kept if _PLACE not in it]
    by_place = {it[_PLACE]: it for it in kept if _PLACE in it}
    arguments = {call["id"]: call["args"] for call in calls}
    for at, block in enumerate(blocks):
        if _is_call(block):
            name, key = _CALLS[block["type"]]
            if block.get(name) in arguments:
                cut = arguments[block[name]]
                if block["type"] == "custom_tool_call":
                    cut = cut.get("__arg1", block[key])
                block = {**block, key: _text(cut) if key == "arguments" else cut}
            restored.append(block)
        elif text_key := _text_key(block):
            restored.append({**block, text_key: by_place[at]["text"]})
        elif at in by_place:
            cut = {key: value for key, value in by_place[at].items() if key != _PLACE}
            is_own = isinstance(block, dict) and _block(block, True) is block
            restored.append(cut if is_own or isinstance(block, str) else block)
    return restored
