import json
import re
from pathlib import Path

import pytest
from build import program, run, say, with_long_arguments

import bdts

EXAMPLES = Path(__file__).parents[3] / "examples"


def test_a_view_is_the_programs_and_its_references_give_the_originals(store, tmp_path):
    history = with_long_arguments(run(90, 900))
    branch = store.create("log", {"model": "gpt-4o", "messages": history})
    view = branch.viewer(20_000).view()
    assert view.request == json.loads(
        program("view", "log", "-b", 20_000, "--store", tmp_path / "traces.db")
    )
    at = view.origins.index(view.fates.index("shortened"))
    [reference] = re.findall(r"ref (m[\d.]+) ", view.messages[at]["content"])
    assert branch.recall(reference).text == history[view.origins[at]]["content"]

    pages = [branch.recall("m2-30", 100)]
    while pages[-1].next:
        pages.append(branch.recall(pages[-1].next, 100))
    assert max(bdts.count(page.text) for page in pages) <= 100
    assert list(map(json.loads, "".join(page.text for page in pages).splitlines())) == history[2:31]
    assert [hit.index for hit in branch.search('"harbour" \ud83d')] == [0]


def test_branches_keys_and_conflicts(store):
    main = store.create("log", run(1))
    assert (
        main.extend([say("user", "a")], key="k")
        == main.extend([say("user", "a")], key="k")
        == range(4, 5)
    )
    retry = main.fork("retry", at=2)
    assert retry.append(say("assistant", "b")) == 2 and retry.messages(1) == [
        run(0)[1],
        say("assistant", "b"),
    ]
    retry.make_live()
    main.close()
    assert store.open_or_create("log") == retry != main
    assert retry.spawn("helper").head() == 0
    assert [(it.name, it.parent, it.state == "closed", it.is_live) for it in store.tree("log")] == [
        ("main", None, True, False),
        ("retry", "main", False, True),
        ("helper", "retry", False, False),
    ]
    for conflict in (
        lambda: main.append(say("user", "c")),
        lambda: retry.extend([], expect_head=9),
        lambda: store.create("log"),
    ):
        with pytest.raises(bdts.ConflictError):
            conflict()
    with pytest.raises(bdts.InputError, match=r"messages\[4\]"):
        retry.extend([say("user", "fine"), {"content": "no role"}])
    assert retry.head() == 3
    store.delete("log")
    with pytest.raises(bdts.NotFoundError):
        retry.head()


def test_a_log_is_imported_once(store):
    assert (
        store.import_file("tides", EXAMPLES / "claude-code-log.jsonl")
        == store.traces()[0].messages
        > 0
    )
    assert store.import_file("tides", EXAMPLES / "claude-code-log.jsonl") == 0


def test_what_is_no_store_is_refused(tmp_path):
    with pytest.raises(bdts.NotFoundError):
        bdts.Store(tmp_path / "none.db", create=False)
    (tmp_path / "notes").write_text("my notes " * 99)
    with pytest.raises(bdts.StoreError, match="untouched"):
        bdts.Store(tmp_path / "notes")


def test_a_viewer_follows_a_change_of_model(store):
    branch = store.create("quay", {"model": "gpt-4o", "messages": run(60)})
    viewer = branch.viewer(6000)
    viewer.view()
    branch.set_request({"model": "gpt-4"})
    view = viewer.view()
    assert view.request["model"] == "gpt-4" and bdts.count(view.request) == view.tokens
    with pytest.raises(bdts.InputError, match="format"):
        branch.viewer(6000, format="anthropic")


def test_a_store_in_memory_answers_a_question():
    texts = ["The backup failed because the disk was full.", "The backup is running."]
    with bdts.Store(":memory:") as store:
        branch = store.create("t", [{"role": "user", "content": text} for text in texts])
    assert branch.search("Why did the backup fail?") == []
    assert [hit.index for hit in branch.search("Why did the backup fail?", ranked=True)] == [0, 1]
    assert bdts.Store(":memory:").traces() == []
