//! Scans a hook's JavaScript for its strings and its calls, without running it.

use regex::Regex;

/// A comment, a string, a word, or any other character.
const TOKEN: &str = r#"(?x) //.* | /\*(?s:.*?)\*/
    | "(?:\\.|[^"\\\n])*" | '(?:\\.|[^'\\\n])*' | `(?s:\\.|[^`\\])*` | [\w$]+ | \S"#;

/// A script, without its comments.
pub(super) struct Script<'a> {
    tokens: Vec<&'a str>,
    /// The line of each token.
    lines: Vec<usize>,
}

/// A call, as of `onRecordCreate(handler, "posts")`.
pub(super) struct ScriptCall<'a> {
    pub function: &'a str,
    /// What is before the dot, if the function is a method.
    pub receiver: Option<&'a str>,
    pub line: usize,
    rest: &'a [&'a str],
}

impl<'a> Script<'a> {
    pub(super) fn new(source: &'a str) -> Result<Self, regex::Error> {
        let (mut script, mut line, mut counted) =
            (Self { tokens: Vec::new(), lines: Vec::new() }, 1, 0);
        for found in Regex::new(TOKEN)?.find_iter(source) {
            line += source[counted..found.start()].matches('\n').count();
            counted = found.start();
            if !["//", "/*"].iter().any(|start| found.as_str().starts_with(start)) {
                script.tokens.push(found.as_str());
                script.lines.push(line);
            }
        }
        Ok(script)
    }

    pub(super) fn strings(&self) -> impl Iterator<Item = &str> {
        self.tokens.iter().filter_map(|token| string(token))
    }

    pub(super) fn calls(&self) -> impl Iterator<Item = ScriptCall<'_>> {
        self.lines.iter().enumerate().filter_map(|(at, &line)| {
            let (before, [function, "(", rest @ ..]) = self.tokens.split_at(at) else {
                return None;
            };
            let receiver = match before {
                [.., receiver, "."] => Some(*receiver),
                _ => None,
            };
            Some(ScriptCall { function, receiver, line, rest })
        })
    }
}

impl<'a> ScriptCall<'a> {
    /// The first argument, if it begins with a plain string.
    pub(super) fn first_string(&self) -> Option<&'a str> {
        string(self.rest.first()?)
    }

    /// The arguments after the first, if there are any and all of them are plain strings.
    pub(super) fn tags(&self) -> Option<Vec<&'a str>> {
        let (mut depth, mut tags) = (0_usize, None);
        for token in self.rest {
            match (*token, depth, &mut tags) {
                (")", 0, _) => return tags.filter(|tags: &Vec<_>| !tags.is_empty()),
                (",", 0, None) => tags = Some(Vec::new()),
                (",", 0, Some(_)) => {}
                (_, _, Some(tags)) => tags.push(string(token)?),
                ("(" | "[" | "{", ..) => depth += 1,
                (")" | "]" | "}", ..) => depth = depth.checked_sub(1)?,
                _ => {}
            }
        }
        None
    }
}

/// The content of a string literal that has no interpolation.
fn string(token: &str) -> Option<&str> {
    let quotes = ['"', '\'', '`'];
    token.strip_prefix(quotes)?.strip_suffix(quotes).filter(|text| !text.contains("${"))
}
