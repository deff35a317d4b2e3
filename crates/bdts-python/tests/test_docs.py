"""Runs each example of the manual as it stands. The SDKs find the mock by their own variables."""

import re
from pathlib import Path

import pytest
from build import run
from provider import FACT, page_text, serving
from test_ray import LINES

ROOT = Path(__file__).parents[3]
PAGES = [
    "docs/walkthrough.md",
    "docs/python.md",
    "docs/frameworks.md",
    "docs/recall.md",
    "README.md",
    "crates/bdts-python/README.md",
]
EXAMPLES = [
    pytest.param(code, id=f"{page}-{number}")
    for page in PAGES
    for number, code in enumerate(
        re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    )
]


def read_log(page: int, why: str) -> str:
    """One page of the harbour's log."""
    return page_text(page)


@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_runs(code, tmp_path, monkeypatch, request, capsys):
    if "import ray" in code:
        request.getfixturevalue("cluster")
    monkeypatch.chdir(tmp_path)
    Path("runs.jsonl").write_text("\n".join(LINES), encoding="utf-8")
    recalls = "read_log" in code and any(it in code for it in ("Store", "recall"))
    with serving(70 if recalls else 20 if "read_log" in code else 0) as model:
        for name in ("OPENAI_BASE_URL", "GOOGLE_GEMINI_BASE_URL", "AWS_ENDPOINT_URL"):
            monkeypatch.setenv(name, model.url)
        for name in ("OPENAI_API_KEY", "GOOGLE_API_KEY"):
            monkeypatch.setenv(name, "none")
        monkeypatch.setenv("GOOGLE_GENAI_USE_VERTEXAI", "false")
        exec(code, {"messages": run(40), "read_log": read_log})  # noqa: S102
    assert (
        "read_log" not in code
        or (FACT if recalls else "I have read it all.") in capsys.readouterr().out
    )
    assert "write_jsonl" not in code or any(Path("fitted").iterdir())
