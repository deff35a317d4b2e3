/** The two tools with which a model fetches back what a view has left out. */

import { native } from "./native";
import type { Format } from "./options";
import { atOnce } from "./steps";

/**
 * The definitions of `recall_history` and `search_history`, for the tools of a request in `format`. Answer
 * their calls with `stubFor`. `Tool` is your SDK's type for a tool.
 */
export function toolDefinitions<Tool = Record<string, unknown>>(
  format: Format = "openai-chat",
): Tool[] {
  return JSON.parse(atOnce(() => native.toolDefinitions(format))) as Tool[];
}

/**
 * The result to give for a call of the tool `name`, or `undefined` if it is neither of the two. It is a fixed
 * text, and the next view has the real answer in its place.
 */
export function stubFor(name: string): string | undefined {
  return atOnce(() => native.stubFor(name)) ?? undefined;
}
