/** Fits an agent's history into an exact token budget, and keeps it valid for the provider. */

export { withCacheMarks } from "./cache-marks";
export { compact, compactSync, recover, recoverSync, viewOf, viewOfSync } from "./compact";
export { Conversation } from "./conversation";
export { BdtsError, BudgetTooSmallError, InputError, TokenizerError } from "./errors";
export { explain, explainSync, type Explained, type Explanation } from "./explain";
export { count, countSync, truncate, truncateSync } from "./measure";
export type {
  CountOptions,
  Format,
  Omitted,
  Options,
  TruncateOptions,
  ViewFacts,
  ViewOptions,
} from "./options";
export { stubFor, toolDefinitions } from "./recall";
export type { Input, MessageOf, ProviderRequest, Shaped } from "./request";
export type { Fate, Precision, View } from "./view";
