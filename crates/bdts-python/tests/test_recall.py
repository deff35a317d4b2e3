"""A model that needs a fact from over 150 steps back searches, recalls and finishes, with no store."""

import asyncio
import json
import sys

import mcp
import openai
import pytest
import test_langchain
import test_openai_agents
import test_pydantic_ai
import test_strands
from build import program, say
from provider import FACT, LIMIT, page_text, serving

import bdts
from bdts.langchain import CompactionMiddleware
from bdts.openai_agents import InputFilter
from bdts.pydantic_ai import HistoryProcessor
from bdts.strands import ConversationManager

pytestmark = pytest.mark.filterwarnings("ignore:The conversation_manager parameter")

# The fact is on page 37.
PAGES = 190


def with_langchain(model):
    agent = test_langchain.agent("anthropic", model, CompactionMiddleware(LIMIT, recall=True))
    return agent.invoke(test_langchain.TASK, {"recursion_limit": 1000})["messages"][-1].text


def with_the_agents_sdk(model):
    fit = InputFilter(LIMIT, recall=True)
    return test_openai_agents.run(test_openai_agents.APIS[0], model, fit, fit.tools)


def with_pydantic_ai(model):
    return test_pydantic_ai.run("gemini", model, HistoryProcessor(LIMIT, recall=True)).output


def with_strands(model):
    agent = test_strands.agent(model, conversation_manager=ConversationManager(LIMIT, recall=True))
    return str(agent("Read the log.")).strip()


def with_no_framework(model):
    client = openai.OpenAI(base_url=model.url, api_key="none").chat.completions
    tools = {
        "read_log": lambda page, why: page_text(page),
        "search_history": bdts.search_history,
        "recall_history": bdts.recall_history,
    }
    history = [say("user", "Read the log.")]
    request = {"model": "gpt-4o", "tools": bdts.tool_definitions(), "messages": history}
    while (reply := client.create(**bdts.compact(request, LIMIT)).choices[0].message).tool_calls:
        [call] = reply.tool_calls
        result = tools[call.function.name](**json.loads(call.function.arguments))
        history += [reply.to_dict(), {"role": "tool", "tool_call_id": call.id, "content": result}]
    return reply.content


@pytest.mark.parametrize(
    "run", [with_langchain, with_the_agents_sdk, with_pydantic_ai, with_strands, with_no_framework]
)
def test_the_model_gets_the_fact_back(run):
    with serving(PAGES) as model:
        assert run(model) == FACT
    assert model.had_lost_the_fact and model.turns == PAGES + 3


def read_pages(question):
    history = [say("user", "Read the log.")]
    for page in range(80):
        function = {"name": "read_log", "arguments": json.dumps({"page": page})}
        call = {"id": f"call_{page}", "type": "function", "function": function}
        result = {"role": "tool", "tool_call_id": call["id"], "content": page_text(page)}
        history += [{"role": "assistant", "tool_calls": [call]}, result]
    return [*history, say("assistant", "It is read."), say("user", question)]


def test_a_reminder_can_be_turned_off():
    history = read_pages("Where does the heron nest?")
    assert FACT in bdts.compact(history, LIMIT, model="gpt-4o")[-2]["content"]
    assert FACT not in json.dumps(bdts.compact(history, LIMIT, model="gpt-4o", reminder_limit=0))


def test_a_callers_ranking_is_used_and_its_failure_is_a_warning():
    def view(ranking):
        return bdts.compact(read_pages("Any waterfowl?"), LIMIT, model="gpt-4o", ranking=ranking)

    assert FACT not in json.dumps(view(None))
    assert FACT in view(lambda query, passages: ("heron" in it for it in passages))[-2]["content"]
    assert FACT not in json.dumps(view(lambda query, passages: [0.0] * len(passages)))
    for ranking, cause in [(lambda *_: 1 / 0, "division by zero"), (lambda *_: [1], "1 scores")]:
        with pytest.warns(bdts.ViewWarning, match=f"the ranking failed.*{cause}"):
            assert view(ranking) == view(None)
    with pytest.raises(TypeError, match="ranking must be a callable"):
        view("bm25")


def over_mcp(flags, talk):
    """Runs `talk` on a session of the reference client with `bdts mcp`."""

    async def main():
        server = mcp.StdioServerParameters(
            command=sys.executable, args=["-m", "bdts", "mcp", *flags]
        )
        async with mcp.stdio_client(server) as streams, mcp.ClientSession(*streams) as session:
            await session.initialize()
            await talk(session)

    asyncio.run(main())


def test_bdts_mcp_gives_the_tools_and_a_stub_that_a_view_replaces():
    async def talk(session):
        tools = (await session.list_tools()).tools
        listed = [
            {"name": it.name, "description": it.description, "input_schema": it.input_schema}
            for it in tools
        ]
        assert listed == bdts.tool_definitions("anthropic")
        assert all(it.annotations.read_only_hint for it in tools)
        with pytest.raises(mcp.MCPError, match="no tool"):
            await session.call_tool("read_log", {})

        [stub] = (await session.call_tool("search_history", {"query": "heron"})).content
        assert stub.text.startswith(bdts.search_history("")) and "`bdts serve`" in stub.text
        function = {"name": "mcp__bdts__search_history", "arguments": '{"query": "heron"}'}
        call = {"role": "assistant", "tool_calls": [{"id": "s", "function": function}]}
        result = {"role": "tool", "tool_call_id": "s", "content": stub.text}
        answer = bdts.compact([*read_pages("Go on."), call, result], LIMIT)[-1]["content"]
        assert FACT in answer and "`bdts serve`" not in answer

    over_mcp([], talk)


def test_bdts_mcp_answers_from_a_store(tmp_path):
    async def talk(session):
        async def call(name, **arguments):
            return (await session.call_tool(name, arguments)).content[0].text

        found = await call("search_history", query="Where do herons nest?")
        assert FACT in found.splitlines()[1]
        reference = found.splitlines()[1].split()[1].removesuffix(":")
        assert FACT in await call("recall_history", ref=reference)
        assert "m0 to m162" in await call("recall_history", ref="m999")

    store = str(tmp_path / "traces.db")
    program("import", "-", "--name", "log", "--store", store, given=read_pages("Go on."))
    over_mcp(["--store", store], talk)
