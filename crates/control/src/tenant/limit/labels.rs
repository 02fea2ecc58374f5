//! The labels by which the rules of `rateLimits` select requests, as PocketBase defines them.

use percent_encoding::percent_decode_str;

use super::RateTarget;

/// The routes of an auth collection, and their actions.
const AUTH_ROUTES: [(&str, &[&str]); 12] = [
    ("auth-methods", &["listAuthMethods"]),
    ("auth-refresh", &["authRefresh"]),
    ("auth-with-password", &["authWithPassword", "auth"]),
    ("auth-with-oauth2", &["authWithOAuth2", "auth"]),
    ("auth-with-otp", &["authWithOTP", "auth"]),
    ("request-otp", &["requestOTP"]),
    ("request-password-reset", &["requestPasswordReset"]),
    ("confirm-password-reset", &["confirmPasswordReset"]),
    ("request-verification", &["requestVerification"]),
    ("confirm-verification", &["confirmVerification"]),
    ("request-email-change", &["requestEmailChange"]),
    ("confirm-email-change", &["confirmEmailChange"]),
];
const OTHER_ACTIONS: [&str; 6] = ["list", "view", "create", "update", "delete", "file"];

/// Whether some request could have this label.
pub(super) fn is_valid(label: &str) -> bool {
    let is_word =
        |text: &str| !text.is_empty() && text.chars().all(|it| it.is_alphanumeric() || it == '_');
    let is_path = |text: &str| {
        text.starts_with('/') && !text.contains(|it: char| it.is_control() || "*?{".contains(it))
    };
    let is_action = |name| {
        OTHER_ACTIONS.contains(&name) || AUTH_ROUTES.iter().any(|(_, all)| all.contains(&name))
    };
    if let Some((collection, action)) = label.split_once(':').filter(|_| !label.contains('/')) {
        return (collection == "*" || is_word(collection)) && is_action(action);
    }
    let is_method = |text: &str| is_word(text) && text.bytes().all(|it| it.is_ascii_uppercase());
    is_path(label)
        || label.split_once(' ').is_some_and(|(method, path)| is_method(method) && is_path(path))
}

/// The form in which labels are compared. A collection answers to its name in any letter case, and a
/// `HEAD` does the work of a `GET`, so neither may be a way round a limit.
pub(super) fn normalized(label: &str) -> String {
    let label = label.to_lowercase();
    label.strip_prefix("head ").map(|path| format!("get {path}")).unwrap_or(label)
}

/// The [`normalized`] labels of a request, in the order in which rules are looked for.
pub(super) fn of(target: RateTarget<'_>) -> Vec<String> {
    let mut labels = Vec::new();
    if let Some(collection) = target.collection {
        for name in [collection, "*"] {
            labels.extend(actions(target).iter().map(|action| format!("{name}:{action}")));
        }
    }
    let path = percent_decode_str(target.path).decode_utf8_lossy();
    labels.extend([format!("{} {path}", target.method), path.into_owned()]);
    labels.iter().map(|label| normalized(label)).collect()
}

/// Whether a rule's label selects a request's. One that ends in a slash is a prefix.
pub(super) fn covers(rule: &str, label: &str) -> bool {
    rule.strip_suffix('/').is_some_and(|folder| label == folder || label.starts_with(rule))
}

/// What a request does to the collection in its path. Every dialect has the same actions, so that
/// none is a way round a limit.
pub(super) fn actions(target: RateTarget<'_>) -> &'static [&'static str] {
    let segments: Vec<_> = target.path.split('/').skip(1).take(5).collect();
    let names_record = match segments.as_slice() {
        _ if target.collection.is_none() => return &[],
        ["api", "files", ..] => return &["file"],
        ["api", "collections", _, "records", id @ ..] => !id.is_empty(),
        ["api", "collections", rest @ ..] => {
            let route = AUTH_ROUTES.iter().find(|(route, _)| rest.get(1) == Some(route));
            return route.map_or(&[], |(_, actions)| actions);
        }
        ["api", "v1", _, id @ ..] | ["api", _, id @ ..] => !id.is_empty(),
        _ => false,
    };
    match (target.method, names_record) {
        // A `POST` to a record's path is a search.
        ("GET" | "HEAD", false) | ("POST", true) => &["list"],
        ("GET" | "HEAD", true) => &["view"],
        ("POST", false) => &["create"],
        ("PUT" | "PATCH", _) => &["update"],
        ("DELETE", _) => &["delete"],
        _ => &[],
    }
}
