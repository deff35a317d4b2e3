import copy
import json
import pickle
import random
import types
from collections import deque

import pytest
from build import program, prose, run, say, step, with_long_arguments

import bdts


def test_a_view_is_the_programs_and_keeps_the_callers_objects():
    history = with_long_arguments(run(90, 900))
    before = copy.deepcopy(history)
    view = bdts.Compactor(20_000, model="gpt-4o").view(history)
    assert view.tokens == bdts.count(view.messages, model="gpt-4o") <= 20_000
    assert view.messages == json.loads(
        program("compact", "-b", 20_000, "-m", "gpt-4o", given=history)
    )
    assert history == before
    assert set(view.fates) == {"kept", "shortened", "dropped"}
    summaries = [it for at, it in zip(view.origins, view.messages, strict=True) if at is None]
    assert {it["role"] for it in summaries} == {"user"}
    assert view.summary == "\n".join(it["content"] for it in summaries)
    for origin, message in zip(view.origins, view.messages, strict=True):
        if origin is not None:
            assert (message is history[origin]) == (view.fates[origin] == "kept")


def test_a_request_keeps_its_shape_and_its_tools_count():
    tools = bdts.tool_definitions()
    request = {
        "model": "gpt-4o",
        "messages": run(40),
        "tools": tools,
        "logit_bias": {7: -100},
        "timeout": object(),
    }
    view = bdts.compact(request, 2000)
    assert list(view) == list(request) and view["tools"] is tools
    assert bdts.count(view["messages"]) + 100 < bdts.count(view) <= 2000
    assert bdts.compact({"input": "Hello."}, 50) == {"input": "Hello."}
    assert "omitted" in bdts.compact({"input": prose(999, 0)}, 200)["input"]


@pytest.mark.parametrize("kind", [list, tuple, deque])
def test_what_fits_comes_back_as_a_new_list(kind):
    history = kind([types.MappingProxyType(say("user", "Hello."))])
    view = bdts.compact(history, 10**30)
    assert view is not history and type(view) is list and view[0] is history[0]


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"policy": "suffix"}, ["--policy", "suffix"]),
        ({"pins": [9]}, ["--pin", 9]),
        ({"pin_containing": ["harbour.txt"]}, ["--pin-containing", "harbour.txt"]),
        ({"keep_latest_calls": ["edit_file"]}, ["--keep-latest-call", "edit_file"]),
        ({"exempt_tools": {"read_log"}}, ["--exempt-tool", "read_log"]),
        ({"summary": "All is well."}, ["--summary", "All is well."]),
        ({"summary_limit": 5}, ["--summary-limit", 5]),
        ({"tokenizer": "approx"}, ["-t", "approx"]),
    ],
)
def test_each_option_is_its_flag(options, flags):
    history = with_long_arguments(run(90, 900))
    # A changed file gives the summary something to say, and so something for a limit to cut.
    edit = {"name": "edit_file", "arguments": '{"path": "logs/harbour.txt"}'}
    history[8]["tool_calls"][0]["function"] = edit
    view = bdts.compact(history, 20_000, **options)
    assert view == json.loads(program("compact", "-b", 20_000, *flags, given=history))
    assert view != bdts.compact(history, 20_000)


def test_later_turns_are_right_whatever_the_caller_does_to_the_list():
    history, chance = run(20), random.Random(7)
    for turn in range(20, 140):
        result = chance.choice(history[3::2])
        match chance.randrange(8):
            case 0:
                result["content"] = prose(chance.randrange(900), turn)
            case 1:
                chance.choice(history[2::2])["tool_calls"][0]["function"]["name"] = f"tool_{turn}"
            case 2:
                del history[4:6]
            case 3:
                history = json.loads(json.dumps(history))
            case 4:
                history[0]["name"] = prose(1, turn)
        history += step(turn)
        view = bdts.compact(history, 3000)
        assert view == bdts.Compactor(3000).compact(history)
        assert view[0] is history[0]
        for message in view:
            if not any(message is own for own in history):
                message.clear()


def test_a_later_turn_tokenizes_only_what_is_new():
    seen = []

    def tally(text):
        seen.append(text)
        return text.split()

    runs = [run(60), [say("user", "Another task."), *run(50)[2:]]]
    for history in runs:
        bdts.compact(history, 9000, tokenizer=tally)
    seen.clear()
    for history in runs:
        bdts.compact([*history, say("assistant", "Done.")], 9000, tokenizer=tally)
    assert [it for it in seen if len(it) > 20 and not it.startswith("<history-summary")] == []
    assert "Done." in seen


class Tally:
    """Counts words, and tallies the bytes that it is given."""

    def __init__(self):
        self.bytes = 0

    def count(self, text):
        self.bytes += len(text.encode())
        return len(text.split())


@pytest.mark.parametrize("has_own_budget", [False, True])
def test_200_conversations_in_turn_cost_per_call_what_one_does(has_own_budget):
    def dearest_call_of_each_round(conversations):
        tally, steps, dearest = Tally(), run(23, words=40), []
        for length in range(42, 49, 2):
            costs = []
            for number in range(conversations):
                history = [steps[0], say("user", f"Read log {number:03}."), *steps[2:length]]
                tally.bytes = 0
                bdts.compact(history, 9000 + number * has_own_budget, tokenizer=tally.count)
                costs.append(tally.bytes)
            dearest.append(max(costs))
        return dearest

    alone = dearest_call_of_each_round(1)
    assert alone[1] * 10 < alone[0]
    assert dearest_call_of_each_round(200) == alone


def test_a_remembered_history_is_not_used_for_another_tokenizer():
    history = run(3)
    sizes = [bdts.Compactor(90_000, tokenizer=it).view(history).tokens for it in (len, str.split)]
    assert sizes == [bdts.count(history, tokenizer=it) for it in (len, str.split)]


def test_a_bare_text_comes_back_as_a_text():
    fitted = bdts.compact({"model": "gpt-4o", "input": prose(900, 1)}, 200)
    assert fitted == json.loads(
        program("compact", "-b", 200, given={"model": "gpt-4o", "input": prose(900, 1)})
    )
    assert isinstance(fitted["input"], str) and bdts.count(fitted) <= 200


def test_the_tokenizer_follows_a_format_that_shows_late():
    history = [say("user", prose(300, 1))]
    bdts.compact(history, 9000)
    call = {"type": "tool_use", "id": "a", "name": "read_log", "input": {}}
    history += [
        say("assistant", [call]),
        say("user", [{"type": "tool_result", "tool_use_id": "a", "content": prose(2000, 2)}]),
    ]
    assert bdts.compact(history, 9000) == history
    conversation = bdts.Conversation(1000, history[:1])
    conversation.extend(history[1:])
    assert conversation.view().messages == json.loads(program("compact", "-b", 1000, given=history))


def test_a_conversation_gives_the_stateless_view_and_ignores_later_edits():
    history = run(0)
    conversation = bdts.Conversation(2500, history)
    for turn in range(40):
        history += step(turn)
        conversation.extend(history[-2:])
        assert conversation.view().messages == bdts.Compactor(2500).compact(history)
    view = conversation.view()
    assert view.messages[-1] is history[-1]
    history[-1]["content"] *= 100
    assert conversation.view().messages[-1] == step(39)[1]
    conversation.report_usage(view.tokens + 7)
    checkpoint = pickle.loads(pickle.dumps(conversation.checkpoint))
    assert bdts.Conversation(2500, run(40), checkpoint=checkpoint).view().tokens == view.tokens + 7
    with pytest.raises(bdts.InputError, match=r"messages\[82\]"):
        conversation.append({"content": "no role"})
    assert len(conversation) == 82


@pytest.mark.parametrize(
    ("given", "mended", "warning"),
    [
        (say("user", "a\ud83d"), say("user", "a\ufffd"), "surrogate"),
        (say("User", "a"), say("user", "a"), "lower case"),
    ],
)
def test_what_a_provider_would_reject_comes_back_repaired(given, mended, warning):
    conversation = bdts.Conversation(99)
    conversation.append(given)
    with pytest.warns(bdts.ViewWarning, match=warning) as caught:
        assert bdts.compact([given], 99) == conversation.view().messages == [mended]
    assert caught[0].filename == __file__


def test_count_truncate_and_explain_are_the_programs(tmp_path):
    text, history = prose(900, 3), run(30)
    (tmp_path / "text").write_text(text, encoding="utf-8")
    assert bdts.count(text) == int(program("count", tmp_path / "text", "-f", "text"))
    assert bdts.count(history, model="claude-sonnet-4-5") == int(
        program("count", "-m", "claude-sonnet-4-5", given=history)
    )
    assert bdts.truncate(text, 50) == program("truncate", tmp_path / "text", "-b", 50)
    history[1]["content"] = "<script>alert(1)</script>"
    told = bdts.explain(history, 2000)
    assert told.to_dict() == json.loads(program("explain", "-b", 2000, "--json", given=history))
    assert str(told) == program("explain", "-b", 2000, given=history)
    assert told.messages[3].tools == ["read_log"] and told.tokens_in_view <= 2000 < told.tokens
    assert "<script>" not in told.to_html() + told._repr_html_()


def test_too_small_a_budget_names_one_that_works():
    for call, given in (bdts.compact, run(9)), (bdts.truncate, prose(99, 0)):
        with pytest.raises(bdts.BudgetTooSmallError, match="^a budget of 0 .* at least") as caught:
            call(given, 0)
        assert (
            bdts.count(call(given, caught.value.needed))
            <= pickle.loads(pickle.dumps(caught.value)).needed
        )


def endless():
    message = say("user", [])
    message["content"].append(message)
    return [message]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("Hello.", "expected a list of messages, found a str"),
        (iter(run(1)), "found a list_iterator"),
        (say("user", "Hello."), "this has 'role', 'content'"),
        ([say("user", "a"), 7], r"^messages\[1\]: expected a message, found a number"),
        ([{"role": "user", "parts": ["a"]}], "Gemini"),
        ([say("user", [{"data": b"a"}])], r"messages\[0\].content\[0\].data has the type bytes"),
        ({"messages": [], "temperature": float("nan")}, "request.temperature is nan"),
        (endless(), "holds itself"),
    ],
)
def test_bad_input_is_named(given, cause):
    with pytest.raises(bdts.InputError, match=cause):
        bdts.compact(given, 99)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"budget": -1}, bdts.InputError, "negative"),
        ({"budget": "8k"}, TypeError, "whole number"),
        ({"policy": "best"}, bdts.InputError, "agent"),
        ({"policy": 5}, TypeError, "policy can't be 5"),
        ({"pins": [9]}, bdts.InputError, "can't pin message 9"),
        ({"tokenizer": "nonesuch"}, bdts.TokenizerError, "unknown tokenizer"),
        ({"exempt_tools": "read_log"}, TypeError, "list of names"),
        ({"max_tokens": 5}, TypeError, "no option 'max_tokens'"),
    ],
)
def test_bad_options_are_named(arguments, error, cause):
    with pytest.raises(error, match=cause):
        bdts.compact(run(1), **{"budget": 999, **arguments})
