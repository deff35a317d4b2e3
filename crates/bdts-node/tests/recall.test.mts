/** Reminders and the history tools, with no framework. */

import assert from "node:assert/strict";
import { test } from "node:test";

import { compact, InputError, stubFor, toolDefinitions } from "bdts";
import type OpenAI from "openai";

import { chatRun } from "./support/histories.mjs";
import { FACT, pageWithFact } from "./support/recalling.mjs";

function withFact(
  ...rest: OpenAI.ChatCompletionMessageParam[]
): OpenAI.ChatCompletionMessageParam[] {
  const messages = chatRun(60);
  Object.assign(messages[11] ?? {}, { content: pageWithFact(5) });
  return [...messages, ...rest];
}

test("a request brings back what bears on it, unless reminders are off", async () => {
  const messages = withFact({ role: "user", content: "Where does the heron nest?" });
  const has = async (reminderLimit?: number): Promise<boolean> =>
    JSON.stringify(await compact(messages, { budget: 6000, reminderLimit })).includes(FACT);
  assert.deepEqual([await has(), await has(0)], [true, false]);
});

test("a stub is answered", async () => {
  const search = { name: "search_history", arguments: '{"query": "heron"}' };
  const messages = withFact(
    { role: "assistant", tool_calls: [{ id: "s", type: "function", function: search }] },
    { role: "tool", tool_call_id: "s", content: stubFor(search.name) ?? "" },
  );
  const tools = toolDefinitions<OpenAI.ChatCompletionTool>();
  const view = await compact({ model: "gpt-4o", tools, messages }, { budget: 6000 });
  assert.ok(JSON.stringify(view.messages.at(-1)).includes(FACT));
  assert.equal(stubFor("read_log"), undefined);
  assert.throws(() => toolDefinitions("xml" as never), InputError);
});
