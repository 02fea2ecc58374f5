//! Keeps the cookies and redirects that a space's own code writes under the space's prefix.

/// Puts a `Set-Cookie`'s path under the space's prefix, and keeps it to this host.
///
/// `sent` is the prefix as the client wrote it. A request may name its space without one, and a
/// cookie for `/` would go to every tenant, so the space's `own` prefix is then used.
pub fn confine_cookie(cookie: &str, sent: &str, own: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-_".contains(&byte);
    let prefix = if !sent.is_empty() && sent.bytes().all(is_plain) { sent } else { own };
    let mut parts = cookie.split(';').map(str::trim);
    let (mut kept, mut path) = (Vec::from_iter(parts.next()), "");
    for part in parts {
        let (name, value) = part.split_once('=').unwrap_or((part, ""));
        match name.trim().to_ascii_lowercase().as_str() {
            "path" => path = value.trim(),
            "domain" => {}
            _ => kept.push(part),
        }
    }
    // A browser ignores an attribute that is too long, and would fall back on the request's path.
    let is_usable = path.starts_with('/') && !path.starts_with("//") && path.len() <= 512;
    let path = relocate(if is_usable { path } else { "/" }, prefix);
    let path = Some(path.trim_end_matches('/')).filter(|it| !it.is_empty()).unwrap_or("/");
    format!("{}; Path={path}", kept.join("; "))
}

/// The URL, if it is a path under `prefix` that no client or proxy could resolve to one outside it.
pub(crate) fn confine_location(url: &str, prefix: &str) -> Option<String> {
    let url = relocate(url, prefix);
    let path = url.strip_prefix(prefix)?.split(['?', '#']).next()?;
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"/-_.~".contains(&byte);
    let is_inside = path.is_empty()
        || (path.starts_with('/') && !url.starts_with("//") && !path.contains(".."));
    (is_inside && path.bytes().all(is_plain)).then_some(url)
}

/// A space's code takes the space for the whole site, so a path from the root gets the prefix.
pub(crate) fn relocate(url: &str, prefix: &str) -> String {
    let has_prefix =
        url.strip_prefix(prefix).is_some_and(|it| it.is_empty() || it.starts_with('/'));
    let is_from_root = url.starts_with('/') && !url.starts_with("//");
    if is_from_root && !has_prefix { format!("{prefix}{url}") } else { url.to_owned() }
}
