//! Resolves `@request.*`, which is known before any SQL is written.

use postern_model::catalog::{Collection, Column, Compat, Relation};
use postern_query::{Modifier, Name, Object, Path, Root, SqlOperator};
use serde_json::Value as Json;

use super::ExprPlanner;
use super::operand::{Known, Provenance, Resolved, Stored};
use super::path::{WalkedPath, is_only_key};
use crate::plan::predicate::Typed;
use crate::plan::recorder::Recorder;
use crate::plan::row_ref::{self, RowKind};
use crate::plan::value::Datum;
use crate::plan::{Cond, Error, Privilege, Term};

/// Values in the request that belong to a record: the caller's, or the one being written.
#[derive(Clone, Copy)]
struct RequestRecord<'a> {
    collection: Option<&'a Collection>,
    values: Option<&'a Object>,
    provenance: Provenance,
}

/// What a new row holds in a column that is not sent, or `None` if that cannot be compared.
fn unsent(collection: &Collection, column: &Column) -> Option<Term> {
    let field = collection.definition().and_then(|it| it.field(column.name.as_str()));
    match field.and_then(|field| field.autofill.default.as_ref()) {
        Some(default) => Some(Datum::from(default).fit(&column.ty)?.bind(&column.ty)),
        None => Some(row_ref::default(column)),
    }
}

impl<'a> ExprPlanner<'_, 'a> {
    pub(super) fn request(
        &mut self,
        path: &'a Path,
        walked: &mut WalkedPath,
    ) -> Result<Resolved, Error> {
        let is_callers = matches!(path.root, Root::Auth | Root::Member);
        let provenance = if is_callers { Provenance::Auth } else { Provenance::Other };
        self.check_member_field(path)?;
        if let Some((_, item)) = self.pinned.iter().find(|(list, _)| self.any && list.is_same(path))
        {
            return Ok(Resolved::known(item.clone(), provenance));
        }
        if let Some(text) = self.request_text(path) {
            return Ok(Resolved::known(text, provenance));
        }
        walked.name.push_str(match path.root {
            Root::Auth => "@auth",
            Root::Member => "@member",
            _ => "@body",
        });
        match self.in_record(self.record(&path.root), &path.steps, walked) {
            // Callers differ in their fields, so a field that this caller lacks is not an error.
            Err(Error::UnknownField { .. }) if path.root == Root::Auth => {
                Ok(Resolved::known(Datum::Missing, provenance))
            }
            Ok(Resolved::Stored(stored)) => Ok(Resolved::Stored(Stored { provenance, ..stored })),
            other => other,
        }
    }

    /// Every membership has the same fields, so a name that is none of them is a mistake.
    fn check_member_field(&self, path: &Path) -> Result<(), Error> {
        let (Root::Member, Some(step)) = (&path.root, path.steps.first()) else { return Ok(()) };
        let members = self.planner.catalog.members().ok_or_else(|| {
            let message = "@request.member needs an auth collection of project scope";
            Error::invalid_at(path.span, message)
        })?;
        let is_known =
            members.column(&step.text).is_some() || members.relation(&step.text).is_some();
        if is_known { Ok(()) } else { Err(self.unknown(members, step)) }
    }

    /// The parts of the request that are plain text.
    fn request_text(&self, path: &Path) -> Option<Datum> {
        let request = &self.planner.request;
        let name = path.steps.first().map(|step| step.text.as_str()).unwrap_or_default();
        let text = match (&path.root, name) {
            (Root::Method, _) => Some(request.method()),
            (Root::Context, _) => Some(self.planner.context().as_str()),
            (Root::Query, _) => request.parameter(name.to_owned()),
            (Root::Headers, _) => request.header(name.to_ascii_lowercase().replace('-', "_")),
            (Root::Auth, "id") => self.caller().id.as_deref(),
            (Root::Auth, "type") if !self.has_own_type() => match self.caller().privilege {
                Privilege::Guest => None,
                Privilege::User => Some("user"),
                _ => Some("admin"),
            },
            _ => return None,
        };
        Some(text.filter(|_| path.steps.len() <= 1).into())
    }

    /// Apps from PocketBase often keep a field named `type` on their users.
    fn has_own_type(&self) -> bool {
        self.planner.catalog.compat == Compat::Pocketbase
            && self.record(&Root::Auth).collection.is_some_and(|it| it.column("type").is_some())
    }

    fn record(&self, root: &Root) -> RequestRecord<'a> {
        if *root == Root::Body {
            let collection = Some(self.row.collection);
            return RequestRecord { collection, values: self.body, provenance: Provenance::Other };
        }
        let caller = self.caller();
        if *root == Root::Member {
            let collection = self.planner.catalog.members().map(AsRef::as_ref);
            return RequestRecord {
                collection,
                values: caller.membership(),
                provenance: Provenance::Auth,
            };
        }
        let collection = caller.collection.as_ref().and_then(|id| self.planner.catalog.get(id));
        let collection = collection.map(AsRef::as_ref);
        RequestRecord { collection, values: Some(&caller.claims), provenance: Provenance::Auth }
    }

    fn in_record(
        &mut self,
        record: RequestRecord<'a>,
        steps: &[Name],
        walked: &mut WalkedPath,
    ) -> Result<Resolved, Error> {
        let Some((step, rest)) = steps.split_first() else {
            return Ok(Resolved::known(Datum::Missing, record.provenance));
        };
        walked.step(step);
        let relation = record.collection.and_then(|collection| collection.relation(&step.text));
        let datum = match relation {
            Some(relation) if is_only_key(relation, rest) => {
                let known =
                    Known::new(record.field(&step.text, &self.planner.request), record.provenance);
                return Ok(Resolved::Known(Known { each: true, ..known }));
            }
            Some(relation) if !rest.is_empty() => {
                let keys = self.record_keys(record, relation, walked)?;
                return self.follow(relation, keys, step, rest, walked);
            }
            _ if rest.is_empty() => record.field(&step.text, &self.planner.request),
            _ => record.at(steps).map_or(Datum::Missing, Datum::from),
        };
        Ok(Resolved::known(datum, record.provenance))
    }

    /// The values from which a relation of a record in the request starts.
    fn record_keys(
        &mut self,
        record: RequestRecord<'a>,
        relation: &Relation,
        walked: &WalkedPath,
    ) -> Result<Vec<Term>, Error> {
        let columns = relation.columns.iter().filter_map(|name| record.column(name.as_str()));
        let key = |column: &Column| {
            let term =
                record.field(column.name.as_str(), &self.planner.request).bind_or_null(&column.ty);
            let key = Stored::derived(term, column.ty.clone(), record.provenance);
            self.item_of_key(key, walked).map(|key| key.term)
        };
        columns.map(key).collect()
    }

    pub(super) fn is_set(&self, path: &Path) -> bool {
        match self.request_text(path) {
            Some(text) => text != Datum::Missing,
            None => self.record(&path.root).at(&path.steps).is_some(),
        }
    }

    /// Whether the field is sent with a value other than the stored one; or, in a new row, other
    /// than its default.
    pub(super) fn changed(&self, path: &Path) -> Result<Resolved, Error> {
        let [step] = path.steps.as_slice() else {
            return Err(Error::invalid_at(path.span, ":changed is for one field, not for a path"));
        };
        let collection = self.row.collection;
        let column =
            self.column(collection, &step.text).ok_or_else(|| self.unknown(collection, step))?;
        let record = self.record(&Root::Body);
        if record.at(&path.steps).is_none() {
            return Ok(Resolved::truth(Cond::FALSE));
        }
        let before = match self.row.kind {
            RowKind::New(..) => unsent(collection, column),
            RowKind::Stored(_) | RowKind::Joined(_) => Some(self.row.term(column)),
        };
        let after = match record.field(&step.text, &self.planner.request) {
            Datum::Unset if column.nullable => Datum::Missing,
            datum => datum,
        };
        let Some((before, after)) = before.zip(after.fit(&column.ty)) else {
            return Ok(Resolved::truth(Cond::TRUE));
        };
        let [before, after] = [before, after.bind(&column.ty)]
            .map(|term| Typed { term, ty: column.ty.clone() }.comparable().term);
        Ok(Resolved::truth(Cond::compare(before, SqlOperator::DistinctFrom, after)))
    }

    /// The items, if `path` applies `:each` to a list in the request that has several, and needs no
    /// SQL to find it.
    pub(super) fn request_items(&self, path: &Path) -> Option<Vec<Datum>> {
        let is_sent = matches!(path.root, Root::Auth | Root::Member | Root::Body);
        let record = Some(self.record(&path.root))
            .filter(|_| is_sent && path.modifier == Some(Modifier::Each))?;
        let datum = match path.steps.as_slice() {
            [step] => record.field(&step.text, &self.planner.request),
            steps => record.at(steps)?.into(),
        };
        match datum {
            Datum::List(items) if items.len() > 1 => Some(items),
            _ => None,
        }
    }
}

impl<'a> RequestRecord<'a> {
    fn column(self, name: &str) -> Option<&'a Column> {
        self.collection?.column(name)
    }

    fn at(self, steps: &[Name]) -> Option<&'a Json> {
        let (first, rest) = steps.split_first()?;
        rest.iter().try_fold(self.values?.get(&first.text)?, |json, step| match json {
            Json::Array(items) => items.get(step.text.parse::<usize>().ok()?),
            _ => json.get(&step.text),
        })
    }

    /// A value of the record, converted to the type of the field of that name.
    fn field(self, name: &str, request: &Recorder<'_>) -> Datum {
        let Some(datum) = self.values.and_then(|values| values.get(name)).map(Datum::from) else {
            return Datum::Missing;
        };
        let Some(column) = self.column(name) else { return datum };
        let is_managed = self.collection.is_some_and(Collection::is_managed);
        if is_managed && column.nullable && !column.ty.is_json() && datum.is_empty() {
            return Datum::Unset;
        }
        datum.accept(&column.ty, || request.now()).unwrap_or(datum)
    }
}
