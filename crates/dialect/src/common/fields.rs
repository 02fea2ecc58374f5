//! The `fields` parameter, which trims a reply: `id,expand.author.*,body:excerpt(80,true)`.

use std::collections::HashMap;

use bytes::Bytes;
use postern_engine::api::plan::Request;
use postern_engine::store::rendered_from;
use postern_engine::store::scan::{self, Scanner};
use postern_resources::cpu;
use serde_json::Value;

use super::excerpt::Excerpt;
use super::{BadParameter, parse_flag, split_list};

const NAME: &str = "fields";
const MAX_PATHS: usize = 256;
const MAX_DEPTH: usize = 32;
/// Bounds the recursion into arrays, which take no step of a path.
const MAX_NESTING: usize = 128;

/// A tree of the keys to keep in a JSON value. A node without keys keeps its whole value.
#[derive(Debug, Default)]
pub struct Fields {
    keys: HashMap<String, Self>,
    /// A path ends at this node, so keys that are not listed in `keys` are kept too.
    whole: bool,
    excerpt: Option<Excerpt>,
}

impl Fields {
    /// Parses the request's `fields` parameter. Returns `None` if it is absent or empty.
    pub fn of(request: &Request) -> Result<Option<Self>, BadParameter> {
        let mut root = Self::default();
        for (index, item) in split_list(request.parameter(NAME).unwrap_or_default()).enumerate() {
            let (path, modifier) =
                item.split_once(':').map_or((item, None), |it| (it.0, Some(it.1)));
            if index == MAX_PATHS || path.split('.').count() > MAX_DEPTH {
                let reason = format!("use at most {MAX_PATHS} paths of {MAX_DEPTH} steps");
                return Err(BadParameter::new(NAME, reason));
            }
            let end = path.split('.').fold(&mut root, |level, key| level.key(key.trim()));
            end.whole = true;
            end.excerpt = modifier.map(excerpt).transpose()?.or(end.excerpt);
        }
        Ok((!root.keys.is_empty()).then_some(root))
    }

    /// Keeps `key` of each record, whether or not it was asked for.
    pub(crate) fn keep(&mut self, key: &str) {
        self.key(key).whole = true;
    }

    fn key(&mut self, key: &str) -> &mut Self {
        self.keys.entry(key.to_owned()).or_default()
    }

    /// Appends what was asked for of `json` to `out`. An array is trimmed item by item.
    pub(crate) fn write(&self, json: &[u8], out: &mut Vec<u8>) -> Result<(), BadParameter> {
        cpu::in_proportion(json.len(), || self.copy(&mut Scanner::new(json), out, 0))
    }

    pub fn apply(&self, json: &[u8]) -> Result<Bytes, BadParameter> {
        let mut out = Vec::new();
        self.write(json, &mut out)?;
        out.shrink_to_fit();
        Ok(out.into())
    }

    /// Applies `fields` to the JSON of a page, if there are any.
    pub(crate) fn applied(fields: Option<&Self>, json: Bytes) -> Result<Bytes, BadParameter> {
        match fields {
            Some(fields) => Ok(rendered_from(&json, fields.apply(&json)?)),
            None => Ok(json),
        }
    }

    /// Trims a small value in place.
    pub fn pick(&self, value: &mut Value) {
        let picked = self.apply(value.to_string().as_bytes()).ok();
        *value = picked.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
    }

    fn copy(
        &self,
        json: &mut Scanner,
        out: &mut Vec<u8>,
        depth: usize,
    ) -> Result<(), BadParameter> {
        if depth > MAX_NESTING {
            return Err(BadParameter::new(NAME, "the reply nests too deeply to be picked from"));
        }
        match (json.peek(), self.excerpt) {
            (Some(b'"'), Some(excerpt)) => {
                let text = excerpt.of(&scan::string(json.value()).unwrap_or_default());
                out.extend_from_slice(Value::from(text).to_string().as_bytes());
            }
            (Some(b'['), _) if !self.keys.is_empty() => self.copy_items(json, out, depth + 1)?,
            (Some(b'{'), _) if !self.keys.is_empty() => self.copy_entries(json, out, depth + 1)?,
            _ => out.extend_from_slice(json.value()),
        }
        Ok(())
    }

    fn copy_items(
        &self,
        json: &mut Scanner,
        out: &mut Vec<u8>,
        depth: usize,
    ) -> Result<(), BadParameter> {
        json.next();
        out.push(b'[');
        while json.has_more() {
            scan::separate(out);
            self.copy(json, out, depth)?;
        }
        out.push(b']');
        Ok(())
    }

    fn copy_entries(
        &self,
        json: &mut Scanner,
        out: &mut Vec<u8>,
        depth: usize,
    ) -> Result<(), BadParameter> {
        let keeps_rest = self.whole || self.keys.contains_key("*");
        json.next();
        out.push(b'{');
        while json.has_more() {
            let key = json.key();
            let inner = scan::string(key).and_then(|key| self.keys.get(key.as_ref()));
            if inner.is_none() && !keeps_rest {
                json.value();
                continue;
            }
            scan::separate(out);
            out.extend_from_slice(key);
            out.push(b':');
            match inner {
                Some(inner) => inner.copy(json, out, depth)?,
                None => out.extend_from_slice(json.value()),
            }
        }
        out.push(b'}');
        Ok(())
    }
}

fn excerpt(modifier: &str) -> Result<Excerpt, BadParameter> {
    let bad =
        || BadParameter::new(NAME, "the one modifier is :excerpt(length) or :excerpt(length,true)");
    let arguments = modifier.trim().strip_prefix("excerpt(").and_then(|it| it.strip_suffix(')'));
    let arguments = arguments.ok_or_else(bad)?;
    let (length, ellipsis) = arguments.split_once(',').unwrap_or((arguments, "false"));
    let length = length.trim().parse().ok().filter(|it| *it > 0).ok_or_else(bad)?;
    Ok(Excerpt { length, ellipsis: parse_flag(NAME, ellipsis.trim()).map_err(|_| bad())? })
}
