//! Checks and renders the row snapshots of change events for many subscribers at once.
//!
//! Subscribers whose SQL differs only in its values share one statement, unless they
//! run under roles and so each have settings of their own.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;

use bytes::Bytes;
use postern_pg::db::{self, Row, ToSql};

use super::subscriber::{BoundStatement, Subscriber, Visibility};
use super::via::Via;
use super::wire::Raw;
use super::{Class, Error, Session, encode};

/// The most pairs of a row and a set of values that one statement checks.
const MAX_PAIRS: usize = 250_000;

/// How often a statement may fail while bisecting for the values that make it fail.
const MAX_FAILURES: usize = 32;

/// The indexes of the rows that a subscriber may see, or `None` if the check failed.
pub(super) type VisibleRows = Option<Arc<[usize]>>;

/// The distinct inputs of one statement, each with the indexes of the subscribers that have it.
type Inputs<K> = Vec<(K, Vec<usize>)>;

impl Session {
    /// Finds which of `rows` each subscriber may see. The rows are JSON, all from one table. A role
    /// that PostgreSQL denies sees none of them, as under a locked rule.
    pub async fn judge(
        &mut self,
        rows: &[&str],
        subscribers: &[&Subscriber],
    ) -> Result<Vec<VisibleRows>, Error> {
        self.judge_or(rows, subscribers, Some(Arc::default())).await
    }

    /// As [`judge`](Self::judge), with `if_denied` as the verdict for a role that is denied.
    pub(crate) async fn judge_or(
        &mut self,
        rows: &[&str],
        subscribers: &[&Subscriber],
        if_denied: VisibleRows,
    ) -> Result<Vec<VisibleRows>, Error> {
        let (all, none): (Arc<[_]>, Arc<[_]>) = ((0..rows.len()).collect(), Arc::default());
        let (mut verdicts, mut statements) = (Vec::new(), Vec::new());
        for (index, subscriber) in subscribers.iter().enumerate() {
            verdicts.push(Some(
                if matches!(subscriber.gate, Visibility::All) { &all } else { &none }.clone(),
            ));
            if let Visibility::Conditional(statement) = &subscriber.gate {
                statements.push((index, statement, statement.values.as_str()));
            }
        }
        let json = array(rows.iter().copied());
        for (statement, inputs) in by_template(statements) {
            for inputs in inputs.chunks((MAX_PAIRS / rows.len().max(1)).max(1)) {
                let values: Vec<_> = inputs.iter().map(|input| input.0).collect();
                let answers = self.query_bisecting(statement, &json, &values, None).await?;
                for ((_, indexes), answer) in inputs.iter().zip(answers) {
                    let verdict = match answer {
                        Answer::Nothing => continue,
                        Answer::Denied => if_denied.clone(),
                        Answer::Failed => None,
                        Answer::Row(row) => Some(positions(&row)?),
                    };
                    for index in indexes {
                        verdicts[*index].clone_from(&verdict);
                    }
                }
            }
        }
        Ok(verdicts)
    }

    /// Renders the record for each pair of a row's index and a subscriber that may see the row, or
    /// gives `None` where that failed. Equal records share their bytes.
    pub async fn render(
        &mut self,
        rows: &[&str],
        pairs: &[(usize, &Subscriber)],
    ) -> Result<Vec<Option<Bytes>>, Error> {
        let templates = by_template(pairs.iter().enumerate().map(|(index, (row, subscriber))| {
            (index, &subscriber.view, (*row, subscriber.view.values.as_str()))
        }));
        let mut records = vec![None; pairs.len()];
        for (statement, inputs) in templates {
            let (wanted, values): (Vec<_>, Vec<_>) = inputs.iter().map(|input| input.0).unzip();
            let (json, numbers) = distinct_rows(rows, &wanted);
            let answers = self.query_bisecting(statement, &json, &values, Some(&numbers)).await?;
            for ((_, indexes), answer) in inputs.iter().zip(answers) {
                let Answer::Row(row) = answer else { continue };
                let raw: Raw = row.try_get(1).map_err(db::Error::from)?;
                let record = encode::record(raw, &statement.template.shape);
                for index in indexes {
                    records[*index].clone_from(&record);
                }
            }
        }
        Ok(records)
    }

    /// Runs a statement for each set of values. If one set makes the statement fail, the list is
    /// bisected, so that the others still get an answer.
    async fn query_bisecting(
        &mut self,
        statement: &BoundStatement,
        rows: &str,
        values: &[&str],
        numbers: Option<&[i64]>,
    ) -> Result<Vec<Answer>, Error> {
        let mut answers: Vec<_> = values.iter().map(|_| Answer::Nothing).collect();
        let (mut ranges, mut failures) = (Vec::from([(0, values.len())]), 0);
        while let Some((start, end)) = ranges.pop() {
            let inputs = array(values[start..end].iter().copied());
            let numbers = numbers.map(|numbers| &numbers[start..end]);
            match self.query_all(statement, rows, &inputs, numbers).await {
                Ok(found) => {
                    for row in found {
                        let index = start + index_of(row.try_get(0).map_err(db::Error::from)?)?;
                        *answers.get_mut(index).ok_or(Error::Changed)? = Answer::Row(row);
                    }
                }
                Err(Error::Denied { .. }) => answers[start..end].fill_with(|| Answer::Denied),
                Err(error) if error.class() == Class::Unavailable => return Err(error),
                Err(error) => {
                    failures += 1;
                    if error.class() == Class::Invalid && end - start > 1 && failures < MAX_FAILURES
                    {
                        ranges.extend([(start, start.midpoint(end)), (start.midpoint(end), end)]);
                    } else {
                        error.log();
                        answers[start..end].fill_with(|| Answer::Failed);
                    }
                }
            }
        }
        Ok(answers)
    }

    async fn query_all(
        &mut self,
        statement: &BoundStatement,
        rows: &str,
        inputs: &str,
        numbers: Option<&[i64]>,
    ) -> Result<Vec<Row>, Error> {
        let mut params: Vec<&(dyn ToSql + Sync)> = vec![&rows, &inputs];
        if let Some(numbers) = &numbers {
            params.push(numbers);
        }
        let scope = statement.settings.as_ref().map(|it| self.subscriber_scope(it));
        let via = Via::Connection(self.connection().await?);
        let found = via.query(scope.as_ref(), &statement.template.sql, &params).await;
        self.release();
        found
    }
}

enum Answer {
    Row(Row),
    Nothing,
    Denied,
    Failed,
}

/// Groups statements by their template and settings, and then by their key. Each group comes with
/// its first statement.
fn by_template<'a, K: Eq + Hash>(
    statements: impl IntoIterator<Item = (usize, &'a BoundStatement, K)>,
) -> Vec<(&'a BoundStatement, Inputs<K>)> {
    let mut groups = HashMap::new();
    for (index, statement, key) in statements {
        let (_, inputs) =
            groups.entry(statement.key()).or_insert_with(|| (statement, HashMap::new()));
        inputs.entry(key).or_insert_with(Vec::new).push(index);
    }
    groups.into_values().map(|(first, inputs)| (first, inputs.into_iter().collect())).collect()
}

/// The distinct rows among `wanted` as a JSON array, and the position of each wanted row in it.
fn distinct_rows(rows: &[&str], wanted: &[usize]) -> (String, Vec<i64>) {
    let (mut kept, mut numbers, mut count) = (Vec::new(), HashMap::new(), 0);
    let number = |index: &usize| {
        *numbers.entry(*index).or_insert_with(|| {
            kept.push(rows[*index]);
            count += 1;
            count
        })
    };
    let numbers = wanted.iter().map(number).collect();
    (array(kept), numbers)
}

fn array<'a>(items: impl IntoIterator<Item = &'a str>) -> String {
    format!("[{}]", Vec::from_iter(items).join(","))
}

fn positions(row: &Row) -> Result<Arc<[usize]>, Error> {
    let numbers: Vec<i64> = row.try_get(1).map_err(db::Error::from)?;
    numbers.into_iter().map(index_of).collect()
}

/// PostgreSQL counts from 1.
fn index_of(number: i64) -> Result<usize, Error> {
    usize::try_from(number - 1).map_err(|_| Error::Changed)
}
