"""Prints, as JSON, what `transformers` renders for each request with each template that `trl` ships.

Usage: render_templates.py FOLDER. A tokenizer is saved in FOLDER, for its special tokens.
"""

import json
import sys
from importlib.metadata import distribution
from pathlib import Path

from jinja2 import TemplateError
from tokenizers import Tokenizer, models
from transformers import PreTrainedTokenizerFast

# Templates that read only a list of parts as a message's content.
NEEDS_PARTS = ("idefics", "llava", "smolvlm.", "smolvlm_training")

TOOLS = [
    {
        "type": "function",
        "function": {
            "name": "search",
            "description": 'Finds <b>notes</b> by "words" & dates, in 日本語 too.\nIt\'s slow.',
            "parameters": {
                "type": "object",
                "properties": {
                    "words": {"type": "string", "description": "What to find."},
                    "order": {"type": "string", "enum": ["new", "old"], "default": "new"},
                    "limit": {"type": "integer", "minimum": 1, "default": 10},
                    "cutoff": {"type": "number", "default": 0.25, "maximum": 1e16},
                    "exact": {"type": "boolean", "default": False},
                    "tags": {"type": "array", "items": {"type": "string"}},
                    "range": {
                        "type": "object",
                        "properties": {"to": {"type": "string"}, "from": {"type": "string"}},
                        "required": ["to"],
                    },
                    "owner": {"anyOf": [{"type": "string"}, {"type": "null"}], "default": None},
                },
                "required": ["words"],
                "additionalProperties": False,
            },
        },
    },
    {
        "type": "function",
        "function": {
            "name": "clock",
            "description": "Tells the time.",
            "parameters": {"type": "object", "properties": {}},
        },
    },
]
ARGUMENTS = {
    "words": 'Zoë\'s "tea"\t\\ <list>\n\x01🍵',
    "limit": 12345678901234567890123,
    "cutoff": 0.5,
    "exact": True,
    "owner": None,
    "tags": ["b", "it's", 2.0, None, False],
    "range": {"to": "May", "from": {}, "days": []},
}


def say(role, content, **more):
    return {"role": role, "content": content, **more}


def call(number, name, arguments):
    function = {"name": name, "arguments": json.dumps(arguments, ensure_ascii=False)}
    return {"id": f"call0000{number}", "type": "function", "function": function}


def result(number, text):
    return say("tool", text, tool_call_id=f"call0000{number}")


SYSTEM = say("system", "Be brief.\n")
ASK = say("user", "  Where is Zoë's tea? 🍵 ")
CHAT = [ASK, say("assistant", "\nIn the tin.\n"), say("user", "Which tin?")]
SEARCH = [say("assistant", None, tool_calls=[call(1, "search", ARGUMENTS)]), result(1, '{"n": 1}')]
BOTH = [call(2, "search", {"words": "tin"}), call(3, "clock", {})]
PARALLEL = [say("assistant", "I'll look.", tool_calls=BOTH), result(2, "none"), result(3, "noon")]
REASONED = [{**SEARCH[0], "reasoning_content": "\nThe notes may say.\n"}, SEARCH[1]]
ANSWER = say("assistant", "In the red tin.", reasoning_content="One note matched.")
TAGGED = say("assistant", "<think>\nIt was moved.\n</think>\n\nOn the shelf.")

REQUESTS = {
    "one message": {"messages": [ASK]},
    "chat": {"messages": CHAT},
    "system prompt": {"messages": [SYSTEM, *CHAT]},
    "no reply": {"messages": CHAT[:2], "add_generation_prompt": False},
    "continued": {"messages": CHAT[:2], "continue_final_message": True},
    "tools": {"messages": [SYSTEM, ASK], "tools": TOOLS},
    "call": {"messages": [ASK, *SEARCH], "tools": TOOLS},
    "parallel calls": {"messages": [SYSTEM, ASK, *SEARCH, *PARALLEL], "tools": TOOLS},
    "reasoning": {"messages": [ASK, *REASONED, ANSWER, CHAT[2], *REASONED], "tools": TOOLS},
    "reasoning in tags": {"messages": [ASK, TAGGED, CHAT[2]]},
    "thinking off": {"messages": CHAT, "chat_template_kwargs": {"enable_thinking": False}},
    "thinking on": {
        "messages": [ASK, ANSWER, CHAT[2]],
        "reasoning_effort": "high",
        "chat_template_kwargs": {"enable_thinking": True, "thinking": True},
    },
    "two users": {"messages": [ASK, *CHAT]},
    "two assistants": {"messages": [*CHAT[:2], *CHAT[1:]]},
    "assistant first": {"messages": CHAT[1:]},
    "late system prompt": {"messages": [*CHAT[:2], SYSTEM, CHAT[2]]},
    "user after a result": {"messages": [ASK, *SEARCH, CHAT[2]], "tools": TOOLS},
}


def render(tokenizer, template, request, needs_parts, parses_arguments):
    """Does what a server does before it calls `transformers`."""
    # Going through JSON separates the objects that several messages share.
    options = json.loads(json.dumps(request))
    messages = options.pop("messages")
    for message in messages:
        text = message["content"] or ""
        parts = [{"type": "text", "text": text}] if text else []
        message["content"] = parts if needs_parts else text
        for made in message.get("tool_calls", []) if parses_arguments else []:
            made["function"]["arguments"] = json.loads(made["function"]["arguments"])
    options.update(options.pop("chat_template_kwargs", {}))
    options.setdefault("add_generation_prompt", "continue_final_message" not in options)
    return tokenizer.apply_chat_template(
        messages, chat_template=template, tokenize=False, **options
    )


def outcome(tokenizer, file, request):
    template, needs_parts = file.read_text(), file.name.startswith(NEEDS_PARTS)
    try:
        try:
            return {"prompt": render(tokenizer, template, request, needs_parts, True)}
        except TypeError:
            # A few templates join a call's arguments to a string, and so need them unparsed.
            return {"prompt": render(tokenizer, template, request, needs_parts, False)}
    except (TemplateError, TypeError, ValueError) as error:
        return {"error": str(error), "is_raised": type(error) is TemplateError}


def main():
    words = Tokenizer(models.WordLevel({"<unk>": 0}, unk_token="<unk>"))
    tokenizer = PreTrainedTokenizerFast(tokenizer_object=words, bos_token="<s>", eos_token="</s>")
    tokenizer.save_pretrained(sys.argv[1])
    files = sorted(Path(distribution("trl").locate_file("trl/chat_templates")).glob("*.jinja"))
    outcomes = {
        str(file): {name: outcome(tokenizer, file, request) for name, request in REQUESTS.items()}
        for file in files
    }
    # As text, so that the reader gets each request's keys and numbers as they are here.
    requests = {
        name: {"head": json.dumps(request), "messages": list(map(json.dumps, request["messages"]))}
        for name, request in REQUESTS.items()
    }
    json.dump({"requests": requests, "templates": outcomes}, sys.stdout)


main()
