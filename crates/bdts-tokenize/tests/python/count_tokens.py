"""Builds a small tokenizer of each kind, and prints as JSON what Python's `tokenizers` counts.

Usage: count_tokens.py FOLDER. Each tokenizer is saved in FOLDER under the name of its kind.
"""

import json
import random
import sys
from pathlib import Path

from tokenizers import AddedToken, Regex, Tokenizer, models, processors, trainers
from tokenizers import normalizers as n
from tokenizers import pre_tokenizers as p

SAMPLE = (
    "the The THE tea teapot camelCase it's I'LL don't naïve nai\u0308ve ﬁn ǅ ſ İ Straße "
    "日本語 ひらがな カタカナ 한국어 привет مرحبا हिन्दी ไทย 🍵 👩\u200d👩\u200d👧 ①² ٣ 7 42 2024 1234567 "
    "3.14 . , ... !? ( ) {} -> _ __init__ /a/b \\ \" ' ▁ ▁tea < > <| |> <x> \x04 \x7f"
)
BLANKS = ["  ", "    ", "\n", "\n\n", "\r\n", " \n ", "\t", "\u00a0", "\u3000", "\u200b", "\0"]
WORDS = SAMPLE.split() + [" "] * 25 + BLANKS
MARKERS = ["<s>", "</s>", "<|user|>", "<|end|>", "<think>"]

CONTRACTION = r"(?i:'s|'t|'re|'ve|'m|'ll|'d)"
SPACES = r"\s*[\r\n]+|\s+(?!\S)|\s+"
UPPER, LOWER = r"[\p{Lu}\p{Lt}\p{Lm}\p{Lo}\p{M}]", r"[\p{Ll}\p{Lm}\p{Lo}\p{M}]"
LEAD = r"[^\r\n\p{L}\p{N}]?"


def by_letters(digits, letters=r"\p{L}+", marks=""):
    return rf"{CONTRACTION}|{LEAD}{letters}|{digits}| ?[^\s\p{{L}}{marks}\p{{N}}]+[\r\n]*|{SPACES}"


def by_case(digits, ending):
    words = f"{LEAD}{UPPER}*{LOWER}+{ending}|{LEAD}{UPPER}+{LOWER}*{ending}"
    return rf"{words}|{digits}| ?[^\s\p{{L}}\p{{N}}]+[\r\n/]*|{SPACES}"


def split(pattern, behavior="isolated", invert=False):
    return p.Split(Regex(pattern), behavior, invert)


def then_bytes(*steps, regex=False, space=False):
    return p.Sequence([*steps, p.ByteLevel(add_prefix_space=space, use_regex=regex)])


def starts_with(token):
    return processors.TemplateProcessing(single=f"{token} $A", special_tokens=[(token, 1)])


LLAMA = then_bytes(split(by_letters(r"\p{N}{1,3}")))
DEEPSEEK = then_bytes(
    split(r"\p{N}{1,3}"),
    split("[一-龥\u3040-ゟ゠-ヿ]+"),
    split(
        r"""[!"#$%&'()*+,\-./:;<=>?@\[\\\]^_`{|}~][A-Za-z]+"""
        "|[^\r\n\\p{L}\\p{P}\\p{S}]?[\\p{L}\\p{M}]+| ?[\\p{P}\\p{S}]+[\r\n]*"
        "|\\s*[\r\n]+|\\s+(?!\\S)|\\s+"
    ),
)
UNDERLINE = n.Replace(" ", "▁")
PREPEND = n.Sequence([n.Prepend("▁"), UNDERLINE])
FIRST = p.Metaspace(prepend_scheme="first", split=False)
SPACED = p.ByteLevel(add_prefix_space=True)

# Each kind is a model, a normalizer, a pre-tokenizer, and any options of `build`.
KINDS = {
    "llama-3": (
        "bytes",
        None,
        LLAMA,
        {
            "ignore_merges": True,
            "post": processors.Sequence([processors.ByteLevel(), starts_with("<s>")]),
        },
    ),
    "glm": ("bytes", None, LLAMA, {"ignore_merges": True, "post": processors.ByteLevel()}),
    "qwen-2": ("bytes", n.NFC(), then_bytes(split(by_letters(r"\p{N}"))), {}),
    "qwen-3.5": (
        "bytes",
        n.NFC(),
        then_bytes(split(by_letters(r"\p{N}", r"[\p{L}\p{M}]+", r"\p{M}"))),
        {},
    ),
    "deepseek-3": ("bytes", n.Sequence([]), DEEPSEEK, {"normalized": ["<|user|>", "<think>"]}),
    "deepseek-2": (
        "bytes",
        None,
        then_bytes(split("[\r\n]"), split(r"\s?\p{L}+"), split(r"\s+$"), p.Digits(True)),
        {"normalized": MARKERS},
    ),
    "mistral-tekken": ("bytes", None, then_bytes(split(by_case(r"\p{N}", ""))), {}),
    "gpt-oss": ("bytes", None, then_bytes(split(by_case(r"\p{N}{1,3}", f"{CONTRACTION}?"))), {}),
    "phi-4": (
        "bytes",
        None,
        then_bytes(split(by_letters(r"\p{N}{1,3}"), "removed", True)),
        {"flags": {"lstrip": True, "rstrip": True}},
    ),
    "smollm-2": ("some bytes", None, then_bytes(p.Digits(True), regex=True), {}),
    "starcoder": ("bytes", None, then_bytes(p.Digits(True), regex=True), {}),
    "command-r": ("bytes", n.NFC(), then_bytes(split(r"\d{1,3}(?=(?:\d{3})*\b)"), regex=True), {}),
    "falcon": (
        "bytes",
        None,
        p.Sequence([p.Punctuation("contiguous"), then_bytes(regex=True), p.Digits(False)]),
        {},
    ),
    "prefix-space": ("bytes", None, SPACED, {}),
    "prefix-space-special": ("bytes", None, SPACED, {"plain": [], "normalized": ["</s>"]}),
    "prefix-space-in-steps": ("bytes", None, then_bytes(p.Digits(True), space=True), {}),
    "roberta": (
        "bytes",
        None,
        p.ByteLevel(add_prefix_space=False),
        {"post": processors.RobertaProcessing(("</s>", 2), ("<s>", 1))},
    ),
    "llama-2": ("fallback", PREPEND, None, {"post": starts_with("<s>")}),
    "llama-2-normalized": ("fallback", PREPEND, None, {"normalized": MARKERS}),
    "phi-3": ("fallback", PREPEND, None, {"flags": {"rstrip": True}}),
    "mistral-1": ("fallback", None, FIRST, {"post": starts_with("<s>")}),
    "mistral-1-normalized": ("fallback", None, FIRST, {"normalized": ["<think>", "</s>"]}),
    "gemma": (
        "fallback",
        UNDERLINE,
        p.Split(" ", "merged_with_previous"),
        {"plain": ["<think>", "\n", "\n\n", "▁▁", "<x>"], "post": starts_with("<s>")},
    ),
    "metaspace-never": ("fallback", None, p.Metaspace(prepend_scheme="never"), {}),
    "metaspace-in-steps": ("fallback", None, p.Sequence([p.Digits(True), FIRST]), {}),
    "metaspace-after-strip": ("fallback", n.Strip(), FIRST, {}),
    "overlapping-tokens": ("bytes", None, LLAMA, {"plain": ["><", "a<|", "<s> ", "</s><s>"]}),
    "whole-words": ("bytes", None, LLAMA, {"flags": {"single_word": True}}),
    "unknown-letters": ("letters", n.NFKD(), p.Whitespace(), {}),
    "t5": ("unigram", n.NFKC(), p.Sequence([p.WhitespaceSplit(), p.Metaspace()]), {}),
    "unigram": (
        "unigram",
        n.Sequence([n.Nmt(), n.Replace(Regex(" {2,}"), " "), n.Lowercase()]),
        p.Metaspace(),
        {},
    ),
    "unigram-bytes": ("unigram", None, p.ByteLevel(add_prefix_space=False), {}),
    "bert": (
        "wordpiece",
        n.BertNormalizer(),
        p.BertPreTokenizer(),
        {"post": processors.BertProcessing(("</s>", 2), ("<s>", 1))},
    ),
    "words": (
        "words",
        n.Sequence([n.NFD(), n.StripAccents()]),
        p.Sequence([p.UnicodeScripts(), p.CharDelimiterSplit(" "), p.FixedLength(4)]),
        {},
    ),
}


def untrained(model, ignore_merges):
    common = {"vocab_size": 600, "special_tokens": ["<unk>", "<s>", "</s>"], "show_progress": False}
    if model == "unigram":
        return models.Unigram(), trainers.UnigramTrainer(unk_token="<unk>", **common)
    if model == "wordpiece":
        return models.WordPiece(unk_token="<unk>"), trainers.WordPieceTrainer(**common)
    if model == "words":
        return models.WordLevel(unk_token="<unk>"), trainers.WordLevelTrainer(**common)
    if model in ("fallback", "letters"):
        bpe = models.BPE(unk_token="<unk>", fuse_unk=True, byte_fallback=model == "fallback")
        return bpe, trainers.BpeTrainer(**common)
    alphabet = p.ByteLevel.alphabet() if model == "bytes" else []
    trainer = trainers.BpeTrainer(initial_alphabet=alphabet, **common)
    return models.BPE(ignore_merges=ignore_merges), trainer


def texts(seed, words, number):
    chance = random.Random(seed)
    return ["".join(chance.choices(words, k=chance.randrange(30))) for _ in range(number)]


def build(model, normalizer, pre_tokenizer, options):
    untrained_model, trainer = untrained(model, options.get("ignore_merges", False))
    tokenizer = Tokenizer(untrained_model)
    tokenizer.normalizer, tokenizer.pre_tokenizer = normalizer, pre_tokenizer
    # Every third word is left out, so that the texts hold letters that the model doesn't know.
    known = [word for at, word in enumerate(WORDS) if at % 3]
    tokenizer.train_from_iterator(texts(0, known, 300), trainer)

    definition = json.loads(tokenizer.to_str())
    definition["added_tokens"] = []
    if model == "fallback":
        vocabulary = definition["model"]["vocab"]
        for byte in range(256):
            vocabulary[f"<0x{byte:02X}>"] = len(vocabulary)
    tokenizer = Tokenizer.from_str(json.dumps(definition))
    tokenizer.post_processor = options.get("post")
    plain, normalized = options.get("plain", ["<think>"]), options.get("normalized", [])
    for text in dict.fromkeys([*MARKERS, *plain]):
        flags = {"special": text not in plain, "normalized": text in normalized}
        tokenizer.add_tokens([AddedToken(text, **flags, **options.get("flags", {}))])
    return tokenizer


def main():
    samples = texts(1, WORDS + MARKERS * 3, 400)
    kinds = {}
    for name, kind in KINDS.items():
        file = str(Path(sys.argv[1], f"{name}.json"))
        build(*kind).save(file)
        tokenizer = Tokenizer.from_file(file)
        prompts = [len(tokenizer.encode(text, add_special_tokens=False)) for text in samples]
        tokenizer.encode_special_tokens = True
        ids = [tokenizer.encode(text).ids for text in samples]
        kinds[file] = {"ids": ids, "prompts": prompts}
    json.dump({"texts": samples, "kinds": kinds}, sys.stdout)


main()
