-- What the role $2 can reach in the schema $1 with no policy of its own to limit it.
WITH RECURSIVE invoker_views AS NOT MATERIALIZED (
    SELECT c.oid FROM pg_catalog.pg_class c, pg_catalog.pg_options_to_table(c.reloptions)
    WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END
), guest AS (
    SELECT r.oid AS role, n.oid AS schema
    FROM pg_catalog.pg_roles r, pg_catalog.pg_namespace n
    WHERE n.nspname = $1::text::name AND r.rolname = $2::text::name
      AND pg_catalog.has_schema_privilege(r.oid, n.oid, 'USAGE')
), reached(root, oid) AS (
    SELECT d.objid, d.objid
    FROM guest
    JOIN pg_catalog.pg_depend d ON d.refclassid = 'pg_catalog.pg_namespace'::regclass
                               AND d.refobjid = guest.schema
                               AND d.classid = 'pg_catalog.pg_class'::regclass
    JOIN pg_catalog.pg_class c ON c.oid = d.objid AND NOT c.relispartition
    -- A view that runs as its caller is as open as what it reads.
    UNION
    SELECT reached.root, d.refobjid
    FROM reached
    JOIN invoker_views ON invoker_views.oid = reached.oid
    JOIN pg_catalog.pg_rewrite w ON w.ev_class = reached.oid
    JOIN pg_catalog.pg_depend d ON d.classid = 'pg_catalog.pg_rewrite'::regclass AND d.objid = w.oid
                               AND d.refclassid = 'pg_catalog.pg_class'::regclass
), granted AS (
    SELECT reached.root, c.oid, c.relkind,
           -- Policies do not bind a table's owner unless they are forced.
           c.relrowsecurity
               AND (c.relforcerowsecurity OR NOT pg_catalog.pg_has_role(guest.role, c.relowner, 'USAGE'))
               AS is_bound
    FROM guest, reached
    JOIN pg_catalog.pg_class c ON c.oid = reached.oid
    WHERE CASE WHEN c.relkind IN ('r', 'p', 'v', 'm', 'f') THEN
              pg_catalog.has_any_column_privilege(guest.role, c.oid, 'SELECT, INSERT, UPDATE')
              OR pg_catalog.has_table_privilege(guest.role, c.oid, 'DELETE')
          END
)
SELECT c.relname::text AS name,
       CASE WHEN granted.relkind IN ('v', 'm') THEN 'view' ELSE 'table' END AS kind
FROM granted
JOIN pg_catalog.pg_class c ON c.oid = granted.root
WHERE NOT granted.is_bound
  AND granted.root IN (SELECT oid FROM granted)
  AND NOT EXISTS (SELECT FROM invoker_views WHERE oid = granted.oid)
UNION
SELECT p.proname::text, 'function'
FROM guest
JOIN pg_catalog.pg_depend d ON d.refclassid = 'pg_catalog.pg_namespace'::regclass
                           AND d.refobjid = guest.schema
                           AND d.classid = 'pg_catalog.pg_proc'::regclass
JOIN pg_catalog.pg_proc p ON p.oid = d.objid
WHERE p.prosecdef AND p.prokind = 'f'
  AND p.prorettype NOT IN ('pg_catalog.trigger'::regtype, 'pg_catalog.event_trigger'::regtype)
  AND pg_catalog.has_function_privilege(guest.role, p.oid, 'EXECUTE')
ORDER BY kind, name
