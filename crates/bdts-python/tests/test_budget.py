"""Budgets that come from the model, and recovery from a provider's refusal."""

import asyncio
import itertools
import json
import pickle

import openai
import pyarrow as pa
import pytest
from build import run
from provider import LIMIT, serving

import bdts
from bdts.ray import compact_batch

REQUEST = {"model": "gpt-4", "max_tokens": 5192, "messages": run(60)}
BODY = {"error": {"type": "exceed_context_size_error", "n_prompt_tokens": 9000, "n_ctx": 6192}}


def test_every_way_in_takes_its_budget_from_the_model(store):
    expected = bdts.compact(REQUEST, 3000)
    assert len(expected["messages"]) < len(REQUEST["messages"])
    assert bdts.compact(REQUEST) == asyncio.run(bdts.acompact(REQUEST)) == expected
    assert bdts.Conversation(request=REQUEST).view().request == expected
    assert str(bdts.explain(REQUEST)) == str(bdts.explain(REQUEST, 3000))
    viewer = store.create("run", REQUEST).viewer
    assert viewer().view().messages == viewer(3000).view().messages
    assert bdts.count(bdts.truncate("tide " * 9000, "10%", model="gpt-4"), model="gpt-4") <= 614

    rows = pa.table(
        {
            "messages": [json.dumps(run(60))] * 2,
            "model": ["gpt-4", "ours"],
            "max_tokens": [5192] * 2,
        }
    )
    known, unknown = compact_batch(rows, bdts.Compactor()).to_pylist()
    assert json.loads(known["messages"]) == expected["messages"]
    assert "model_limits" in unknown["error"]


def test_a_share_and_a_row_of_the_caller_s():
    limits = {"gpt-4": {"window": 9000, "input": 2000}, "ours": 7192}
    compactor = pickle.loads(pickle.dumps(bdts.Compactor("80%", model_limits=limits)))
    assert compactor.budget == "80%" and compactor.budget_for(REQUEST) == 1600
    assert compactor.budget_for({**REQUEST, "model": "ours"}) == 1520


@pytest.mark.parametrize(
    ("budget", "options", "kind", "advice"),
    [
        (None, {}, bdts.InputError, "`budget` or `model`"),
        (None, {"model": "ours"}, bdts.InputError, "model_limits"),
        ("180%", {}, bdts.InputError, "from 1% to 100%"),
        ("8000", {}, TypeError, "whole number"),
        (900, {"model_limits": {"ours": "big"}}, TypeError, "the window of ours"),
        (900, {"model_limits": {"ours": {"context": 9}}}, bdts.InputError, "`window` and `input`"),
        (900, {"model_limits": 9}, TypeError, "a dict"),
    ],
)
def test_a_budget_that_can_t_be_worked_out_says_what_to_pass(budget, options, kind, advice):
    with pytest.raises(kind, match=advice):
        bdts.compact(run(3), budget, **options)


def test_a_budget_that_can_t_fit_beside_the_reply_gets_a_warning():
    with pytest.warns(bdts.ViewWarning, match="4000 is more than the 3000"):
        bdts.compact(REQUEST, 4000)


@pytest.mark.parametrize("error", [BODY, json.dumps(BODY), json.dumps(BODY).encode()])
def test_every_holder_of_a_history_recovers(error, store):
    request = {**REQUEST, "model": "gpt-4o"}
    conversation, viewer = bdts.Conversation(None, request), store.create("run", request).viewer()
    for holder in (conversation, viewer):
        assert holder.recover(error) is None
        refused = holder.view()
        assert holder.recover("Overloaded \ud83d") is None
        smaller = holder.recover(error)
        assert smaller.tokens <= 3096 < refused.tokens
        assert holder.view().messages == smaller.messages
        assert asyncio.run(holder.arecover("prompt is too long")).tokens < smaller.tokens

    compactor = bdts.Compactor()
    refused = compactor.view(request)
    assert compactor.recover(request, refused, "Overloaded") is None
    smaller = compactor.recover(request, refused, error)
    assert asyncio.run(compactor.arecover(request, refused, error)).messages == smaller.messages
    assert compactor.view(request, checkpoint=smaller.checkpoint).tokens <= 3096


def test_an_sdk_s_exception_is_read_and_the_retry_is_accepted():
    def refusal(size):
        return f"The input token count ({size}) exceeds the maximum number of tokens allowed ({LIMIT})."

    conversation = bdts.Conversation(
        LIMIT, {"model": "gpt-4o", "messages": run(60)}, policy="suffix"
    )
    with (
        serving(0, percent=300, refusal=refusal) as model,
        openai.OpenAI(base_url=model.url, api_key="none") as client,
    ):
        with pytest.raises(openai.BadRequestError) as refused:
            client.chat.completions.create(**conversation.view().request)
        client.chat.completions.create(**conversation.recover(refused.value).request)
    assert model.refusals == 1 and model.largest > LIMIT * 0.8


def test_a_chat_template_and_the_order_of_roles_are_options(tmp_path):
    template = tmp_path / "turns.jinja"
    template.write_text("{% for it in messages %}{{ it.content }}{% endfor %}")
    request = {"model": "gpt-4", "max_tokens": 6192, "messages": []}
    budget = lambda it: bdts.Compactor(tokenizer="bytes", chat_template=it).budget_for(request)
    assert [budget(it) for it in (template, str(template), "none")] == [2000, 2000, 1900]
    with pytest.raises(bdts.TokenizerError, match="missing.jinja"):
        bdts.count([], chat_template=tmp_path / "missing.jinja")

    talk = [{"role": ("user", "assistant")[n % 2], "content": f"Turn {n}."} for n in range(601)]
    for order, alternates in [("strict", True), ("any", False)]:
        roles = [it["role"] for it in bdts.compact(talk, 900, role_order=order)]
        assert all(a != b for a, b in itertools.pairwise(roles)) == alternates
