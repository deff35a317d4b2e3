//! Tells a failure from its output's first and last lines, as a person skimming it would.

/// How many lines are read at each end, and how much of each.
const LINES: usize = 3;
const LINE_BYTES: usize = 300;
const OPENINGS: [&str; 6] =
    ["error", "exception", "failed", "fatal", "traceback", "tool_use_error"];
const EXITS: [&str; 5] =
    ["exit code", "exit_code", "exit status", "exited with code", "returncode"];

/// The line that says what went wrong, if something did.
pub(super) fn cause(output: &str, is_flagged: bool) -> Option<&str> {
    let lines = || output.lines().map(str::trim).filter(|line| !line.is_empty());
    let lower = |line: &str| line[..line.floor_char_boundary(LINE_BYTES)].to_ascii_lowercase();
    let (first, last) = (lines().take(LINES), lines().rev().take(LINES));
    let opening = first.clone().take(2).find(|line| opens_with_failure(&lower(line)));
    let exit = first.clone().chain(last).find(|line| exits_badly(&lower(line)));
    if !is_flagged && opening.is_none() && exit.is_none() {
        return None;
    }
    // A traceback or a test run ends in its cause.
    let names_cause =
        |line: &&str| ["error", "failed", "exception"].iter().any(|it| lower(line).contains(it));
    let told = opening.filter(|line| !line.ends_with(':'));
    let after_opening = || first.clone().skip_while(|line| Some(*line) != opening).nth(1);
    let is_telling = |line: &&str| !line.ends_with(':') && Some(*line) != exit && names_cause(line);
    told.or_else(|| lines().rev().take(4 * LINES).find(is_telling))
        .or_else(after_opening)
        .or(exit)
        .or_else(|| lines().next())
        .or(Some(""))
}

fn opens_with_failure(line: &str) -> bool {
    let start = line.trim_start_matches(|c: char| !c.is_alphanumeric());
    OPENINGS.iter().filter_map(|word| start.strip_prefix(word)).any(|rest| {
        let value = rest.trim_start_matches(['"', '\'', ':', ' ']);
        let is_empty =
            ["null", "none", "false", "0", ",", "}"].iter().any(|it| value.starts_with(it));
        !is_empty && !rest.starts_with(|c: char| c.is_alphanumeric() || "_./".contains(c))
    })
}

fn exits_badly(line: &str) -> bool {
    EXITS.iter().filter_map(|words| line.split_once(words)).any(|(_, rest)| {
        rest.trim_start_matches(['"', ':', '=', ' ', '>'])
            .starts_with(|c: char| matches!(c, '1'..='9'))
    })
}

#[cfg(test)]
mod tests {
    use super::cause;

    #[test]
    fn failures_are_told_from_output_that_only_mentions_errors() {
        for (output, expected) in [
            ("Error: no such seat", Some("Error: no such seat")),
            ("Traceback (most recent call last):\n  a\n  b\nKeyError: 'x'", Some("KeyError: 'x'")),
            ("ERROR:\nThe path is missing.", Some("The path is missing.")),
            ("a\nb\nc\nd\n2 failed\n[exit code 1]", Some("2 failed")),
            (r#"{"error": "denied"}"#, Some(r#"{"error": "denied"}"#)),
            (r#"{"error": null, "rows": 2}"#, None),
            ("errors.py\nerror.rs", None),
            ("raise ValueError(x)\n[exit code 0]", None),
        ] {
            assert_eq!(cause(output, false), expected, "{output}");
        }
        assert_eq!(cause("no luck", true), Some("no luck"));
    }
}
