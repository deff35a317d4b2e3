//! The two tools with which a model fetches back what a view has left out.
//!
//! `search_history(query)` finds passages, and `recall_history(ref)` gives an original. Your program offers
//! both, and answers every call of either with [`STUB`]. The next view has the real answer in the stub's
//! place, taken from the history that you pass anyway. So nothing is stored, and no reference expires.
//!
//! ```
//! use bdts_budget::ApproxTokens;
//! use bdts_chat::{Compactor, Format, Request, recall};
//! use serde_json::json;
//!
//! let call = json!({"name": "search_history", "arguments": r#"{"query": "locker"}"#});
//! let result = recall::stub_for("search_history").unwrap_or("one of your own tools ran");
//! let request = Request::from_value(&json!({
//!     "tools": recall::tool_definitions(Format::OpenAiChat),
//!     "messages": [
//!         {"role": "user", "content": "The locker's code is 4417."},
//!         {"role": "user", "content": "Open it."},
//!         {"role": "assistant", "tool_calls": [{"id": "a", "type": "function", "function": call}]},
//!         {"role": "tool", "tool_call_id": "a", "content": result},
//!     ],
//! }))?;
//! let view = Compactor::new(8000).compact(&request, &ApproxTokens)?;
//! assert!(view.json().contains("[user] The locker's code is 4417."));
//! # Ok::<(), bdts_chat::Error>(())
//! ```

use serde_json::{Value, json};

use crate::Format;
use crate::read::stubs::HistoryTool;
pub use crate::read::stubs::STUB;

/// The definitions of `recall_history` and `search_history`, to add to the `tools` of a request in `format`.
/// A view of a request that has them gives a reference for each thing that it leaves out.
pub fn tool_definitions(format: Format) -> Vec<Value> {
    let define = |tool: HistoryTool| {
        let (description, meaning) = match tool {
            HistoryTool::Recall => (
                "Fetch the exact original of something that was omitted from this conversation. \
                 Each omission marker and history summary gives a ref. A long original comes in pages.",
                "A ref as it was given, such as m12.41 or m3-40. One message is m12.",
            ),
            HistoryTool::Search => (
                "Search the earlier parts of this conversation that are no longer shown in full. \
                 Lists the best matches, each with a ref for recall_history.",
                "A question, or words that the text contains. Rare ones count most, such as an id, a path or a name.",
            ),
        };
        let schema = json!({
            "type": "object",
            "properties": {tool.parameter(): {"type": "string", "description": meaning}},
            "required": [tool.parameter()],
            "additionalProperties": false,
        });
        format.tool_definition(tool.name(), description, schema)
    };
    HistoryTool::ALL.map(define).into()
}

/// The result to give for a call of the tool `name`: [`STUB`], or `None` if it is neither of the two. Their
/// names may have a prefix, as in `mcp__bdts__search_history`.
pub fn stub_for(name: &str) -> Option<&'static str> {
    HistoryTool::named(name).map(|_| STUB)
}
