//! Has PostgreSQL convert the values of a body that only it can read, ahead of the write.

use postern_compiler::plan::{self, Request};
use postern_model::catalog::{Collection, Column};
use postern_query::{Change, Row};
use serde_json::Value;

use super::run::Compiled;
use super::{Error, Session};

/// The most rows whose values one statement converts.
const STATEMENT_ROWS: usize = 1000;

impl Session {
    /// Whether a row of the PostgREST dialect needs [`convert_inputs`](Self::convert_inputs): it has
    /// a value of a domain with a parser, or a date in an unusual spelling or in the session's time
    /// zone.
    pub fn has_unconverted_input(&self, collection: &Collection, row: &Row) -> bool {
        !collection.is_managed()
            && collection.columns.iter().any(|it| self.unconverted_input(it, row).is_some())
    }

    /// Replaces each such value by the one that will be stored.
    pub async fn convert_inputs(
        &mut self,
        request: &Request,
        collection: &Collection,
        change: &mut Change,
    ) -> Result<(), Error> {
        let list = match change {
            Change::Insert { rows, .. } => rows,
            Change::Update { row, .. } => {
                return self.convert_rows(request, collection, std::slice::from_mut(row)).await;
            }
            Change::Delete { .. } => return Ok(()),
        };
        let mut rest = std::mem::take(list).into_rows().peekable();
        while rest.peek().is_some() {
            let rows: Result<Vec<_>, _> = rest.by_ref().take(STATEMENT_ROWS).collect();
            let mut rows = rows.map_err(plan::Error::from)?;
            self.convert_rows(request, collection, &mut rows).await?;
            rows.into_iter().try_for_each(|row| list.push(row)).map_err(plan::Error::from)?;
        }
        Ok(())
    }

    fn unconverted_input(&self, column: &Column, row: &Row) -> Option<String> {
        plan::unconverted_input(column, row, self.time_zone.is_some())
    }

    async fn convert_rows(
        &mut self,
        request: &Request,
        collection: &Collection,
        rows: &mut [Row],
    ) -> Result<(), Error> {
        let (mut inputs, mut places) = (Vec::new(), Vec::new());
        for column in &collection.columns {
            let found = rows.iter().enumerate();
            let (indexes, texts): (Vec<_>, Vec<_>) = found
                .filter_map(|(index, row)| Some((index, self.unconverted_input(column, row)?)))
                .unzip();
            if !texts.is_empty() {
                inputs.push((column, texts));
                places.push(indexes);
            }
        }
        if inputs.is_empty() {
            return Ok(());
        }
        let plan = plan::convert_inputs(&self.catalog, request, collection, &inputs)?;
        let page = self.run(request, &Compiled::new(&plan)?).await.inspect_err(Error::log)?;
        let mut lists = page.objects()?.pop().ok_or(Error::Changed)?;
        for ((column, _), indexes) in inputs.iter().zip(places) {
            let name = column.name.as_str();
            let Some(Value::Array(values)) = lists.swap_remove(name) else {
                return Err(Error::Changed);
            };
            for (index, value) in indexes.into_iter().zip(values) {
                if let Some(row) = rows.get_mut(index) {
                    replace(row, name, &value);
                }
            }
        }
        Ok(())
    }
}

/// Replaces a value both where it is written and where rules read it.
fn replace(row: &mut Row, name: &str, value: &Value) {
    for object in std::iter::once(&mut row.values).chain(&mut row.body) {
        object.insert(name.to_owned(), value.clone());
    }
}
