//! The first entry of an archive: everything about a space except its records, history and files.

use postern_model::definition::preset::pin_former_presets;
use postern_query::Object;
use postern_text::input;
use serde::{Deserialize, Serialize};

use super::Error;
use super::format::{FORMAT, MANIFEST};
use crate::scripts;

/// The manifest may hold secrets, so it does not implement `Debug`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Manifest {
    pub format: u32,
    pub written_by: String,
    /// The space's options, as in the admin API.
    pub options: Object,
    /// The settings that differ from the defaults.
    pub settings: Object,
    /// The managed collections, as in the collections API.
    pub collections: Vec<Object>,
    pub attached_tables: Vec<Object>,
    pub functions: Vec<Object>,
    /// The hooks, as in the admin API. A variable whose value was withheld is `true`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hooks: Option<scripts::Change>,
    /// The webhooks, as in their API. Their secrets are never archived.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub webhooks: Vec<Object>,
    /// The objects that were created with SQL in the space's schema, and are not in the archive.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub left_behind: Vec<String>,
}

impl Default for Manifest {
    fn default() -> Self {
        Self {
            format: FORMAT,
            written_by: concat!("postern ", env!("CARGO_PKG_VERSION")).to_owned(),
            options: Object::new(),
            settings: Object::new(),
            collections: Vec::new(),
            attached_tables: Vec::new(),
            functions: Vec::new(),
            hooks: None,
            webhooks: Vec::new(),
            left_behind: Vec::new(),
        }
    }
}

impl Manifest {
    /// The version is parsed first and alone, since the manifest of another version may have any
    /// shape.
    pub(super) fn parse(json: &[u8]) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        let damaged = |error| Error::Damaged(format!("{MANIFEST}: {error}"));
        match serde_json::from_slice::<Version>(json).map_err(damaged)?.format {
            0 => Err(Error::NotAnArchive),
            1 => input::json::parse(json).map(Self::upgraded).map_err(damaged),
            FORMAT => input::json::parse(json).map_err(damaged),
            newer => Err(Error::Newer(newer)),
        }
    }

    /// In format 1, some names of OAuth2 providers stand for other presets.
    fn upgraded(mut self) -> Self {
        self.collections.iter_mut().for_each(pin_former_presets);
        self
    }
}
