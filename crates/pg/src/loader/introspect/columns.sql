-- The columns of the tables $1.
SELECT a.attrelid AS table,
       a.attname::text AS name,
       a.atttypid AS type,
       -- A foreign table's constraints are not enforced.
       NOT a.attnotnull OR c.relkind = 'f' AS nullable,
       a.attidentity = 'a' AS is_identity,
       a.attidentity <> '' AS is_numbered,
       a.attgenerated <> '' AS is_computed,
       -- Only nondeterministic collations matter: under those, different texts can be equal.
       (SELECT nspname::text FROM pg_namespace WHERE oid = o.collnamespace) AS collation_schema,
       o.collname::text AS collation,
       -- An index's expression is printed as (info #>> '{address,city}'::text[]).
       ARRAY(
           SELECT part[2]
           FROM pg_index i, regexp_matches(
               pg_get_expr(i.indexprs, i.indrelid), '([^ (]+) (#>>? ''[{][^'']*[}]'')', 'g'
           ) AS part
           WHERE 'pg_catalog.jsonb'::regtype IN (t.oid, t.typbasetype)
             AND i.indrelid = a.attrelid AND part[1] = quote_ident(a.attname)
       ) AS indexed_paths,
       coalesce(pg_get_expr(d.adbin, d.adrelid), pg_get_expr(t.typdefaultbin, 0)) AS expression
FROM pg_attribute a
JOIN pg_class c ON c.oid = a.attrelid
JOIN pg_type t ON t.oid = a.atttypid
LEFT JOIN pg_collation o ON o.oid = a.attcollation AND NOT o.collisdeterministic
LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
WHERE a.attrelid = ANY ($1::oid[]) AND a.attnum > 0 AND NOT a.attisdropped
ORDER BY a.attrelid, a.attnum
