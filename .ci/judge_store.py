"""Imports every log and conversation of the corpus, and has the independent judge look at the views.

Usage: judge_store.py PROGRAM TOOLS CORPUS
"""

import importlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PROGRAM, TOOLS, CORPUS = sys.argv[1:]
BUDGETS: tuple[int, ...] = (3_000, 16_000)
TOO_SMALL: int = 3

sys.path.insert(0, TOOLS)
views: Any = importlib.import_module("views")


def bdts(store: Path, *arguments: object) -> bytes:
    command = [PROGRAM, *map(str, arguments), "--store", str(store)]
    return subprocess.run(command, capture_output=True, check=True).stdout


def view(store: Path, branch: str, budget: int) -> tuple[Any, int]:
    """The view at `budget`, or at the least budget that works."""
    try:
        return json.loads(bdts(store, "view", "t", "--branch", branch, "--budget", budget)), budget
    except subprocess.CalledProcessError as error:
        if error.returncode != TOO_SMALL:
            raise
        least = int(error.stderr.split(b"at least ")[1].split()[0].strip(b".,"))
        return json.loads(bdts(store, "view", "t", "--branch", branch, "--budget", least)), least


def dead_tokens(shown: Any) -> int:
    """What the judge counts before the last compaction block, which the provider passes over."""
    messages = views.messages_of(shown)
    compacted = [
        at
        for at, message in enumerate(messages)
        if any(it.get("type") == "compaction" for it in [message, *views.blocks(message)])
    ]
    dead = messages[: max(compacted, default=0)]
    return sum(views.floor(it) for it in dead if it.get("role") not in ("system", "developer"))


def faults(file: Path, folder: Path) -> Iterator[str]:
    store, is_log = folder / "store.db", file.suffix == ".jsonl"
    bdts(store, "import", file, "--name", "t")
    exported = bdts(store, "export", "t")
    if exported != file.read_bytes() and (
        is_log or json.loads(exported) != json.loads(file.read_bytes())
    ):
        yield "the export differs"
    if is_log:
        bdts(store, "export", "t", "--dir", folder / "all")
        for copy in filter(Path.is_file, (folder / "all").rglob("*")):
            if copy.read_bytes() != (file.parent / copy.relative_to(folder / "all")).read_bytes():
                yield f"the export of {copy.name} differs"
    for branch in json.loads(bdts(store, "tree", "t", "--json", "--tokenizer", "bytes")):
        name = branch["name"]
        whole = json.loads(bdts(store, "export", "t", "--branch", name))
        found = (
            list(views.faults(views.messages_of(whole))) if is_log and branch["messages"] else []
        )
        for budget in BUDGETS if is_log else BUDGETS[:1]:
            shown, budget = view(store, name, budget)
            found += views.judge(whole, shown, budget + dead_tokens(shown))
            found += views.unfaithful(whole, shown)
        yield from (f"{name}: {fault}" for fault in found)


def main() -> None:
    logs = sorted(Path(CORPUS, "agent-logs").rglob("*.jsonl"))
    formats = ("openai-chat", "openai-responses", "anthropic")
    requests = sorted(file for name in formats for file in Path(CORPUS, name).glob("*.json"))
    broken: list[str] = [] if logs and requests else [f"{CORPUS} lacks logs or conversations"]
    for file in logs + requests:
        with tempfile.TemporaryDirectory() as folder:
            try:
                broken += [f"{file.name}: {fault}" for fault in faults(file, Path(folder))]
            except subprocess.CalledProcessError as error:
                broken.append(f"{file.name}: {error.stderr.decode().strip()}")
    print(f"store: {len(logs)} logs and {len(requests)} conversations, {len(broken)} faults")
    sys.exit("\n".join(broken) or None)


main()
