-- The functions of the schemas $1 that a request could call. Each has a list of members: its
-- parameters, then the attributes of its result type (mode 'a') if that is composite.
SELECT n.nspname::text AS schema,
       p.proname::text AS name,
       pg_get_function_arguments(p.oid) AS signature,
       p.provolatile = 'v' AS is_volatile,
       p.proretset AS is_set,
       ceil(least(p.prorows, 1e9))::int AS declared_rows,
       p.prorettype AS result,
       CASE WHEN result.typtype = 'd' THEN result.typname::text END AS domain,
       p.prokind = 'a' AS is_aggregate,
       p.prorettype = 'void'::regtype AS is_void,
       p.pronargdefaults::int AS defaults,
       table_schema.nspname::text AS table_schema,
       c.relname::text AS table,
       coalesce(member.names, '{}') AS names,
       coalesce(member.types, '{}') AS types,
       coalesce(member.modes, '{}') AS modes
FROM unnest($1::text[]) WITH ORDINALITY AS attached(name, position)
JOIN pg_namespace n ON n.nspname = attached.name::name
JOIN pg_depend d ON d.refclassid = 'pg_namespace'::regclass AND d.refobjid = n.oid
                AND d.classid = 'pg_proc'::regclass
JOIN pg_proc p ON p.oid = d.objid
JOIN pg_type result ON result.oid = p.prorettype
LEFT JOIN pg_type base ON base.oid = result.typbasetype
LEFT JOIN pg_class c ON c.oid = coalesce(base.typrelid, result.typrelid)
LEFT JOIN pg_namespace table_schema ON table_schema.oid = c.relnamespace
CROSS JOIN LATERAL (
    SELECT array_agg(coalesce(name, '') ORDER BY mode = 'a', position) AS names,
           array_agg(type ORDER BY mode = 'a', position) AS types,
           array_agg(mode ORDER BY mode = 'a', position) AS modes
    FROM (
        SELECT name, type, coalesce(mode::text, 'i') AS mode, position
        FROM unnest(p.proargnames, coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargmodes)
            WITH ORDINALITY AS parameter(name, type, mode, position)
        UNION ALL
        SELECT attname::text, atttypid, 'a', attnum
        FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
    ) AS members
) AS member
-- An aggregate is served only as the handler of a media type, which names its result's domain.
WHERE (p.prokind = 'f' OR p.prokind = 'a' AND p.pronargs = 1 AND result.typname LIKE '%/%')
  -- Triggers, handlers and polymorphic functions all have a pseudo-type somewhere.
  AND (result.typtype <> 'p' OR result.typname IN ('void', 'record'))
  AND (p.prokind = 'a'
       OR NOT EXISTS (SELECT FROM pg_type WHERE oid = ANY (member.types) AND typtype = 'p'))
  -- Leaves out the functions of extensions, and the constructors of range types.
  AND NOT EXISTS (
      SELECT FROM pg_depend
      WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype IN ('e', 'i')
  )
ORDER BY attached.position, p.proname, p.oid
