//! The flags that set the variables of a space's hooks.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::{env, fs};

use anyhow::Context;
use postern_engine::scripts::Variable;

#[derive(clap::Args)]
#[group(id = "variables")]
pub(crate) struct Variables {
    /// Set a variable for `$os.getenv`; a bare NAME takes its value from this shell
    #[arg(long = "env", value_name = "NAME[=VALUE]")]
    assignments: Vec<String>,
    /// Set the variables of a file that has a NAME=VALUE on each line
    #[arg(long, value_name = "FILE")]
    env_file: Option<PathBuf>,
}

impl Variables {
    /// A flag overrides the file. No error repeats a value.
    pub(crate) fn read(&self) -> anyhow::Result<BTreeMap<String, Variable>> {
        let mut variables = BTreeMap::new();
        let mut set = |name: &str, value: &str| {
            variables.insert(name.to_owned(), Variable::Value(value.to_owned()));
        };
        if let Some(file) = &self.env_file {
            let text = fs::read_to_string(file);
            let text = text.with_context(|| format!("cannot read {}", file.display()))?;
            let lines = (1..).zip(text.lines().map(str::trim));
            for (number, line) in lines.filter(|(_, it)| !it.is_empty() && !it.starts_with('#')) {
                let parts = line.trim_start_matches("export ").split_once('=');
                let (name, value) = parts
                    .with_context(|| format!("line {number} of {} has no `=`", file.display()))?;
                set(name.trim(), unquoted(value.trim()));
            }
        }
        for assignment in &self.assignments {
            if let Some((name, value)) = assignment.split_once('=') {
                set(name, value);
            } else {
                let value = env::var(assignment).ok();
                set(assignment, &value.with_context(|| format!("{assignment} is not set here"))?);
            }
        }
        Ok(variables)
    }
}

fn unquoted(value: &str) -> &str {
    let inside = |quote| value.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).unwrap_or(value)
}
