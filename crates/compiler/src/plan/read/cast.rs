//! The types that a client may cast to.

use postern_model::catalog::{Collection, Ident, Kind, Type};
use postern_query::Cast;

use crate::plan::Error;
use crate::plan::error::shorten;
use crate::plan::planner::Planner;
use crate::plan::predicate::Typed;

/// PostgreSQL's own types. The `reg*` types and `aclitem` are left out, because a cast to one looks
/// a name up in the system catalogs, and so are the types that take no input.
const BUILT_IN: &str = "bit bool box bpchar bytea cid cidr circle date datemultirange daterange \
    float4 float8 inet int2 int2vector int4 int4multirange int4range int8 int8multirange \
    int8range interval json jsonb jsonpath line lseg macaddr macaddr8 money name numeric \
    nummultirange numrange oid oidvector path pg_lsn pg_snapshot point polygon refcursor text tid \
    time timestamp timestamptz timetz tsmultirange tsquery tsrange tstzmultirange tstzrange \
    tsvector txid_snapshot uuid varbit varchar xid xid8 xml";

/// SQL's names for some of those types.
const ALIASES: [(&str, &str); 17] = [
    ("bigint", "int8"),
    ("bit varying", "varbit"),
    ("boolean", "bool"),
    ("char varying", "varchar"),
    ("character varying", "varchar"),
    ("dec", "numeric"),
    ("decimal", "numeric"),
    ("double precision", "float8"),
    ("float", "float8"),
    ("int", "int4"),
    ("integer", "int4"),
    ("real", "float4"),
    ("smallint", "int2"),
    ("time with time zone", "timetz"),
    ("time without time zone", "time"),
    ("timestamp with time zone", "timestamptz"),
    ("timestamp without time zone", "timestamp"),
];

impl Planner<'_> {
    /// Applies the cast, if there is one, to a value of `collection`.
    pub(super) fn converted(
        &mut self,
        collection: &Collection,
        value: Typed,
        cast: Option<&Cast>,
    ) -> Result<Typed, Error> {
        let Some(Cast(name)) = cast else { return Ok(value) };
        // PostgreSQL names an array type after its item, with `_` before it.
        let ty = self
            .named_type(collection, name)
            .or_else(|| Some(self.named_type(collection, name.strip_prefix('_')?)?.array()))
            .ok_or_else(|| Error::UnknownType(shorten(name)))?;
        Ok(Typed { term: value.term.cast(ty.clone()), ty })
    }

    /// A built-in type, or else one of the collection's schema.
    fn named_type(&mut self, collection: &Collection, name: &str) -> Option<Type> {
        let folded = name.to_ascii_lowercase();
        built_in(&folded).or_else(|| {
            let schema = &collection.table.schema;
            let find = |name: &str| self.catalog.types(schema).iter().find(|it| **it == *name);
            let ty = Type::named(schema, find(name).or_else(|| find(&folded))?, Kind::Other);
            // The cast itself, or the check of a domain, may be a function.
            self.use_functions(collection);
            Some(ty)
        })
    }
}

fn built_in(name: &str) -> Option<Type> {
    if matches!(name, "char" | "character") {
        return built_in("bpchar").map(|ty| ty.with_length(1));
    }
    let name = ALIASES.iter().find(|entry| entry.0 == name).map_or(name, |entry| entry.1);
    let name = BUILT_IN.split(' ').find(|it| *it == name)?;
    Some(Type::named(&Ident::new("pg_catalog"), &Ident::new(name), Kind::Other))
}
