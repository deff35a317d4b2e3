/** A model that reads a long log, and then needs a fact from its start. */

import assert from "node:assert/strict";

import type { LanguageModel } from "ai";

import { pageText } from "./histories.mjs";

export const FACT = "the heron nests under the seventh arch";
export const PAGES = 160;

export function pageWithFact(page: number): string {
  return page === 5 ? `${pageText(page)} ${FACT}. ${pageText(0)}` : pageText(page);
}

/** It searches, with another call in the same turn, then recalls, and then answers with the fact. */
export function recallingModel(): Extract<LanguageModel, { specificationVersion: "v3" }> {
  let turn = 0;

  function reply(prompt: unknown[], tools: unknown): object[] {
    const call = (toolName: string, input: object): object => {
      return {
        type: "tool-call",
        toolCallId: `${toolName}_${String(turn)}`,
        toolName,
        input: JSON.stringify(input),
      };
    };
    const last = JSON.stringify(prompt.at(-1));
    if (++turn <= PAGES) return [call("read_log", { page: turn })];
    if (turn === PAGES + 1) {
      assert.ok(!JSON.stringify(prompt).includes(FACT));
      assert.match(
        JSON.stringify(tools),
        /"recall_history".*"required":\["ref"\].*"search_history"/,
      );
      return [call("search_history", { query: "heron" }), call("read_log", { page: 1 })];
    }
    if (turn === PAGES + 2)
      return [call("recall_history", { ref: /ref (m[\d.+]+):/.exec(last)?.[1] })];
    return [{ type: "text", text: /\[The original.*(the heron[^.]*)/.exec(last)?.[1] ?? last }];
  }

  return {
    specificationVersion: "v3",
    provider: "scripted",
    modelId: "gpt-4o",
    supportedUrls: {},
    doGenerate: ({ prompt, tools }) => {
      const content = reply(prompt, tools);
      const finishReason = { unified: turn > PAGES + 2 ? "stop" : "tool-calls" };
      const usage = { inputTokens: {}, outputTokens: {} };
      return Promise.resolve({ content, finishReason, usage, warnings: [] } as never);
    },
    doStream: () => Promise.reject(new Error("it doesn't stream")),
  };
}
