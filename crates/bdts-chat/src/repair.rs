//! Mends the faults that have one plain meaning, and that a provider would reject. Positions don't move.

use std::borrow::Cow;

use crate::Warning;
use crate::format::is_known_role;
use crate::json::{Node, Span, repair_surrogates};

/// How many faults of each kind were mended.
#[derive(Clone, Copy, Debug, Default)]
pub struct Repairs {
    halves: usize,
    roles: usize,
}

impl Repairs {
    /// Mends a request, a list of messages or one message, and counts what that took.
    pub fn mend<'j>(&mut self, json: &'j str) -> Cow<'j, str> {
        let (mut json, halves) = repair_surrogates(json);
        let roles = if may_have_capital_role(&json) { capital_roles(&json) } else { Vec::new() };
        (self.halves, self.roles) = (self.halves + halves, self.roles + roles.len());
        roles.into_iter().for_each(|span| json.to_mut()[span].make_ascii_lowercase());
        json
    }

    /// One for each kind.
    pub fn warnings(self) -> impl Iterator<Item = Warning> {
        let Self { halves, roles } = self;
        let halves = (halves > 0).then_some(Warning::HalfSurrogate { count: halves });
        halves.into_iter().chain((roles > 0).then_some(Warning::RoleCase { count: roles }))
    }
}

/// Rules out nearly every input without parsing it.
fn may_have_capital_role(json: &str) -> bool {
    const KEY: &str = r#""role""#;
    memchr::memmem::find_iter(json.as_bytes(), KEY).any(|at| {
        let value = json[at + KEY.len()..].trim_start_matches([':', ' ', '\t', '\r', '\n']);
        value.bytes().skip(1).take_while(u8::is_ascii_alphabetic).any(|it| it.is_ascii_uppercase())
    })
}

/// Only those of messages: a tool's arguments may have a `role` too.
fn capital_roles(json: &str) -> Vec<Span> {
    let Ok(root) = Node::read(json) else { return Vec::new() };
    let request = root.object().filter(|it| !it.has("role") && !it.has("call_id"));
    let list = request.and_then(|it| it.get("messages").or(it.get("input"))).unwrap_or(root);
    let messages = list.list().unwrap_or_else(|| vec![root]);
    let roles = messages.into_iter().filter_map(|message| message.object()?.get("role"));
    let is_miscased =
        |name: &str| !is_known_role(name) && is_known_role(&name.to_ascii_lowercase());
    roles.filter(|role| is_miscased(role.raw().trim_matches('"'))).map(Node::span).collect()
}
