//! What a script is told of one row of a write.

use postern_compiler::plan::Privilege;
use postern_model::catalog::Hook;
use postern_query::{Object, Style};
use serde::Serialize;
use serde_json::value::RawValue;

use super::steps::{RowWriter, Subject};
use crate::hooks::calls::StagedFile;
use crate::hooks::{Host, Incoming};
use crate::record::{Staged, WriteContext};
use crate::store;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
#[expect(clippy::struct_excessive_bools, reason = "it is JSON for the library")]
pub(super) struct RowInput<'a> {
    action: &'static str,
    collection: &'a str,
    pub request: Option<Incoming<'a>>,
    stored: Option<&'a RawValue>,
    values: Object,
    body: &'a Object,
    generated: Object,
    files: Vec<StagedFile>,
    has_faults: bool,
    cascades: bool,
    is_in_transaction: bool,
    enriches: bool,
    form: Option<&'static str>,
    may_reply: bool,
}

impl RowWriter<'_> {
    pub(super) fn input<'a>(
        &'a self,
        host: &mut Host<'_>,
        subject: &'a Subject<'_>,
        staged: &'a Staged,
    ) -> RowInput<'a> {
        let WriteContext { request, collection, style, .. } = self.context;
        let definition = collection.definition().filter(|_| subject.id.is_none());
        let generated = definition.map(|it| staged.generated(it)).unwrap_or_default();
        let mut values = staged.row.values.clone();
        values.retain(|name, _| !generated.contains_key(name));
        let is_shown = !style.is_table() && request.caller.privilege != Privilege::System;
        let shown = self.context.returning.as_ref().filter(|_| is_shown);
        let files = self.uploads.iter().map(|it| host.hold(it.detached())).collect();
        let catalog = host.session.catalog();
        RowInput {
            action: match (subject.id, &subject.staged) {
                (None, _) => "Create",
                (_, Some(_)) => "Update",
                (_, None) => "Delete",
            },
            collection: collection.id.as_str(),
            request: None,
            stored: subject.stored.as_deref(),
            values,
            body: staged.row.body(),
            generated,
            files,
            has_faults: !staged.faults.is_empty(),
            cascades: subject.staged.is_none() && catalog.hooks(collection).has(Hook::Cascade),
            is_in_transaction: host.session.is_in_transaction(),
            enriches: shown
                .is_some_and(|it| store::enriched(catalog, collection, &it.select).is_some()),
            form: shown.map(|_| if style == Style::PocketBase { "pocketbase" } else { "records" }),
            may_reply: self.may_reply,
        }
    }
}
