"""A provider on loopback, which rejects what a real one would, and plays a model that reads a log.

It has its own reading of each format. Only the splitting of a text into tokens is the package's.
"""

import contextlib
import hashlib
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from build import prose

import bdts

LIMIT = 6000
# For each API, the tokens that tools bring, and what text costs in percent of `o200k_base`.
PRICES = {"completions": (20, 100), "responses": (20, 100), "messages": (290, 140)}
FACT = "the heron nests under the seventh arch"


def page_text(page):
    """Holds the fact on one page, in the middle, where a cut takes it first."""
    return f"{prose(150, page)}. {FACT if page == 37 else 'no birds'}. {prose(150, -page)}"


class Rejected(Exception):
    pass


def require(condition, cause):
    if not condition:
        raise Rejected(cause)


def text_of(content):
    if isinstance(content, list):
        return "".join(
            text_of(it.get("text") or it.get("thinking") or it.get("content")) for it in content
        )
    return content or ""


def chat(request):
    texts, due = [], set()
    for message in request["messages"]:
        if message["role"] == "tool":
            require(message["tool_call_id"] in due, "a result without its call")
            due.remove(message["tool_call_id"])
        else:
            require(not due, "a call without its result")
        calls = message.get("tool_calls") or []
        due |= {call["id"] for call in calls}
        arguments = [call["function"]["arguments"] for call in calls]
        require(all(isinstance(json.loads(it), dict) for it in arguments), "bad arguments")
        texts.append(text_of(message.get("content")) + "".join(arguments))
    require(not due, "a call without its result")
    return texts


def responses(request):
    items, due = request["input"], set()
    if isinstance(items, str):
        items = [{"role": "user", "content": items}]
    texts = [request.get("instructions") or ""]
    for before, item, after in zip([{}, *items], items, [*items[1:], {}], strict=False):
        if item.get("type") == "reasoning":
            require(
                after.get("id") == item["id"].replace("rs_", "fc_"), "reasoning without its item"
            )
        elif item.get("type") == "function_call":
            require(before.get("type") == "reasoning", "a call without its reasoning")
            due.add(item["call_id"])
        elif item.get("type") == "function_call_output":
            require(item["call_id"] in due, "a result without its call")
            due.remove(item["call_id"])
        texts.append(text_of(item.get("content") or item.get("output") or item.get("arguments")))
    require(not due, "a call without its result")
    return texts


def signature(messages):
    """As the newer Claude models do, it binds a thought to all that came before."""
    said = [text_of(message["content"]) for message in messages]
    return hashlib.sha256(json.dumps(said).encode()).hexdigest()


def anthropic(request):
    messages, due, texts = request["messages"], set(), [text_of(request.get("system"))]
    require(messages[0]["role"] == "user", "no user message first")
    for at, message in enumerate(messages):
        content = message["content"]
        blocks = content if isinstance(content, list) else [{"type": "text", "text": content}]
        answered = {it.get("tool_use_id") for it in blocks[: len(due)]}
        results = sum(it["type"] == "tool_result" for it in blocks)
        require(answered == due and results == len(due), "calls and results don't pair up")
        due = {it["id"] for it in blocks if it["type"] == "tool_use"}
        calls = [json.dumps(it) for it in blocks if it["type"] == "tool_use"]
        texts.append(text_of(content) + "".join(calls))
        for block in blocks:
            require(block.get("text") != "" and "place_id" not in block, "a bad block")
            if block["type"] == "thinking":
                require(
                    block["signature"] == signature(messages[:at]), "a thought of another history"
                )
    require(not due, "a call without its result")
    return texts


class Model:
    """Reads `pages` pages. Then, if it has the tools, it searches for the fact and recalls it."""

    def __init__(self, pages, percent=100, reports_usage=True, refusal=None):
        """It counts `percent` of what the package does. `refusal` words its error for a size."""
        self.percent, self.reports_usage = percent, reports_usage
        self.refusal = refusal or (lambda size: f"context_length_exceeded: {size} tokens")
        self.refusals, self.cuts, self.size, self.texts = 0, 0, 0, []
        self.pages, self.turns, self.largest, self.had_lost_the_fact = pages, 0, 0, None
        self.url = None

    def reply(self, request, texts, api):
        """A call's name and arguments, or None and the answer."""
        tools = json.dumps(request.get("tools", []))
        described = "".join(re.findall(r'"(?:name|description)": "([^"]*)"', tools))
        size = sum(3 + bdts.count(text) for text in texts if text) + bdts.count(described)
        tool_prompt, text_percent = PRICES[api]
        size = (size * text_percent // 100 + tool_prompt * bool(described)) * self.percent // 100
        self.refusals += size > LIMIT
        require(size <= LIMIT, self.refusal(size))
        self.cuts += texts[: len(self.texts)] != self.texts
        self.size, self.texts = size, texts
        turn, self.turns, self.largest = self.turns, self.turns + 1, max(self.largest, size)
        if turn < self.pages:
            return "read_log", {"page": turn, "why": prose(60, turn)}
        if turn == self.pages and "search_history" in tools:
            self.had_lost_the_fact = FACT not in "".join(texts)
            return "search_history", {"query": "heron"}
        if turn == self.pages + 1 and (found := re.search(r"ref (m[\d.+]+):", texts[-1])):
            return "recall_history", {"ref": found[1]}
        recalled = re.search(r"^\[The original.*(the heron[^.]*)", texts[-1], re.DOTALL)
        return None, recalled[1] if recalled else "I have read it all."

    def answer(self, path, request):
        read = {"completions": chat, "responses": responses, "messages": anthropic}[path]
        name, said = self.reply(request, read(request), path)
        n, head = self.turns, {"id": f"reply_{self.turns}", "model": request["model"]}
        used = self.size if self.reports_usage else 0
        if read is chat:
            head["usage"] = {
                "prompt_tokens": used,
                "completion_tokens": 1,
                "total_tokens": used + 1,
            }
            call = {
                "id": f"call_{n}",
                "type": "function",
                "function": {"name": name, "arguments": json.dumps(said)},
            }
            message = {"content": None, "tool_calls": [call]} if name else {"content": said}
            choice = {
                "index": 0,
                "finish_reason": "tool_calls" if name else "stop",
                "message": {"role": "assistant", "refusal": None, **message},
            }
            return {**head, "object": "chat.completion", "created": 0, "choices": [choice]}
        if read is responses:
            head["usage"] = {
                "input_tokens": used,
                "input_tokens_details": {"cached_tokens": 0},
                "output_tokens": 1,
                "output_tokens_details": {"reasoning_tokens": 0},
                "total_tokens": used + 1,
            }
            thought = {
                "type": "reasoning",
                "id": f"rs_{n}",
                "summary": [],
                "encrypted_content": "gAAA" * 20,
            }
            call = {
                "type": "function_call",
                "id": f"fc_{n}",
                "call_id": f"call_{n}",
                "name": name,
                "arguments": json.dumps(said),
                "status": "completed",
            }
            text = [{"type": "output_text", "text": said, "annotations": []}]
            message = {
                "type": "message",
                "id": f"msg_{n}",
                "role": "assistant",
                "status": "completed",
                "content": text,
            }
            output = [thought, call] if name else [message]
            return {
                **head,
                "object": "response",
                "created_at": 0,
                "status": "completed",
                "output": output,
                "tools": [],
                "tool_choice": "auto",
                "parallel_tool_calls": True,
            }
        thought = {
            "type": "thinking",
            "thinking": "On to the next.",
            "signature": signature(request["messages"]),
        }
        block = (
            {"type": "tool_use", "id": f"toolu_{n}", "name": name, "input": said}
            if name
            else {"type": "text", "text": said}
        )
        cached = used * 9 // 10
        usage = {
            "input_tokens": used - cached,
            "cache_read_input_tokens": cached,
            "output_tokens": 1,
        }
        return {
            **head,
            "type": "message",
            "role": "assistant",
            "content": [thought, block],
            "stop_reason": "tool_use" if name else "end_turn",
            "usage": usage,
        }


@contextlib.contextmanager
def serving(pages=200, **behaviour):
    model = Model(pages, **behaviour)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            request = json.loads(self.rfile.read(int(self.headers["content-length"])))
            try:
                status, reply = 200, model.answer(self.path.split("?")[0].split("/")[-1], request)
            except Rejected as cause:
                status, reply = (
                    400,
                    {"error": {"type": "invalid_request_error", "message": str(cause)}},
                )
            body = json.dumps(reply).encode()
            self.send_response(status)
            self.send_header("content-type", "application/json")
            self.send_header("content-length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        model.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield model
        finally:
            server.shutdown()
