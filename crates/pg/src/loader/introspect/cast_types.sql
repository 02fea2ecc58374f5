-- The types of the schemas $1 that a client may cast to. A table's row type would reveal the
-- table's columns, and a type that holds a `reg*` or an `aclitem` would look names up in the
-- system catalogs.
WITH RECURSIVE part(root, oid) AS (
    SELECT d.objid, d.objid
    FROM pg_namespace n
    JOIN pg_depend d ON d.refclassid = 'pg_namespace'::regclass AND d.refobjid = n.oid
                    AND d.classid = 'pg_type'::regclass
    WHERE n.nspname = ANY ($1::text[]::name[])
    UNION
    SELECT part.root, next.oid
    FROM part JOIN pg_type t USING (oid), LATERAL (
        SELECT unnest(ARRAY[t.typbasetype, t.typelem])
        UNION ALL SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0
        UNION ALL SELECT rngsubtype FROM pg_range WHERE t.oid IN (rngtypid, rngmultitypid)
    ) AS next(oid)
), safe(oid) AS (
    SELECT part.root
    FROM part JOIN pg_type t USING (oid) LEFT JOIN pg_class c ON c.oid = t.typrelid
    GROUP BY part.root
    HAVING NOT bool_or(
        (t.typnamespace = 'pg_catalog'::regnamespace AND t.typname ~ '^(reg|aclitem)')
        OR coalesce(c.relkind <> 'c', false)
    )
)
SELECT n.nspname::text AS schema, array_agg(t.typname::text) AS names
FROM safe JOIN pg_type t USING (oid) JOIN pg_namespace n ON n.oid = t.typnamespace
GROUP BY n.nspname
