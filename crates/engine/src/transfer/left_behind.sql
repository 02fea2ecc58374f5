-- What the schema $1 holds that Postern did not make. $2 has the ids of its collections, $3 their
-- names, and $4 their columns as `table.column`.
WITH member AS (
    SELECT d.classid, d.objid
    FROM pg_catalog.pg_namespace n
    JOIN pg_catalog.pg_depend d ON (d.refclassid, d.refobjid) = (n.tableoid, n.oid)
    WHERE n.nspname = $1::text::name
), collection AS (
    SELECT c.tableoid AS classid, c.oid, c.relname, c.relkind
    FROM member JOIN pg_catalog.pg_class c ON (c.tableoid, c.oid) = (classid, objid)
    WHERE c.relname::text = ANY ($3::text[])
), object(classid, objid, objsubid, name) AS (
    SELECT classid, objid, 0, coalesce(c.relname, p.proname, s.stxname, '')
    FROM member
    LEFT JOIN pg_catalog.pg_class c ON (c.tableoid, c.oid) = (classid, objid)
    LEFT JOIN pg_catalog.pg_proc p ON (p.tableoid, p.oid) = (classid, objid)
    LEFT JOIN pg_catalog.pg_statistic_ext s ON (s.tableoid, s.oid) = (classid, objid)
    WHERE (classid, objid) NOT IN (SELECT classid, oid FROM collection)
    UNION ALL
    SELECT t.tableoid, t.oid, 0, t.tgname
    FROM collection c
    JOIN pg_catalog.pg_trigger t ON t.tgrelid = c.oid AND NOT t.tgisinternal
    JOIN pg_catalog.pg_proc p ON p.oid = t.tgfoid AND p.pronamespace <> 'postern'::regnamespace
    UNION ALL
    -- A constraint trigger is among the triggers, and NOT NULL goes with its column.
    SELECT k.tableoid, k.oid, 0, k.conname
    FROM collection c JOIN pg_catalog.pg_constraint k ON k.conrelid = c.oid
    WHERE k.contype NOT IN ('t', 'n')
    UNION ALL
    SELECT x.tableoid, x.oid, 0, x.relname
    FROM collection c
    JOIN pg_catalog.pg_index i ON i.indrelid = c.oid
    JOIN pg_catalog.pg_class x ON x.oid = i.indexrelid
    WHERE NOT EXISTS (
        SELECT FROM pg_catalog.pg_constraint WHERE (conrelid, conindid) = (c.oid, x.oid) AND contype <> 'f'
    )
    UNION ALL
    SELECT p.tableoid, p.oid, 0, '' FROM collection c JOIN pg_catalog.pg_policy p ON p.polrelid = c.oid
    UNION ALL
    SELECT w.tableoid, w.oid, 0, ''
    FROM collection c JOIN pg_catalog.pg_rewrite w ON w.ev_class = c.oid AND w.rulename <> '_RETURN'
    UNION ALL
    SELECT c.classid, c.oid, a.attnum, ''
    FROM collection c
    JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
    WHERE c.relkind = 'r' AND c.relname || '.' || a.attname <> ALL ($4::text[])
)
SELECT pg_catalog.pg_describe_object(classid, objid, objsubid)
FROM object
-- Postern's own names are `role.collection id.label`, which may be cut short.
WHERE split_part(name, '.', 2) = ''
   OR NOT EXISTS (SELECT FROM unnest($2::text[]) id WHERE starts_with(id, split_part(name, '.', 2)))
ORDER BY 1
