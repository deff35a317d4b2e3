/** `recall_history` and `search_history` for the AI SDK. */

import type { ToolSet } from "ai" with { "resolution-mode": "import" };

import { stubFor, toolDefinitions } from "../recall";
import type { Params } from "./prompt";

type Message = Params["prompt"][number];

const DEFINITIONS = toolDefinitions<{ name: string; description: string; input_schema: object }>(
  "anthropic",
);

/** The two tools, to spread into your own. Their calls then show among the steps as any others do. */
export function historyTools(): ToolSet {
  const tools = DEFINITIONS.map(({ name, description, input_schema }) => {
    // This is a Standard Schema that takes any input, since the answer to a bad call corrects it.
    const jsonSchema = { input: () => structuredClone(input_schema), output: () => ({}) };
    const validate = (value: unknown): object => ({ value });
    const inputSchema = { "~standard": { version: 1, vendor: "bdts", validate, jsonSchema } };
    return [name, { description, inputSchema, execute: () => stubFor(name) }];
  });
  return Object.fromEntries(tools) as ToolSet;
}

/**
 * Offers the model those of the two tools that a call lacks. The SDK answers a call of a tool that it
 * doesn't know with an error, and goes on. Each such error is given the stub's place.
 */
export function withHistoryTools(params: Params): Params {
  const own = params.tools ?? [];
  const missing = DEFINITIONS.filter(({ name }) => own.every((tool) => tool.name !== name));
  const added = missing.map(({ name, description, input_schema }) => {
    return { type: "function" as const, name, description, inputSchema: input_schema };
  });
  const isAdded = (name: string): boolean => added.some((tool) => tool.name === name);
  const withStubs = (message: Message): Message => {
    if (message.role !== "tool") return message;
    const content = message.content.map((part) =>
      part.type === "tool-result" && isAdded(part.toolName)
        ? { ...part, output: { type: "text" as const, value: stubFor(part.toolName) ?? "" } }
        : part,
    );
    return content.every((part, at) => part === message.content[at])
      ? message
      : { ...message, content };
  };
  return { ...params, tools: [...own, ...added], prompt: params.prompt.map(withStubs) };
}
