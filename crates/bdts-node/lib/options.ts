/** The options of every call, checked and handed to the engine. */

import { InputError, kindOf } from "./errors";
import { native } from "./native";
import { atOnce } from "./steps";

/** A way of writing a request as JSON. */
export type Format =
  "openai-chat" | "openai-responses" | "anthropic" | "gemini" | "converse" | "vercel";

/** How an input is read and counted. */
export interface CountOptions {
  /** Follow this model's tokenizer, rules and limits, whatever the request names. */
  model?: string | undefined;
  /** A name as `bdts --tokenizer` takes it, or a path. The default is the model's own. */
  tokenizer?: string | undefined;
  /** The path of a Jinja template to count requests by, in place of the tokenizer's own, or "none". */
  chatTemplate?: string | undefined;
  /** The format of the input, which is otherwise detected. */
  format?: Format | undefined;
  /** Gets each fault that doesn't stop the work. By default `process.emitWarning` gets each kind once. */
  onWarning?: ((warning: string) => void) | undefined;
}

/** How much may be sent. */
export interface TruncateOptions extends CountOptions {
  /**
   * The most tokens, everything in the request included. By default it is the model's window less the
   * reply, and a text such as "80%" is a share of that.
   */
  budget?: number | `${number}%` | undefined;
  /** Models' windows in tokens, by name, in place of what is built in. `input` is a limit on that alone. */
  modelLimits?: Readonly<Record<string, number | { window: number; input?: number }>> | undefined;
}

/** How a view is chosen. */
export interface Options<Message = unknown> extends TruncateOptions {
  /** "agent" cuts deep and seldom, so that prompt caches hit. "suffix" fills the budget. */
  policy?: "agent" | "suffix" | undefined;
  /** What happens to Claude's thinking blocks when the history changes. */
  thinking?: "auto" | "keep" | "drop" | undefined;
  /** "strict" keeps the order of roles that many chat templates demand. "auto" goes by the model. */
  roleOrder?: "auto" | "strict" | "any" | undefined;
  /** Tools whose output isn't shortened as it ages. */
  exemptTools?: readonly string[] | undefined;
  /** Tools that read the files they are given, for the built-in summary. */
  readingTools?: readonly string[] | undefined;
  /** Tools that change those files. */
  writingTools?: readonly string[] | undefined;
  /** Tools whose latest call stays, with its result, however old it gets. */
  keepLatestCalls?: readonly string[] | undefined;
  /** How many of the newest images stay at a cut: 3 by default. */
  keepImages?: number | undefined;
  /** The indices of messages to keep whole, each with its call or results. */
  pins?: readonly number[] | undefined;
  /** Says whether to keep one of your messages whole. What it throws reaches you. */
  pinWhere?: ((message: Message, index: number) => boolean) | undefined;
  /** A message in which the model reads one of these texts is kept whole. */
  pinContaining?: readonly string[] | undefined;
  /** A fixed text for the summary of what is dropped. */
  summary?: string | undefined;
  /** Writes notes on each piece of the older messages. If it fails, the view has a warning. */
  summarizer?: ((omitted: Omitted<Message>) => string | PromiseLike<string>) | undefined;
  /** The most tokens for the summary's text. By default it grows with the budget. */
  summaryLimit?: number | undefined;
  /** The most tokens of history that the summariser gets at once: by default the budget. */
  summaryPiece?: number | undefined;
  /**
   * The most tokens for a reminder, which stands before a request and quotes the dropped passages that
   * bear on it. By default it is up to an eighth of the budget and 1,500, and 0 turns reminders off.
   */
  reminderLimit?: number | undefined;
  /** Is told what each view did. For that, the whole history is counted once. */
  onView?: ((facts: ViewFacts) => unknown) | undefined;
}

/** As `Options`, with what an earlier view hands on. */
export interface ViewOptions<Message = unknown> extends Options<Message> {
  /** That of the last view of the same conversation. */
  checkpoint?: string | undefined;
  /** The input tokens that the provider reported for that view, cached ones included. */
  usage?: number | undefined;
}

/** What a summariser is to write about. */
export interface Omitted<Message = unknown> {
  /** The messages, oldest first, as plain JSON values. The summariser's earlier text comes first. */
  readonly messages: Message[];
  /** The same messages, as one JSON list. */
  readonly json: string;
  /** The tokens that the summary may take. A longer one is cut in the middle. */
  readonly allowance: number;
}

/** What one view did, for a log or a metric. It holds none of the messages' text. */
export interface ViewFacts {
  readonly budget: number;
  readonly tokensBefore: number;
  readonly tokensAfter: number;
  readonly messagesBefore: number;
  readonly messagesAfter: number;
  /** Whether the view opens otherwise than the last one, so that a provider's cache can't serve it. */
  readonly cutMoved: boolean;
}

/** Checked options, which later changes to the caller's object don't reach. */
export interface Settings extends ViewOptions {
  /** The JSON of those that the engine reads. */
  engine: string;
}

/** Each option, with who checks it: the engine, or this file by its type. */
const OPTIONS = {
  budget: "engine",
  model: "engine",
  modelLimits: "engine",
  tokenizer: "engine",
  chatTemplate: "engine",
  format: "engine",
  policy: "engine",
  thinking: "engine",
  roleOrder: "engine",
  exemptTools: "engine",
  readingTools: "engine",
  writingTools: "engine",
  keepLatestCalls: "engine",
  keepImages: "engine",
  pins: "an array",
  pinWhere: "a function",
  pinContaining: "engine",
  summary: "engine",
  summarizer: "a function",
  summaryLimit: "engine",
  summaryPiece: "engine",
  reminderLimit: "engine",
  onView: "a function",
  onWarning: "a function",
  checkpoint: "a string",
  usage: "a number",
} as const satisfies Record<keyof ViewOptions, string>;

/** Checks `options`. Those in `refused` make no sense for the call at hand. */
export function settle(
  options: unknown = {},
  refused: readonly (keyof ViewOptions)[] = [],
): Settings {
  const given = { ...(optionsObject(options) as ViewOptions) };
  const known = (Object.keys(OPTIONS) as (keyof ViewOptions)[]).filter(
    (it) => !refused.includes(it),
  );
  const unknown = Object.entries(given).find(
    ([name, value]) => value !== undefined && !(known as string[]).includes(name),
  );
  if (unknown !== undefined) {
    throw new InputError(
      `there is no option \`${unknown[0]}\` here; the options are ${known.join(", ")}`,
    );
  }

  const forEngine: string[] = [];
  for (const name of known.filter((it) => given[it] !== undefined)) {
    if (OPTIONS[name] === "engine") {
      forEngine.push(`"${snakeCase(name)}":${plainJson(name, given[name])}`);
    } else if (kindOf(given[name]) !== OPTIONS[name]) {
      throw new InputError(
        `the option \`${name}\` must be ${OPTIONS[name]}, not ${kindOf(given[name])}`,
      );
    }
  }
  if (given.summary !== undefined && given.summarizer !== undefined) {
    throw new InputError("give `summary` or `summarizer`, not both");
  }
  if (given.usage !== undefined && given.checkpoint === undefined) {
    throw new InputError("the option `usage` needs the `checkpoint` of the view that it is for");
  }

  const engine = `{${forEngine.join(",")}}`;
  atOnce(() => {
    native.checkOptions(engine);
  });
  const pins = given.pins?.map((index) => wholeNumber("a pin", index));
  const usage =
    given.usage === undefined ? undefined : wholeNumber("the option `usage`", given.usage);
  return { ...given, pins, usage, engine };
}

/** Checks that the options are an object, and not a bare budget. */
export function optionsObject<Given>(options: Given): Given {
  if (kindOf(options) === "an object") return options;
  throw new InputError(
    `the options must be an object, such as { budget: 8000 }, not ${kindOf(options)}`,
  );
}

/** Checks that `value` is a whole number from 0 up. */
export function wholeNumber(name: string, value: unknown): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= 0) return value;
  const found = typeof value === "number" ? String(value) : kindOf(value);
  throw new InputError(`${name} must be a whole number from 0 up, not ${found}`);
}

/** It refuses what `JSON.stringify` would quietly change, such as a budget of NaN, which would be none. */
function plainJson(name: string, option: unknown): string {
  return JSON.stringify(option, (_, value: unknown) => {
    if (typeof value === "number") return wholeNumber(`the option \`${name}\``, value);
    if (typeof value === "string") return value.toWellFormed();
    const isCollection = value instanceof Map || value instanceof Set;
    if (isCollection || ["function", "bigint", "symbol"].includes(typeof value)) {
      const found = isCollection ? `a ${value.constructor.name}` : kindOf(value);
      throw new InputError(`the option \`${name}\` can't be ${found}`);
    }
    return value;
  });
}

function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}
