"""The options that say what a view keeps, and the reasons that it gives."""

import asyncio
import json

import pyarrow as pa
import pytest
from agents import Agent
from agents.run import CallModelData, ModelInputData
from build import prose, run, say, step
from langchain.agents import create_agent
from langchain_core.language_models import GenericFakeChatModel
from langchain_core.messages import AIMessage, HumanMessage
from pydantic import Field

import bdts
from bdts.langchain import CompactionMiddleware
from bdts.openai_agents import InputFilter, Session
from bdts.ray import compact_batch

BUDGET, MARKED = 4000, 13


def marked():
    messages = run(80)
    messages[MARKED - 1]["tool_calls"][0]["function"]["name"] = "jot"
    messages[MARKED]["content"] = f"The ferry is moored at berth nine. {prose(100, 1)}"
    return messages


def is_marked(message):
    return "berth nine" in str(message.get("content"))


def by_function(messages, store, **options):
    return bdts.compact(messages, BUDGET, **options)


def by_coroutine(messages, store, **options):
    return asyncio.run(bdts.acompact(messages, BUDGET, **options))


def by_conversation(messages, store, **options):
    return bdts.Conversation(BUDGET, messages, **options).view().messages


def by_appending(messages, store, **options):
    conversation = bdts.Conversation(BUDGET, **options)
    conversation.extend(messages)
    return conversation.view().messages


def by_viewer(messages, store, **options):
    return store.open_or_create("quay", messages).viewer(BUDGET, **options).view().messages


def by_ray(messages, store, **options):
    batch = pa.table({"text": [json.dumps(messages)]})
    return json.loads(compact_batch(batch, bdts.Compactor(BUDGET, **options))["text"][0].as_py())


WAYS = [by_function, by_coroutine, by_conversation, by_appending, by_viewer, by_ray]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "options",
    [{"pin_where": is_marked}, {"pin_containing": ["berth nine"]}, {"keep_latest_calls": ["jot"]}],
    ids=lambda it: next(iter(it)),
)
def test_an_old_step_is_kept_only_when_asked_for(way, options, store):
    assert marked()[MARKED] in way(marked(), store, **options)
    assert marked()[MARKED] not in way(marked(), store)


@pytest.mark.parametrize("way", WAYS)
def test_the_number_of_images_that_stay_can_be_set(way, store):
    messages = run(0)
    for n in range(60):
        image = {"url": f"https://example.com/{n}.png", "detail": "low"}
        messages.append(say("assistant", f"I'll look at berth {n}."))
        messages.append(say("user", [{"type": "image_url", "image_url": image}]))
    few, many = (str(way(messages, store, keep_images=n)).count(".png") for n in (0, 8))
    assert few < many


def test_the_predicate_gets_the_callers_objects_and_a_conversation_asks_once():
    messages, seen = run(80), []
    bdts.compact(messages, BUDGET, pin_where=seen.append)
    conversation = bdts.Conversation(BUDGET, messages[:9], pin_where=seen.append)
    conversation.extend(messages[9:])
    conversation.view()
    assert list(map(id, seen)) == list(map(id, messages * 2))


def test_a_predicates_error_reaches_the_caller_and_changes_nothing():
    conversation = bdts.Conversation(BUDGET, pin_where=lambda it: it["name"])
    with pytest.raises(KeyError):
        conversation.append(say("user", "Hello."))
    assert len(conversation) == 0


def test_values_that_make_no_sense_are_refused():
    async def awaited(message):
        return False

    for key, value in [
        ("pin_where", "berth"),
        ("pin_where", awaited),
        ("pin_containing", "berth"),
        ("keep_latest_calls", "jot"),
        ("keep_images", 1.5),
    ]:
        with pytest.raises(TypeError, match=key):
            bdts.compact(run(1), BUDGET, **{key: value})
    with pytest.raises(bdts.InputError, match="summary_piece"):
        bdts.compact(run(1), BUDGET, summary_piece=-1)


class Listener(GenericFakeChatModel):
    heard: list = Field(default_factory=list)

    def _generate(self, messages, *arguments, **keywords):
        self.heard.extend(messages)
        return super()._generate(messages, *arguments, **keywords)

    def bind_tools(self, tools, **keywords):
        return self


@pytest.mark.parametrize("has_store", [False, True])
@pytest.mark.parametrize("is_async", [False, True])
def test_langchains_predicate_gets_langchains_messages(has_store, is_async, store):
    replies = [AIMessage(prose(200, n), id=f"reply {n}") for n in range(60)]
    state = {"messages": [HumanMessage("Read the log."), *replies, HumanMessage("Go on.")]}
    model = Listener(messages=iter(["Done."]))
    middleware = CompactionMiddleware(
        BUDGET, store=store if has_store else None, pin_where=lambda it: it.id == "reply 5"
    )
    agent = create_agent(model, system_prompt="Be thorough.", middleware=[middleware])
    asyncio.run(agent.ainvoke(state)) if is_async else agent.invoke(state)
    assert [reply in model.heard for reply in replies[4:7]] == [False, True, False]


@pytest.mark.parametrize("has_session", [False, True])
def test_the_agents_sdks_predicate_gets_the_runs_items(has_session, store):
    items = [say("user", "Read the log."), *(say("assistant", prose(200, n)) for n in range(60))]
    session = Session("quay", store) if has_session else None
    fit = InputFilter(BUDGET, session=session, pin_where=lambda it: it is items[5])
    data = CallModelData(ModelInputData(items, None), Agent("reader", model="gpt-5"), None)
    sent = asyncio.run(fit(data)).input
    assert [item in sent for item in items[4:7]] == [False, True, False]


def test_views_and_explanations_give_a_reason_for_each_message():
    compactor = bdts.Compactor(BUDGET, pin_where=is_marked)
    reasons, explanation = compactor.view(marked()).reasons, compactor.explain(marked())
    assert reasons == [it.reason for it in explanation.messages]
    expected = ["instructions", "task", "pinned", "no room", "recent"]
    assert [reasons[index] for index in (0, 1, MARKED, MARKED + 2, -1)] == expected


@pytest.mark.parametrize("is_async", [False, True])
@pytest.mark.parametrize("way", [by_function, by_coroutine, by_viewer])
def test_a_summariser_goes_piece_by_piece(way, is_async, store):
    pieces, loops = [], set()

    def summarize(omitted):
        pieces.append(omitted.messages)
        return f"Notes {len(pieces)}."

    async def awaited(omitted):
        loops.add(asyncio.get_running_loop())
        return summarize(omitted)

    summarizer = awaited if is_async else summarize
    view = way(run(80), store, summarizer=summarizer, summary_piece=1500)
    assert len(pieces) > 10 and len(loops) == is_async
    new_messages = [pieces[0], *(piece[1:] for piece in pieces[1:])]
    assert all(bdts.count(messages) <= 1500 for messages in new_messages)
    assert all(f"Notes {n}." in piece[0]["content"] for n, piece in enumerate(pieces[1:], 1))
    assert all(sum(step(n)[1] in piece for piece in pieces) == 1 for n in range(70))
    assert f"Notes {len(pieces)}." in str(view)


@pytest.mark.parametrize("way", [by_function, by_coroutine])
@pytest.mark.parametrize("third", [lambda: 1 // 0, lambda: " "], ids=["error", "empty"])
def test_a_piece_that_fails_is_the_last(way, third):
    calls = []

    async def summarize(omitted):
        calls.append(omitted)
        return third() if len(calls) == 3 else "Notes."

    with pytest.warns(bdts.ViewWarning, match="the summariser failed"):
        way(run(80), None, summarizer=summarize, summary_piece=1500)
    assert len(calls) == 3
