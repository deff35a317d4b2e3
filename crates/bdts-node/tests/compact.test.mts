/** The calls that keep no state of the caller's. */

import assert from "node:assert/strict";
import { test } from "node:test";

import * as bdts from "bdts";
import { compact, compactSync, Conversation, count, countSync, viewOf, viewOfSync } from "bdts";

import * as runs from "./support/histories.mjs";
import { chatRun, frozen, prose } from "./support/histories.mjs";
import { program } from "./support/project.mjs";

const budget = 2000;

const REQUESTS: Record<bdts.Format, bdts.ProviderRequest & Record<string, unknown>> = {
  "openai-chat": { model: "gpt-4o", messages: chatRun(30), temperature: 0 },
  "openai-responses": { model: "gpt-5", input: runs.responsesRun(30) },
  anthropic: { model: "claude-sonnet-4-5", system: runs.SYSTEM, messages: runs.anthropicRun(30) },
  gemini: { model: "gemini-2.5-pro", contents: runs.geminiRun(30) },
  converse: {
    modelId: "us.anthropic.claude-sonnet-4-5-20250929-v1:0",
    messages: runs.converseRun(30),
  },
  vercel: { model: "openai/gpt-5", messages: runs.vercelRun(30) },
};

for (const [format, request] of Object.entries(frozen(REQUESTS))) {
  test(`a view and a count are the program's: ${format}`, async () => {
    const json = JSON.stringify(request);
    const view = await compact(request, { budget });
    assert.equal(
      JSON.stringify(view),
      program(["compact", "--budget", String(budget)], json).trim(),
    );
    assert.deepEqual(compactSync(request, { budget, format: format as bdts.Format }), view);
    assert.equal(await count(request), Number(program(["count", "--quiet"], json)));
    assert.ok(countSync(view) <= budget && countSync(request) > budget);
  });
}

test("each option has the effect that the program's has", async () => {
  // An old step with long arguments is worth keeping for them, with its result shortened.
  const messages = chatRun(30).map((message, at) => {
    if (message.role !== "assistant" || message.tool_calls?.[0]?.type !== "function")
      return message;
    const call = message.tool_calls[0];
    const longer = { ...call.function, arguments: JSON.stringify({ why: prose(60, at) }) };
    return { ...message, tool_calls: [{ ...call, function: longer }] };
  });
  const json = JSON.stringify(messages);
  const cases: [bdts.Options, string][] = [
    [{ policy: "suffix" }, "--policy suffix"],
    [{ roleOrder: "strict", model: "gpt-4o" }, "--role-order strict --model gpt-4o"],
    [{ tokenizer: "bytes" }, "--tokenizer bytes"],
    [{ pins: [5] }, "--pin 5"],
    [{ pinContaining: ["7:"] }, "--pin-containing 7:"],
    [{ summary: "Earlier." }, "--summary Earlier."],
    [{ exemptTools: ["read_log"] }, "--exempt-tool read_log"],
  ];
  const plain = await compact(messages, { budget: 3000 });
  for (const [options, flags] of cases) {
    const view = await compact(messages, { budget: 3000, ...options });
    assert.deepEqual(
      view,
      JSON.parse(program(`compact --budget 3000 ${flags}`.split(" "), json)),
      flags,
    );
    assert.notDeepEqual(view, plain, flags);
  }
});

test("kept messages are the caller's own objects, and the others are new each time", async () => {
  const messages = chatRun(60);
  Object.assign(messages.at(-1) ?? {}, { content: prose(9000, 1) });
  frozen(messages);
  const view = await viewOf(messages, { budget: 6000 });
  assert.deepEqual(new Set(view.fates), new Set(["kept", "shortened", "dropped"]));
  view.origins.forEach((origin, position) => {
    const isKept = origin !== null && view.fates[origin] === "kept";
    assert.equal(messages.indexOf(view.messages[position] ?? assert.fail()), isKept ? origin : -1);
  });

  const before = structuredClone(view.messages);
  for (const message of view.messages) if (!Object.isFrozen(message)) message.content = "spoilt";
  assert.deepEqual(await compact(messages, { budget: 6000 }), before);
});

test("what fits comes back as a new list of the same objects", async () => {
  const messages = chatRun(2);
  const view = await compact(messages, { model: "gpt-4o" });
  assert.ok(view !== messages && view.length === 6 && view.every((it, at) => it === messages[at]));
  assert.deepEqual(await compact([], { budget }), []);
});

test("remembering never changes a view, whatever is done to the list between calls", () => {
  const whole = chatRun(80, "A task of its own.");
  let messages = whole.slice(0, 40);
  const at = (index: number): Record<string, unknown> =>
    messages[index] as unknown as Record<string, unknown>;
  const edits = [
    () => (messages = structuredClone(messages)),
    () => (at(1).content = `Another task. ${prose(50, 1)}`),
    () => (at(1).name = "ops"),
    () => (at(1).name = undefined),
    () =>
      Object.assign((at(messages.length - 4).tool_calls as object[])[0] ?? {}, {
        function: { name: "other", arguments: "{}" },
      }),
    () => (at(messages.length - 3).content = prose(300, 2)),
    () => (messages = messages.slice(0, -6)),
    () => undefined,
  ];
  for (const [round, edit] of [...edits, ...edits].entries()) {
    edit();
    messages.push(...whole.slice(messages.length, messages.length + 4));
    const options = { budget, pins: round % 3 === 0 ? [5] : [] };
    const fresh = new Conversation(messages, options).viewSync();
    const view = viewOfSync(messages, options);
    assert.deepEqual(
      [view.messages, view.tokens],
      [fresh.messages, fresh.tokens],
      `round ${String(round)}`,
    );
    assert.equal(view.messages.at(-1), messages.at(-1));
  }
});

test("calls at once on one list, which is edited meanwhile, each get the view of what they were given", async () => {
  const messages = chatRun(30, "Yet another task.");
  const expected = new Conversation(structuredClone(messages), { budget }).viewSync().messages;
  const pending = Array.from({ length: 6 }, () => compact(messages, { budget }));
  Object.assign(messages.pop() ?? {}, { content: prose(5000, 1) });
  for (const view of await Promise.all(pending)) assert.deepEqual(view, expected);
});

test("a bare text in place of messages stays a text", async () => {
  const text = prose(3000, 1);
  const { input } = await compact({ model: "gpt-5", input: text }, { budget: 500 });
  const { contents } = await compact({ model: "gemini-2.5-pro", contents: text }, { budget: 500 });
  for (const it of [input, contents])
    assert.ok(it.startsWith(text.slice(0, 50)) && countSync(it) < 500);
  const bare = { contents: { role: "user", parts: [{ text: "Hi" }] } };
  assert.equal((await compact(bare, { budget })).contents, bare.contents);
});

test("the budget may be a share of a window, and onView is told what was done", async () => {
  const request = { model: "ours", max_tokens: 1000, messages: chatRun(30) };
  const facts: bdts.ViewFacts[] = [];
  const view = await viewOf(
    { ...request, model: "gpt-4o" },
    {
      budget: "50%",
      modelLimits: { "gpt-4o": 5000 },
      onView: (it) => facts.push(it),
    },
  );
  const sizes = { tokensBefore: countSync(request, { model: "gpt-4o" }), tokensAfter: view.tokens };
  const lengths = { messagesBefore: 62, messagesAfter: view.messages.length };
  assert.deepEqual(facts, [{ budget: 2000, ...sizes, ...lengths, cutMoved: true }]);
  await assert.rejects(compact(request), /"ours" is not known.*`modelLimits`/);
});

test("a text is truncated to the budget", async () => {
  const text = prose(2000, 1);
  const cut = await bdts.truncate(text, { budget: 50 });
  assert.ok(
    countSync(cut) <= 50 && cut.startsWith(text.slice(0, 20)) && cut.endsWith(text.slice(-20)),
  );
  assert.equal(bdts.truncateSync(text, { budget: 50 }), cut);
  assert.equal(await count("héllo", { tokenizer: "bytes" }), 6);
});

test("an explanation is the program's", async () => {
  const messages = chatRun(30);
  const explanation = await bdts.explain(messages, { budget });
  const view = viewOfSync(messages, { budget });
  assert.equal(
    explanation.table.trim(),
    program(["explain", "--budget", "2000"], JSON.stringify(messages)).trim(),
  );
  assert.deepEqual(
    explanation.messages.map((it) => it.fate),
    view.fates,
  );
  assert.deepEqual(
    [explanation.tokens, explanation.tokensInView],
    [countSync(messages), view.tokens],
  );
  assert.ok(
    explanation.messages.every((it) => (it.tokensInView === 0) === (it.fate === "dropped")),
  );
  assert.match(explanation.html, /^<!DOCTYPE html>/i);
  assert.deepEqual(bdts.explainSync(messages, { budget }), explanation);
});
