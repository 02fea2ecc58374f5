//! Decides whether a request goes to a script's route, and with which values of its path.
//!
//! A pattern is a path whose segments are text or `{name}`. It may end in `{name...}` or `/`, which
//! match all that follows, or in `/{$}`, which matches only the slash. The most specific one wins.

use std::borrow::Cow;

use percent_encoding::percent_decode_str;
use postern_control::tenant::Space;

/// How the short paths of the Records dialect begin. PocketBase leaves those paths to scripts.
const SHORT_FORM: &str = "/api/{collection}";

/// What a space's scripts do with a request.
#[derive(Debug)]
pub struct Interception {
    /// The index of the route. Without one, only the middlewares run, before the built-in route.
    pub(super) route: Option<usize>,
    pub(super) pattern: String,
    pub(super) params: Vec<(String, String)>,
}

/// In the order of how specific they are.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Segment {
    Rest,
    Value,
    Text,
}

impl Interception {
    /// `built_in` is the pattern of the gateway's own route for this path, if it has one.
    pub fn of(space: &Space, method: &str, path: &str, built_in: Option<&str>) -> Option<Self> {
        let registry = &space.hooks.as_ref()?.registry;
        let takes = |own: &str| own.is_empty() || own == method || (own, method) == ("GET", "HEAD");
        let routes = registry.routes.iter().enumerate().filter(|(_, it)| takes(&it.method));
        let best = routes
            .filter_map(|(index, route)| Some((index, route, params(&route.path, path)?)))
            .max_by_key(|(_, it, _)| (shape(&it.path), it.method == method, !it.method.is_empty()))
            .filter(|(_, route, _)| built_in.is_none_or(|other| replaces(&route.path, other)));
        if let Some((index, route, params)) = best {
            let pattern = format!("{} {}", route.method, route.path).trim_start().to_owned();
            return Some(Self { route: Some(index), pattern, params });
        }
        (registry.middlewares > 0).then(|| Self {
            route: None,
            pattern: built_in.map_or_else(|| "/".to_owned(), |it| format!("{method} {it}")),
            params: built_in.and_then(|pattern| params(pattern, path)).unwrap_or_default(),
        })
    }

    pub fn is_route(&self) -> bool {
        self.route.is_some()
    }
}

fn replaces(pattern: &str, built_in: &str) -> bool {
    (built_in.starts_with(SHORT_FORM) && pattern.starts_with("/api/"))
        || shape(pattern) >= shape(built_in)
}

/// Each segment of a pattern, with its name or its text.
fn segments(pattern: &str) -> impl Iterator<Item = (Segment, &str)> {
    let count = pattern.matches('/').count();
    pattern.split('/').skip(1).enumerate().map(move |(index, text)| {
        match text.strip_prefix('{').and_then(|name| name.strip_suffix('}')) {
            Some("$") => (Segment::Text, ""),
            Some(name) => {
                name.strip_suffix("...").map_or((Segment::Value, name), |it| (Segment::Rest, it))
            }
            None if text.is_empty() && index + 1 == count => (Segment::Rest, ""),
            None => (Segment::Text, text),
        }
    })
}

fn shape(pattern: &str) -> Vec<Segment> {
    segments(pattern).map(|(segment, _)| segment).collect()
}

/// The values that `pattern` takes from `path`, or `None` if it does not match.
fn params(pattern: &str, path: &str) -> Option<Vec<(String, String)>> {
    let (mut params, mut rest) = (Vec::new(), path.strip_prefix('/'));
    for (segment, name) in segments(pattern) {
        let left = rest?;
        let split = left.split_once('/').filter(|_| segment != Segment::Rest);
        let (text, after) = split.map_or((left, None), |(text, after)| (text, Some(after)));
        match segment {
            Segment::Text if decode(text) == decode(name) => {}
            Segment::Text => return None,
            Segment::Value if text.is_empty() => return None,
            Segment::Value | Segment::Rest => params.push((name.to_owned(), decode(text).into())),
        }
        rest = after;
    }
    rest.is_none().then_some(params)
}

fn decode(text: &str) -> Cow<'_, str> {
    percent_decode_str(text).decode_utf8_lossy()
}
