-- The change feed. Triggers append to it in the writer's own transaction, and each node reads what
-- has become visible between two snapshots, so commits may land in any order and nothing waits.
CREATE TABLE postern.changes (
    -- Orders the changes of one row, whose lock is held while the number is drawn.
    seq         bigint GENERATED ALWAYS AS IDENTITY,
    xid         xid8 NOT NULL DEFAULT pg_current_xact_id(),
    schema_name text NOT NULL,
    -- NULL where any table of the schema may have changed.
    table_name  text,
    -- INSERT, UPDATE, DELETE, TRUNCATE, or WRITE for one that a gateway reports afterwards.
    operation   text NOT NULL,
    -- The new row, or the old one for a delete.
    record      jsonb
);
CREATE INDEX changes_by_xid ON postern.changes (xid);

-- A trigger's two arguments, if it has them, name the table that its own is a partition of.
-- Other roles write to watched tables, and have no rights in this schema.
CREATE FUNCTION postern.note_change() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    INSERT INTO postern.changes (schema_name, table_name, operation, record)
    VALUES (
        coalesce(TG_ARGV[0], TG_TABLE_SCHEMA),
        coalesce(TG_ARGV[1], TG_TABLE_NAME),
        TG_OP,
        CASE TG_OP WHEN 'TRUNCATE' THEN NULL WHEN 'DELETE' THEN to_jsonb(OLD) ELSE to_jsonb(NEW) END
    );
    RETURN NULL;
END
$$;
REVOKE ALL ON FUNCTION postern.note_change() FROM PUBLIC;

-- The same for a managed table, unless a bulk load has hushed the feed. It takes all the rows of an
-- insert at once, as the table "added". Every write runs it, and setting a search_path would add a
-- third to its cost, so it qualifies each name and operator.
CREATE FUNCTION postern.note_rows() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
BEGIN
    IF pg_catalog.current_setting('postern.hushed', true) OPERATOR(pg_catalog.=) 'on' THEN
        NULL;
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
        INSERT INTO postern.changes (schema_name, table_name, operation, record)
        SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP, pg_catalog.to_jsonb(added.*) FROM added;
    ELSE
        INSERT INTO postern.changes (schema_name, table_name, operation, record)
        VALUES (
            TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP,
            pg_catalog.to_jsonb(CASE WHEN TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN OLD ELSE NEW END)
        );
    END IF;
    RETURN NULL;
END
$$;
REVOKE ALL ON FUNCTION postern.note_rows() FROM PUBLIC;

-- A space's row holds its keys, so the feed gets just its id.
CREATE FUNCTION postern.note_space() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO postern.changes (schema_name, table_name, operation, record)
    VALUES (TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP, jsonb_build_object('id', OLD.id));
    RETURN NULL;
END
$$;
CREATE TRIGGER feed AFTER UPDATE OR DELETE ON postern.spaces
    FOR EACH ROW EXECUTE FUNCTION postern.note_space();

-- What was committed after the first snapshot and before the second.
CREATE FUNCTION postern.changes_between(since pg_snapshot, until pg_snapshot)
RETURNS SETOF postern.changes LANGUAGE sql STABLE AS $$
    SELECT * FROM postern.changes
    WHERE (xid >= pg_snapshot_xmax(since) AND xid < pg_snapshot_xmax(until)
           OR xid = ANY (ARRAY(SELECT pg_snapshot_xip(since))))
      AND pg_visible_in_snapshot(xid, until)
$$;

-- The feed fills and empties faster than its statistics follow, so the two functions that read it
-- do not leave the planner the choice of a scan. This one says who changed what.
CREATE FUNCTION postern.touched_between(since pg_snapshot, until pg_snapshot)
RETURNS TABLE (xid xid8, schema_name text, table_name text, space text, has_rows boolean)
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET jit = off AS $$
BEGIN
    RETURN QUERY
    SELECT c.xid, c.schema_name, c.table_name,
           CASE WHEN (c.schema_name, c.table_name) = ('postern', 'spaces') THEN c.record->>'id' END,
           bool_or(c.record IS NOT NULL)
    FROM postern.changes_between(since, until) c
    GROUP BY 1, 2, 3, 4;
END
$$;

-- A page of the changes to the rows of some tables.
CREATE FUNCTION postern.rows_between(
    since pg_snapshot, until pg_snapshot, schemas text[], tables text[], after_seq bigint, most bigint
) RETURNS SETOF postern.changes LANGUAGE plpgsql STABLE SET enable_seqscan = off SET jit = off AS $$
BEGIN
    RETURN QUERY
    SELECT c.* FROM postern.changes_between(since, until) c
    WHERE (c.schema_name, c.table_name) IN (SELECT * FROM unnest(schemas, tables))
      AND c.seq > after_seq AND c.record IS NOT NULL
    ORDER BY c.seq LIMIT most;
END
$$;

-- Gives the tables of a schema their triggers if a space watches it, and takes them away if none does.
CREATE FUNCTION postern.settle_watch(watched_schema text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '5s' AS $$
DECLARE
    is_wanted boolean;
    found_table record;
BEGIN
    PERFORM pg_advisory_xact_lock(hashtextextended('postern watch ' || watched_schema, 0));
    is_wanted := EXISTS (
        SELECT FROM postern.spaces
        WHERE source IS NULL
          AND options->'attach' @> jsonb_build_array(jsonb_build_object('schema', watched_schema, 'watch', true))
    );
    FOR found_table IN
        SELECT tree.oid::regclass AS name, tree.relowner, tree.relname, tree.relispartition,
               CASE WHEN c.relkind = 'p' THEN format('%L, %L', watched_schema, c.relname) ELSE '' END AS root,
               t.tgargs, t.oid IS NOT NULL AS is_watched,
               CASE WHEN c.relkind = 'p'
                    THEN textsend(watched_schema) || '\x00' || textsend(c.relname::text) || '\x00'
                    ELSE '' END AS wanted_args
        FROM pg_class c
        JOIN pg_namespace n ON n.oid = c.relnamespace
        JOIN pg_class tree ON tree.oid = ANY (c.oid || ARRAY(SELECT relid::oid FROM pg_partition_tree(c.oid)))
        LEFT JOIN pg_trigger t ON t.tgrelid = tree.oid AND t.tgname = 'postern_feed_truncate'
        WHERE n.nspname = watched_schema::name AND c.relkind IN ('r', 'p') AND NOT c.relispartition
          AND tree.relkind IN ('r', 'p')
        ORDER BY c.oid, tree.relispartition
    LOOP
        CONTINUE WHEN CASE WHEN is_wanted THEN found_table.tgargs = found_table.wanted_args
                           ELSE NOT found_table.is_watched END;
        -- Others may add a trigger, but only an owner can take it away again.
        IF NOT pg_has_role(found_table.relowner, 'USAGE') THEN
            RAISE insufficient_privilege
                USING MESSAGE = format('Postern''s role does not own the table "%s"', found_table.relname);
        END IF;
        IF is_wanted THEN
            EXECUTE format('CREATE OR REPLACE TRIGGER postern_feed_truncate AFTER TRUNCATE ON %s '
                           'EXECUTE FUNCTION postern.note_change(%s)', found_table.name, found_table.root);
        ELSE
            EXECUTE format('DROP TRIGGER postern_feed_truncate ON %s', found_table.name);
        END IF;
        -- A partition inherits the trigger for rows.
        CONTINUE WHEN found_table.relispartition;
        IF is_wanted THEN
            EXECUTE format('CREATE OR REPLACE TRIGGER postern_feed AFTER INSERT OR UPDATE OR DELETE ON %s '
                           'FOR EACH ROW EXECUTE FUNCTION postern.note_change(%s)', found_table.name, found_table.root);
        ELSE
            EXECUTE format('DROP TRIGGER IF EXISTS postern_feed ON %s', found_table.name);
        END IF;
    END LOOP;
END
$$;

-- Lets a statement fail, and so be undone, where a check of its own does not hold.
CREATE FUNCTION postern.refuse(code text, reason text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    RAISE USING ERRCODE = code, MESSAGE = reason;
END
$$;
