//! The command line: runs a gateway, or manages one that is running.

mod admin;
mod archive;
mod backup;
mod common;
mod completions;
mod config_file;
mod data_dir;
mod encryption;
mod export;
mod hooks;
mod import;
mod logging;
mod machine;
mod parsers;
mod prompt;
mod rekey;
mod rules;
mod schema;
mod serve;
mod services;
mod settings;
mod space;
mod target;
mod tenants;
mod token;
mod types;

use clap::{CommandFactory, Parser, Subcommand};

use self::common::Common;

/// A multi-tenant REST gateway for PostgreSQL
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    /// Run the gateway
    Serve(Box<settings::Settings>),
    /// Create, list, change and delete the spaces of a running gateway
    Space(space::Args),
    /// Make, list, restore and delete a space's backups
    Backup(backup::Args),
    /// Export a space's collections, rules and settings as a file, and apply it to others
    Schema(schema::Args),
    /// Send a folder of JavaScript hooks to a space, or fetch them
    Hooks(hooks::Args),
    /// Bring data from elsewhere into a space
    Import(import::Args),
    /// Write a collection's records to a file
    Export(export::Args),
    #[command(flatten)]
    Tenants(Box<tenants::Command>),
    /// Encrypt the stored secrets under a new key, while no gateway runs
    Rekey(rekey::Args),
    /// Mint a token to try a rule with
    Token(token::Args),
    /// Show the rule, SQL and plan of a request, without changing anything
    Explain(rules::explain::Args),
    /// Find likely mistakes in a space's rules
    Lint(rules::lint::Args),
    /// Run a table of who may do what, without changing anything
    Test(rules::test::Args),
    /// Print TypeScript types for a space's collections
    Types(types::Args),
    /// Print a script that lets a shell complete these commands
    Completions(completions::Args),
}

/// Does what the command line says.
pub(crate) async fn run() -> anyhow::Result<()> {
    let Cli { command, common } = config_file::parse(|cli: &Cli| cli.common.config.clone())?;
    match command {
        Command::Serve(settings) => serve::run(&common, &settings).await,
        Command::Space(args) => space::run(&common, args).await,
        Command::Backup(args) => backup::run(&common, args).await,
        Command::Schema(args) => schema::run(&common, args).await,
        Command::Hooks(args) => hooks::run(&common, args).await,
        Command::Import(args) => import::run(&common, args).await,
        Command::Export(args) => export::run(&common, args).await,
        Command::Tenants(command) => tenants::run(&common, *command).await,
        Command::Rekey(args) => rekey::run(&common, args).await,
        Command::Token(args) => token::run(&common, args).await,
        Command::Explain(args) => rules::explain::run(&common, args).await,
        Command::Lint(args) => rules::lint::run(&common, args).await,
        Command::Test(args) => rules::test::run(&common, args).await,
        Command::Types(args) => types::run(&common, args).await,
        Command::Completions(args) => completions::run(Cli::command(), &args),
    }
}
