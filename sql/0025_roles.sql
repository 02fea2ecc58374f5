-- What statements need when they run under the roles of an attachment.

-- The positions, from 1, of those rows from the feed that the current role's policies let it select.
-- The policies are evaluated on each row as it was, since the table may no longer hold it. `template`
-- and `items` are as for postern.past_rows().
CREATE FUNCTION postern.rows_under_policies(template anyelement, items jsonb) RETURNS SETOF bigint
LANGUAGE plpgsql STABLE ROWS 10 AS $$
DECLARE
    query constant text := 'SELECT n FROM (
            SELECT row_number() OVER () AS n, was FROM postern.past_rows($1, $2) AS was
        ) AS "past row" WHERE EXISTS (SELECT FROM %s WHERE %s)';
    table_oid oid := (SELECT typrelid FROM pg_catalog.pg_type WHERE oid = pg_typeof(template));
    condition text;
    allowed bigint[];
BEGIN
    IF NOT pg_catalog.row_security_active(table_oid) THEN
        RETURN QUERY SELECT generate_series(1, jsonb_array_length(items))::bigint;
        RETURN;
    END IF;

    SELECT format('(%s) AND %s',
                  coalesce(string_agg(clause, ' OR ') FILTER (WHERE polpermissive), 'false'),
                  coalesce(string_agg(clause, ' AND ') FILTER (WHERE NOT polpermissive), 'true'))
    INTO condition
    FROM pg_catalog.pg_policy, format('(%s)', pg_catalog.pg_get_expr(polqual, polrelid)) AS clause
    WHERE polrelid = table_oid AND polcmd IN ('r', '*') AND polqual IS NOT NULL AND EXISTS (
        SELECT FROM unnest(polroles) AS member
        WHERE CASE member WHEN 0 THEN true ELSE pg_catalog.pg_has_role(member, 'USAGE') END
    );
    BEGIN
        -- A policy calls the row by its table's name.
        EXECUTE format('SELECT ARRAY(' || query || ')', (
            SELECT format('unnest(ARRAY["past row".was]) AS %I', relname)
            FROM pg_catalog.pg_class WHERE oid = table_oid
        ), condition) INTO allowed USING template, items;
    EXCEPTION WHEN insufficient_privilege THEN
        -- A stored policy may use a schema that the role cannot name. Such a policy can be applied
        -- only to the table, so a row passes if the role sees it there, unchanged.
        SELECT string_agg(format(
            CASE WHEN attnum = ANY (key.conkey) THEN 'live.%1$I = ("past row".was).%1$I'
                 ELSE 'live.%1$I::text IS NOT DISTINCT FROM ("past row".was).%1$I::text' END,
            attname), ' AND ')
        INTO condition
        FROM pg_catalog.pg_attribute
        LEFT JOIN pg_catalog.pg_constraint key ON key.conrelid = attrelid AND key.contype = 'p'
        WHERE attrelid = table_oid AND attnum > 0 AND NOT attisdropped
          AND pg_catalog.has_column_privilege(table_oid, attnum, 'SELECT');
        EXECUTE format('SELECT ARRAY(' || query || ')', table_oid::regclass || ' AS live', condition)
        INTO allowed USING template, items;
    END;
    RETURN QUERY SELECT unnest(allowed);
END
$$;

-- Lets a role name the functions below. It gains no privilege on any table.
CREATE FUNCTION postern.admit_role(role_name text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT has_schema_privilege(role_name, 'postern', 'USAGE') THEN
        -- Of two grants on one schema at the same time, the second would fail.
        PERFORM pg_advisory_xact_lock('postern'::regnamespace::oid::bigint);
        EXECUTE format('GRANT USAGE ON SCHEMA postern TO %I', role_name);
    END IF;
END
$$;

REVOKE ALL ON FUNCTION postern.admit_role FROM PUBLIC;

-- These run with their caller's privileges. Anyone may call them by default, but a database's default
-- privileges can say otherwise.
GRANT EXECUTE ON FUNCTION
    postern.hold_reply, postern.json_text, postern.parse_row, postern.past_rows, postern.refuse,
    postern.rows_under_policies, postern.shape_to_json, postern.stop_reply
TO PUBLIC;
