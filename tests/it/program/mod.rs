//! The program as an operator meets it: its commands, its settings and its database.

mod commands;
mod connections;
mod https;
mod keys;
mod manual;
mod migrations;
mod outages;
mod private;
mod rekey;
mod releases;
mod rules;
mod settings;
mod setup;
mod tls;
mod upgrade;
