//! A subscriber's read of row snapshots, compiled so that subscribers can share statements.

use std::collections::HashSet;
use std::sync::Arc;

use postern_compiler::plan::{self, Cond, Request, Shape};
use postern_compiler::sql::{self, Sql};
use postern_control::tenant::SpaceId;
use postern_model::catalog::{Catalog, Collection};
use postern_query::Query;
use serde_json::Value;

use super::request_settings::RequestSettings;

/// Each value is a column, of which PostgreSQL allows 1,664.
const MAX_VALUES: usize = 1600;

pub struct Subscriber {
    pub(super) gate: Visibility,
    pub(super) view: BoundStatement,
    volatile: bool,
}

pub(super) enum Visibility {
    All,
    Nothing,
    Conditional(BoundStatement),
}

pub(super) struct BoundStatement {
    pub template: Arc<Template>,
    /// Set if the table has roles. Only subscribers with equal settings share a run of the template.
    pub settings: Option<Arc<RequestSettings>>,
    /// A JSON array.
    pub values: String,
}

/// Equal for statements that differ only in their values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct StatementKey(usize, Option<usize>);

/// A statement without its values.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Template {
    pub sql: String,
    pub shape: Shape,
}

/// The templates in use. Subscribers that are compiled by one of these share equal templates,
/// and equal settings.
pub struct Templates {
    space: SpaceId,
    known: HashSet<Arc<Template>>,
    bytes: usize,
    settings: HashSet<Arc<RequestSettings>>,
    /// How many settings there may be before the unused ones are dropped.
    sweep_at: usize,
}

impl Subscriber {
    /// Whether its plan read the clock, so that it must be compiled again for each use.
    pub fn is_volatile(&self) -> bool {
        self.volatile
    }

    /// Subscribers with equal keys get the same record for a row.
    pub(crate) fn view_key(&self) -> (StatementKey, &str) {
        (self.view.key(), &self.view.values)
    }
}

impl BoundStatement {
    pub(super) fn key(&self) -> StatementKey {
        let settings = self.settings.as_ref().map(|it| Arc::as_ptr(it).addr());
        StatementKey(Arc::as_ptr(&self.template).addr(), settings)
    }
}

impl Template {
    fn weight(&self) -> usize {
        self.sql.len() + self.shape.weight()
    }
}

impl Templates {
    pub fn new(space: SpaceId) -> Self {
        let (known, bytes, settings, sweep_at) = Default::default();
        Self { space, known, bytes, settings, sweep_at }
    }

    pub fn subscriber(
        &mut self,
        catalog: &Catalog,
        request: &Request,
        collection: &Collection,
        query: &Query,
    ) -> Result<Subscriber, plan::Error> {
        let visibility = plan::visibility(catalog, request, collection, query)?;
        let environment = visibility.environment.as_ref();
        let settings = environment.map(|it| self.shared(RequestSettings::new(it, request)));
        let gate = match visibility.condition {
            Cond::Const(true) if settings.is_none() => Visibility::All,
            Cond::Const(false) => Visibility::Nothing,
            _ => {
                let sql = sql::visibility::visible_rows(&visibility);
                Visibility::Conditional(self.statement(sql, Shape::default(), settings.clone())?)
            }
        };
        let view =
            self.statement(sql::visibility::view(&visibility), visibility.shape, settings)?;
        Ok(Subscriber { gate, view, volatile: visibility.volatile })
    }

    fn shared(&mut self, settings: RequestSettings) -> Arc<RequestSettings> {
        if let Some(known) = self.settings.get(&settings) {
            return known.clone();
        }
        if self.settings.len() >= self.sweep_at {
            self.settings.retain(|it| Arc::strong_count(it) > 1);
            self.sweep_at = 2 * self.settings.len();
        }
        let settings = Arc::new(settings);
        self.settings.insert(settings.clone());
        settings
    }

    fn statement(
        &mut self,
        sql: Sql,
        shape: Shape,
        settings: Option<Arc<RequestSettings>>,
    ) -> Result<BoundStatement, plan::Error> {
        if sql.binds.len() > MAX_VALUES {
            return Err(plan::Error::TooComplex { what: "values", limit: MAX_VALUES });
        }
        let values = sql.values(self.space.as_str()).collect::<Value>().to_string();
        let template = Template { sql: sql.text, shape };
        let template = self.known.get(&template).cloned().unwrap_or_else(|| {
            self.bytes += template.weight();
            let template = Arc::new(template);
            self.known.insert(template.clone());
            template
        });
        Ok(BoundStatement { template, settings, values })
    }

    /// Whether the templates in use are within both limits.
    pub fn fit(&mut self, count: usize, bytes: usize) -> bool {
        let fit = |templates: &Self| templates.known.len() <= count && templates.bytes <= bytes;
        if !fit(self) {
            self.known.retain(|template| Arc::strong_count(template) > 1);
            self.bytes = self.known.iter().map(|template| template.weight()).sum();
        }
        fit(self)
    }
}
