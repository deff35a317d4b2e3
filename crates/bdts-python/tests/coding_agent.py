"""Has Codex read a long log, first straight from a mock provider and then through the proxy.
With `recall` after its arguments, Codex instead fetches a fact back through the proxy and `bdts mcp`.

It must be run in a network namespace of its own, and prints how the runs went as JSON.

Usage: coding_agent.py CODEX FOLDER [recall]
"""

import contextlib
import fcntl
import json
import os
import re
import socket
import struct
import subprocess
import sys
from pathlib import Path

from program import proxy, wait_until_closed
from provider import FACT, listening, page_text, require, text_of

import bdts

PAGES, WINDOW = 60, 24_000
SETTINGS = """
model = "gpt-5"
model_provider = "ours"
check_for_update_on_startup = false
web_search = "disabled"
analytics.enabled = false
feedback.enabled = false
otel.exporter = "none"
otel.metrics_exporter = "none"
features.plugins = false
features.apps = false

[model_providers.ours]
name = "ours"
base_url = "{url}/v1"
env_key = "OPENAI_API_KEY"
supports_websockets = {websockets}
"""


MCP_SETTINGS = f"""
[mcp_servers.bdts]
command = {json.dumps(sys.executable)}
args = ["-m", "bdts", "mcp"]
required = true
"""


class Reader:
    """A provider whose model prints each page of the log with Codex's own shell tool."""

    pages = PAGES

    def __init__(self):
        self.turns, self.refusals, self.cuts, self.items, self.url = 0, 0, 0, [], None

    def answer(self, _, request):
        items = request["input"]
        calls, results = (
            [it["call_id"] for it in items if it.get("type") == kind]
            for kind in ("function_call", "function_call_output")
        )
        require(calls == results, "calls and results don't pair up")
        texts = [
            text_of(it.get("content") or it.get("output") or it.get("arguments")) for it in items
        ]
        size = (
            sum(map(bdts.count, [request.get("instructions", ""), *texts]))
            + bdts.count(json.dumps(request["tools"])) // 2
        )
        self.refusals += size > WINDOW
        require(size <= WINDOW, "context_length_exceeded")
        is_reading = 0 < self.turns <= self.pages
        require(
            not is_reading or page_text(self.turns - 1) in texts[-1], "the last page is missing"
        )

        self.cuts += items[: len(self.items)] != self.items
        page, self.turns, self.items = self.turns, self.turns + 1, items
        output = [shell(page, page)] if page < self.pages else self.after_reading(request, texts)
        usage = {"input_tokens": size, "output_tokens": 1, "total_tokens": size + 1}
        return {"id": f"resp_{page}", "output": output, "usage": usage}

    def after_reading(self, request, texts):
        return [said("I have read it all.")]


class Recaller(Reader):
    """Then searches for the fact, with another call in the same turn, and recalls it."""

    pages = 190

    def __init__(self, restart_proxy):
        super().__init__()
        self.restart_proxy = restart_proxy

    def after_reading(self, request, texts):
        def history_tool(name, **arguments):
            [namespace] = [
                it["name"] for it in request["tools"] if name in json.dumps(it.get("tools"))
            ]
            return {**call(name, name, arguments), "namespace": namespace}

        if self.turns == self.pages + 1:
            require(FACT not in "".join(texts), "the fact is in view")
            self.restart_proxy()
            return [history_tool("search_history", query="heron"), shell(0, "again")]
        if self.turns == self.pages + 2:
            require(page_text(0) in texts[-1], "the other call has no result")
            return [history_tool("recall_history", ref=re.search(r"ref (m[\d.+]+):", texts[-2])[1])]
        return [said(re.search(r"\[The original.*(the heron[^.]*)", texts[-1], re.DOTALL)[1])]


def call(name, call_id, arguments):
    head = {"type": "function_call", "call_id": f"call_{call_id}", "name": name}
    return {**head, "arguments": json.dumps(arguments)}


def shell(page, call_id):
    return call("exec_command", call_id, {"cmd": f"cat {page}.txt", "login": False})


def said(text):
    return {
        "type": "message",
        "role": "assistant",
        "content": [{"type": "output_text", "text": text}],
    }


def run_codex(url, model, websockets, more_settings=""):
    program, folder = sys.argv[1], Path(sys.argv[2])
    home = folder / f"home-{websockets}"
    home.mkdir()
    (home / "config.toml").write_text(
        SETTINGS.format(url=url, websockets=websockets) + more_settings
    )
    variables = {
        "PATH": os.environ["PATH"],
        "HOME": str(home),
        "CODEX_HOME": str(home),
        "OPENAI_API_KEY": "none",
    }
    command = [
        program,
        "exec",
        "--skip-git-repo-check",
        "--sandbox",
        "danger-full-access",
        "Read the log.",
    ]
    done = subprocess.run(
        command,
        cwd=folder,
        env=variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
    return {
        "exit": done.returncode,
        "said": done.stdout + done.stderr[-2000:],
        "turns": model.turns,
        "refusals": model.refusals,
        "cuts": model.cuts,
    }


def recall_through_two_proxies():
    """The first proxy stops listening while it still awaits the reply that has the search."""
    with contextlib.ExitStack() as stack:

        def restart():
            first.process.terminate()
            wait_until_closed(first.url)
            stack.enter_context(proxy(model.url, "--budget", WINDOW, address=first.url))

        model = stack.enter_context(listening(Recaller(restart)))
        first = stack.enter_context(proxy(model.url, "--budget", WINDOW))
        return {
            **run_codex(first.url, model, "false", MCP_SETTINGS),
            "first_exit": first.process.wait(60),
        }


def main():
    assert [name for _, name in socket.if_nameindex()] == ["lo"], (
        "this must have no network but loopback"
    )
    set_flags, is_up = 0x8914, 1
    with socket.socket() as any_socket:
        fcntl.ioctl(any_socket, set_flags, struct.pack("16sH22x", b"lo", is_up))
    for page in range(Recaller.pages):
        Path(sys.argv[2], f"{page}.txt").write_text(page_text(page) * 2)

    if "recall" in sys.argv[3:]:
        print(json.dumps(recall_through_two_proxies()))
        return
    with listening(Reader()) as model:
        direct = run_codex(model.url, model, websockets="false")
    with listening(Reader()) as model, proxy(model.url, "--budget", WINDOW) as running:
        proxied = run_codex(running.url, model, websockets="true")
    print(json.dumps([direct, {**proxied, "log": running.log}]))


if __name__ == "__main__":
    main()
