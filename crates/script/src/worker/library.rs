//! The modules of `library/`, which import each other as `./name.js`.

use rquickjs::loader::{ImportAttributes, Loader, Resolver};
use rquickjs::{Ctx, Error, Module, Result};

/// Marks the library's lines in a stack trace. No space's file has a colon in its name.
const PREFIX: &str = "postern:";
/// The module whose exports are the entries.
pub(super) const ROOT: &str = "./boot.js";
/// The name and the text of each file.
const MODULES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/modules.rs"));

pub(super) struct Library;

impl Resolver for Library {
    fn resolve<'js>(
        &mut self,
        _: &Ctx<'js>,
        base: &str,
        name: &str,
        _: Option<ImportAttributes<'js>>,
    ) -> Result<String> {
        let file = name.strip_prefix("./").ok_or_else(|| Error::new_resolving(base, name))?;
        Ok(format!("{PREFIX}{file}"))
    }
}

impl Loader for Library {
    fn load<'js>(
        &mut self,
        ctx: &Ctx<'js>,
        name: &str,
        _: Option<ImportAttributes<'js>>,
    ) -> Result<Module<'js>> {
        let found = MODULES.iter().find(|(file, _)| name.strip_prefix(PREFIX) == Some(file));
        let (_, source) = found.ok_or_else(|| Error::new_loading(name))?;
        Module::declare(ctx.clone(), name, source.as_bytes())
    }
}
