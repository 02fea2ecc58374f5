-- The foreign keys of the tables $1, without the copies that partitions get. A temporal key
-- is given without its period, which is its last column and is not matched by equality.
SELECT k.conrelid AS table,
       k.conname::text AS name,
       n.nspname::text AS target_schema,
       c.relname::text AS target,
       period.is_temporal,
       k.confdeltype::text AS on_delete,
       array_agg(own.attname::text ORDER BY pair.position) AS columns,
       array_agg(other.attname::text ORDER BY pair.position) AS target_columns
FROM pg_constraint k
JOIN pg_class c ON c.oid = k.confrelid
JOIN pg_namespace n ON n.oid = c.relnamespace
-- The column is new in PostgreSQL 18.
CROSS JOIN LATERAL (SELECT to_jsonb(k) @> '{"conperiod": true}') AS period(is_temporal)
CROSS JOIN unnest(k.conkey, k.confkey) WITH ORDINALITY AS pair(own, other, position)
JOIN pg_attribute own ON own.attrelid = k.conrelid AND own.attnum = pair.own
JOIN pg_attribute other ON other.attrelid = k.confrelid AND other.attnum = pair.other
WHERE k.conrelid = ANY ($1::oid[]) AND k.contype = 'f' AND k.conparentid = 0
  AND NOT (period.is_temporal AND pair.position = cardinality(k.conkey))
GROUP BY k.oid, k.conrelid, k.conname, k.confdeltype, n.nspname, c.relname, period.is_temporal
ORDER BY k.oid
