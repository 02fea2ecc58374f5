-- What the catalog of a space leaves out about the tables $2 and the functions $3 of the schema $1.
-- The search path is the one under which that catalog was loaded, so names are qualified alike.
SELECT json_build_object(
    'comment', obj_description(n.oid, 'pg_namespace'),
    'tables', (
        SELECT coalesce(json_object_agg(c.relname, json_build_object(
            'comment', obj_description(c.oid, 'pg_class'),
            'events', pg_relation_is_updatable(c.oid, true),
            'columns', (
                SELECT coalesce(json_object_agg(a.attname, json_build_object(
                    'comment', col_description(c.oid, a.attnum),
                    'type_name', format_type(shown.type, NULL),
                    'max_length', CASE WHEN shown.type IN ('bpchar'::regtype, 'varchar'::regtype)
                                       THEN nullif(greatest(a.atttypmod, t.typtypmod), -1) - 4 END
                )), '{}')
                FROM pg_attribute a
                JOIN pg_type t ON t.oid = a.atttypid
                -- A domain is shown as its base type, if that is one of PostgreSQL's own.
                LEFT JOIN pg_type base ON base.oid = t.typbasetype
                                      AND base.typnamespace = 'pg_catalog'::regnamespace
                CROSS JOIN coalesce(base.oid, t.oid) AS shown(type)
                WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
            )
        )), '{}')
        FROM pg_class c WHERE c.relnamespace = n.oid AND c.relname = ANY ($2::text[]::name[])
    ),
    'functions', (
        SELECT coalesce(json_object_agg(
            p.proname || '(' || pg_get_function_arguments(p.oid) || ')',
            json_build_object(
                'comment', obj_description(p.oid, 'pg_proc'),
                'type_names', ARRAY(
                    SELECT replace(format_type(type, NULL), quote_ident(n.nspname) || '.', '')
                    FROM unnest(p.proargtypes::oid[]) WITH ORDINALITY AS parameter(type, position)
                    ORDER BY position
                )
            )
        ), '{}')
        FROM pg_proc p WHERE p.pronamespace = n.oid AND p.proname = ANY ($3::text[]::name[])
    )
)::text
FROM set_config('search_path', 'pg_catalog', true), pg_namespace n
WHERE n.nspname = $1::text::name
