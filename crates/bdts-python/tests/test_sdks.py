"""Loops as the SDKs' own guides write them, with their objects appended as they come."""

import json

import anthropic
import openai
import pydantic
import pytest
from build import prose, run, say
from provider import FACT, LIMIT, page_text, serving

import bdts


def test_the_mock_rejects_each_broken_pairing():
    history = run(2, words=5)
    with serving() as model:
        client = openai.OpenAI(base_url=model.url, api_key="none")
        for broken in history[:2] + history[3:], history[:3] + history[4:], history[:-1]:
            with pytest.raises(openai.BadRequestError, match="without its"):
                client.chat.completions.create(model="gpt-4o", messages=broken)


def test_chat_completions():
    history = [say("user", "Read the log.")]
    with serving(40) as model:
        client = openai.OpenAI(base_url=model.url, api_key="none")
        for page in range(40):
            request = bdts.compact(
                {"model": "gpt-4o", "messages": history, "tools": openai.omit}, LIMIT
            )
            message = client.chat.completions.create(**request).choices[0].message
            history += [
                message,
                {
                    "role": "tool",
                    "tool_call_id": message.tool_calls[0].id,
                    "content": page_text(page),
                },
            ]
    assert bdts.compact(history, LIMIT)[-2] is message
    before = bdts.Compactor(10**6).view(history).tokens
    message.tool_calls[0].function.arguments = json.dumps({"why": page_text(0) * 99})
    assert bdts.count(history) > before + LIMIT >= LIMIT + bdts.count(bdts.compact(history, LIMIT))


def test_responses():
    conversation = bdts.Conversation(LIMIT, {"model": "gpt-5", "input": "Read the log."})
    with serving(40) as model:
        client = openai.OpenAI(base_url=model.url, api_key="none")
        for page in range(40):
            output = client.responses.create(**conversation.view().request).output
            conversation.extend(output)
            conversation.append(
                {
                    "type": "function_call_output",
                    "call_id": output[-1].call_id,
                    "output": page_text(page),
                }
            )
    view = conversation.view()
    assert view.messages[-2] is output[-1] and "dropped" in view.fates


def test_anthropic_with_a_store_and_recall(store):
    request = {
        "model": "claude-fable-5-1",
        "max_tokens": 99,
        "tools": bdts.tool_definitions("anthropic"),
    }
    branch = store.create("log", {**request, "messages": [say("user", "Read the log.")]})
    viewer = branch.viewer(LIMIT)
    with serving(60) as model:
        client = anthropic.Anthropic(base_url=model.url, api_key="none")
        while (reply := client.messages.create(**viewer.view().request)).stop_reason == "tool_use":
            call = reply.content[-1]
            text = viewer.call_tool(call.name, call.input) or page_text(call.input["page"])
            branch.extend(
                [
                    say("assistant", reply.content),
                    say("user", [{"type": "tool_result", "tool_use_id": call.id, "content": text}]),
                ]
            )
    assert model.had_lost_the_fact and reply.content[-1].text == FACT


def test_what_the_sdks_add_to_a_request_is_counted():
    class Tide(pydantic.BaseModel):
        height: float = pydantic.Field(description=prose(500, 1))

    @anthropic.beta_tool(description=prose(500, 1))
    def gauge() -> str:
        return ""

    asked = [say("user", "How high?")]
    for request in [
        {"messages": asked, "response_format": Tide},
        {"input": asked, "text_format": Tide},
        {"messages": asked, "model": "claude-opus-5", "output_format": Tide},
        {"messages": asked, "tools": [gauge]},
        {"messages": asked, "extra_body": {"tools": [gauge.to_dict()]}},
    ]:
        assert bdts.count(request) > 500 and bdts.compact(request, 9000) == request


def test_a_conversation_sends_the_tools_that_it_counted():
    request = {"messages": [say("user", "How high?")], "tools": []}
    conversation = bdts.Conversation(99, request)
    for tools in (request["tools"], conversation.view().request["tools"]):
        tools += bdts.tool_definitions()
    assert conversation.view().request["tools"] == []
