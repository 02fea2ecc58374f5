//! Triggers that do for a multiple relation what a foreign key does for a single one.
//!
//! They lock as a foreign key does: a write shares the lock on each record that it newly points at,
//! so a concurrent deletion either waits and then sees the write, or goes first and makes it fail.

use postern_model::catalog::Ident;
use postern_model::definition::{Field, OnDelete, options::Relation};

use super::names;
use super::object::{SchemaObject, Trigger};
use super::table::Table;

/// The multiple relation `field` of `source`.
pub(super) struct MultiRelation<'a> {
    pub source: Table<'a>,
    pub field: &'a Field,
    pub relation: &'a Relation,
    pub target: Table<'a>,
}

impl MultiRelation<'_> {
    pub(super) fn objects(&self) -> [SchemaObject; 3] {
        [self.on_write(), self.on_delete(), self.on_new_id()]
    }

    /// Refuses an id that the target does not have.
    fn on_write(&self) -> SchemaObject {
        let (source, column, target) = self.quoted();
        let in_space = self.same_space("t", "NEW");
        // The restore of a pooled space takes deleted records of project scope out of the lists that it has
        // loaded, before this deferred check runs.
        let still_held = if self.source.is_pooled() && !self.target.is_pooled() {
            format!(
                " AND EXISTS (SELECT FROM {source} AS s, unnest(s.{column}) AS u (item)
    WHERE s._space = NEW._space AND u.item = ANY (added)
      AND NOT EXISTS (SELECT FROM {target} AS t WHERE t.id = u.item))"
            )
        } else {
            String::new()
        };
        let body = format!(
            "#variable_conflict use_variable
DECLARE
  added text[] := ARRAY(SELECT unnest(NEW.{column}) EXCEPT SELECT unnest(OLD.{column}));
  existing bigint;
BEGIN
  PERFORM FROM {target} AS t WHERE {in_space} t.id = ANY (added) FOR KEY SHARE;
  GET DIAGNOSTICS existing = ROW_COUNT;
  IF existing < cardinality(added){still_held} THEN {} END IF;
  RETURN NULL;
END",
            self.raise("points at a record that does not exist")
        );
        let event = format!(
            "AFTER INSERT OR UPDATE OF {column} ON {source} DEFERRABLE \
             FOR EACH ROW WHEN (cardinality(NEW.{column}) > 0)"
        );
        let name = names::foreign_key(self.source.definition, self.field);
        Trigger { name, kind: "CONSTRAINT TRIGGER", event, body: &body }.into_object(self.source)
    }

    /// Removes deleted ids from the lists, once for all the rows of a statement.
    ///
    /// Updating a row twice in one transaction checks all its foreign keys again, and one of them
    /// may be violated until a later step of the same cascade. In that case the checks are deferred
    /// to the commit.
    fn on_delete(&self) -> SchemaObject {
        let (source, column, target) = self.quoted();
        let in_space = self.same_space("s", "d");
        let (space, by_space) =
            if self.target.is_pooled() { (", _space", "GROUP BY _space") } else { ("", "") };
        let pointing = format!("FROM {source} AS s WHERE {in_space} s.{column} && gone");
        let emptied = format!("{pointing} AND s.{column} <@ gone");
        let refuse = self.raise("still points at this record");
        let action = match self.relation.action() {
            OnDelete::Restrict => refuse,
            OnDelete::Cascade => format!("DELETE {emptied};"),
            OnDelete::SetNull if self.field.required => {
                format!("IF EXISTS (SELECT {emptied}) THEN {refuse} END IF;")
            }
            OnDelete::SetNull => String::new(),
        };
        let unlink = format!(
            "UPDATE {source} AS s SET {column} = ARRAY(
      SELECT u.item FROM unnest(s.{column}) WITH ORDINALITY AS u (item, place)
      WHERE u.item <> ALL (gone) ORDER BY u.place
    ) WHERE {in_space} s.{column} && gone;"
        );
        let body = format!(
            "#variable_conflict use_variable
DECLARE
  d record;
  gone text[];
BEGIN
  FOR d IN SELECT array_agg(id) AS ids {space} FROM deleted {by_space} LOOP
    gone := d.ids;
    PERFORM {pointing} ORDER BY s.id FOR NO KEY UPDATE;
    CONTINUE WHEN NOT FOUND;
    {action}
    BEGIN
      {unlink}
    EXCEPTION WHEN foreign_key_violation THEN
      SET CONSTRAINTS ALL DEFERRED;
      {unlink}
    END;
  END LOOP;
  RETURN NULL;
END"
        );
        let event =
            format!("AFTER DELETE ON {target} REFERENCING OLD TABLE AS deleted FOR EACH STATEMENT");
        let name = names::object("unlink", self.source.definition, &self.field.id);
        Trigger { name, kind: "TRIGGER", event, body: &body }.into_object(self.source)
    }

    /// Refuses to change an id that a list holds.
    fn on_new_id(&self) -> SchemaObject {
        let (source, column, target) = self.quoted();
        let in_space = self.same_space("s", "OLD");
        let body = format!(
            "BEGIN
  IF EXISTS (SELECT FROM {source} AS s WHERE {in_space} s.{column} @> ARRAY[OLD.id]) THEN {} END IF;
  RETURN NULL;
END",
            self.raise("still points at this record")
        );
        let event = format!("AFTER UPDATE OF id ON {target} FOR EACH ROW WHEN (OLD.id <> NEW.id)");
        let name = names::object("pin", self.source.definition, &self.field.id);
        Trigger { name, kind: "TRIGGER", event, body: &body }.into_object(self.source)
    }

    /// The start of a condition that two rows are of one space, if the relation stays within spaces.
    fn same_space(&self, one: &str, other: &str) -> String {
        if self.target.is_pooled() {
            format!("{one}._space = {other}._space AND")
        } else {
            String::new()
        }
    }

    /// A statement that fails as a foreign key would.
    fn raise(&self, problem: &str) -> String {
        let (table, column) = (&self.source.definition.name, &self.field.name);
        format!(
            "RAISE foreign_key_violation USING MESSAGE = 'the relation {table}.{column} {problem}', \
             SCHEMA = TG_TABLE_SCHEMA, TABLE = '{table}', COLUMN = '{column}', CONSTRAINT = '{}';",
            names::foreign_key(self.source.definition, self.field).as_str()
        )
    }

    /// The source table, its column and the target table.
    fn quoted(&self) -> (String, String, String) {
        (
            self.source.name().quoted().to_string(),
            Ident::new(&self.field.name).quoted().to_string(),
            self.target.name().quoted().to_string(),
        )
    }
}
