//! Asks the person at the terminal before something is done.

use std::fmt::Display;
use std::io::{self, IsTerminal};

use anyhow::ensure;

/// Fails unless someone at a terminal agrees.
pub(super) fn confirm_deletion(path: &impl Display, contents: &str) -> anyhow::Result<()> {
    ensure!(io::stdin().is_terminal(), "this cannot be undone: pass --yes to delete {path}");
    ensure!(agrees(&format!("Delete {path} with {contents}?"))?, "nothing was deleted");
    Ok(())
}

/// As [`confirm_deletion`], for any `action`, such as "put the space back".
pub(super) fn confirm(action: &str) -> anyhow::Result<()> {
    ensure!(io::stdin().is_terminal(), "pass --yes to {action}");
    ensure!(agrees(&format!("Really {action}?"))?, "nothing was changed");
    Ok(())
}

/// Asks at the terminal. Anything but a yes is a no.
pub(super) fn agrees(question: &str) -> io::Result<bool> {
    eprint!("{question} [y/N] ");
    let answer = io::stdin().lines().next().transpose()?.unwrap_or_default();
    Ok(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}
