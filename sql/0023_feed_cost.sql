-- Makes the cost of the feed follow the change: rows are copied only for open streams, large
-- values are copied once, and reading passes over open transactions.

-- The schemas whose rows some node may read from the feed. A node leases a space's schemas while the
-- space has a realtime stream on it. A crash ends every stream, so the leases need not survive one.
CREATE UNLOGGED TABLE postern.row_leases (
    schema_name name PRIMARY KEY,
    expires     timestamptz NOT NULL
);

-- The large values of updated rows. Changes that hold the same value share one copy of it.
CREATE TABLE postern.large_values (
    id     bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    digest bytea NOT NULL,
    -- The last transaction that used the value, which is pruned with that transaction's changes.
    xid    xid8 NOT NULL DEFAULT pg_current_xact_id(),
    value  jsonb NOT NULL
);
CREATE INDEX large_values_by_digest ON postern.large_values (digest);

ALTER TABLE postern.changes
    -- True where rows have changed that the feed does not hold.
    ADD COLUMN omits_rows boolean,
    -- The length of the whole row as JSON, so that a page can be sized before it is read.
    ADD COLUMN bytes integer,
    -- For each column that `record` leaves out, the id of its value in postern.large_values.
    ADD COLUMN value_ids jsonb;

-- Whether a trigger has to copy a schema's rows. A transaction above READ COMMITTED cannot see a
-- lease that was taken after it began, so it always copies. Most writes run this function or the
-- next, so like postern.note_rows() they qualify each name rather than set a search_path.
CREATE FUNCTION postern.is_leased(of_schema name) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    IF pg_catalog.current_setting('transaction_isolation') OPERATOR(pg_catalog.<>) 'read committed' THEN
        RETURN true;
    END IF;
    PERFORM FROM postern.row_leases
    WHERE schema_name OPERATOR(pg_catalog.=) of_schema AND expires OPERATOR(pg_catalog.>) pg_catalog.now();
    RETURN FOUND;
END
$$;

-- Notes that a row has changed, without copying it. That is done once for each table in a
-- transaction. postern.omitted lists those tables, and is rolled back together with the notes.
CREATE FUNCTION postern.omit_row(table_id oid, of_schema name, of_table name, operation text)
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    omitted pg_catalog.text := pg_catalog.concat(pg_catalog.current_setting('postern.omitted', true));
    item pg_catalog.text := pg_catalog.concat('(', table_id, ')');
BEGIN
    IF pg_catalog.strpos(omitted, item) OPERATOR(pg_catalog.=) 0 THEN
        omitted := pg_catalog.set_config('postern.omitted', pg_catalog.concat(omitted, item), true);
        INSERT INTO postern.changes (schema_name, table_name, operation, omits_rows)
        VALUES (of_schema, of_table, operation, true);
    END IF;
END
$$;

-- The id of a copy of a large value. A copy that another transaction is using is passed over, so
-- that no writer waits. Updating `xid` keeps the copy from being pruned, and does not rewrite it.
CREATE FUNCTION postern.share_value(shared jsonb, OUT copy_id bigint)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET enable_seqscan = off SET jit = off AS $$
DECLARE
    wanted bytea := sha256(jsonb_send(shared));
BEGIN
    -- Updating a copy again would leave one more version of it for each later call to step over.
    SELECT id INTO copy_id FROM postern.large_values WHERE digest = wanted AND xid = pg_current_xact_id();
    IF FOUND THEN
        RETURN;
    END IF;
    UPDATE postern.large_values SET xid = pg_current_xact_id()
    WHERE id = (SELECT id FROM postern.large_values WHERE digest = wanted LIMIT 1 FOR UPDATE SKIP LOCKED)
    RETURNING id INTO copy_id;
    IF NOT FOUND THEN
        INSERT INTO postern.large_values (digest, value) VALUES (wanted, shared) RETURNING id INTO copy_id;
    END IF;
END
$$;

-- Copies a row, which is a JSON object, to the feed. An update shares its large values, except
-- above READ COMMITTED, where locking a copy could fail the write.
CREATE FUNCTION postern.copy_row(of_schema name, of_table name, operation text, whole jsonb)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    bytes integer := octet_length(whole::text);
    value_ids jsonb;
BEGIN
    IF operation = 'UPDATE' AND bytes > 4096 AND current_setting('transaction_isolation') = 'read committed' THEN
        SELECT jsonb_object_agg(key, postern.share_value(value)), whole - coalesce(array_agg(key), '{}')
        INTO value_ids, whole
        FROM jsonb_each(whole) WHERE pg_column_size(value) > 1024;
    END IF;
    INSERT INTO postern.changes (schema_name, table_name, operation, record, bytes, value_ids)
    VALUES (of_schema, of_table, operation, whole, bytes, value_ids);
END
$$;

-- A managed table's row as JSON, whatever the writer's settings. The setting is here, and not on the
-- trigger, so that a write whose row is not copied does not pay for it.
CREATE FUNCTION postern.row_json(whole record) RETURNS jsonb
LANGUAGE plpgsql STABLE SET extra_float_digits = 1 AS $$
BEGIN
    RETURN pg_catalog.to_jsonb(whole);
END
$$;

-- PostgreSQL runs AFTER triggers only once their statement has written all its rows. If a trigger then
-- writes one of those rows again, the triggers of that later write run before those of the earlier one
-- that are still waiting. So postern.nested lists the tables that a trigger has written in this
-- transaction, and the triggers of those tables check whether their row is still the latest.
CREATE FUNCTION postern.has_nested_write(table_id oid) RETURNS boolean LANGUAGE sql STABLE
RETURN strpos(concat(current_setting('postern.nested', true)), concat('(', table_id, ')')) > 0;

CREATE FUNCTION postern.note_nested_write(table_id oid) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    IF NOT postern.has_nested_write(table_id) THEN
        PERFORM set_config('postern.nested', concat(current_setting('postern.nested', true), '(', table_id, ')'), true);
    END IF;
END
$$;

-- Where the row that was written at `version` is by now, or NULL if it has been deleted. If that cannot
-- be told, as in a foreign table or without the privilege, the row is taken to be where it was.
CREATE FUNCTION postern.latest_version(table_id oid, version tid) RETURNS tid
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    latest tid;
BEGIN
    IF NOT postern.has_nested_write(table_id) THEN
        RETURN version;
    END IF;
    BEGIN
        latest := currtid2(table_id::regclass::text, version);
        -- A row that a policy hides would look deleted.
        IF NOT row_security_active(table_id) THEN
            EXECUTE format('SELECT ctid FROM ONLY %s WHERE ctid = $1', table_id::regclass) INTO latest USING latest;
        END IF;
        RETURN latest;
    EXCEPTION WHEN OTHERS THEN
        RETURN version;
    END;
END
$$;

CREATE FUNCTION postern.is_latest(table_id oid, version tid) RETURNS boolean LANGUAGE sql
RETURN postern.latest_version(table_id, version) IS NOT DISTINCT FROM version;

-- The trigger of a managed table. It takes all the rows of an insert at once, as the table "added".
CREATE OR REPLACE FUNCTION postern.note_rows() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$
#variable_conflict use_variable
BEGIN
    IF pg_catalog.pg_trigger_depth() OPERATOR(pg_catalog.>) 1 THEN
        PERFORM postern.note_nested_write(TG_RELID);
    END IF;
    IF pg_catalog.current_setting('postern.hushed', true) OPERATOR(pg_catalog.=) 'on' THEN
        NULL;
    ELSIF NOT postern.is_leased(TG_TABLE_SCHEMA) THEN
        IF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
            INSERT INTO postern.changes (schema_name, table_name, operation, omits_rows)
            SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP, true FROM added LIMIT 1;
        ELSE
            PERFORM postern.omit_row(TG_RELID, TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP);
        END IF;
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'INSERT' THEN
        INSERT INTO postern.changes (schema_name, table_name, operation, record, bytes)
        SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP, copied.whole,
               pg_catalog.octet_length(copied.whole::pg_catalog.text)
        FROM (SELECT postern.row_json(added.*) AS whole FROM added OFFSET 0) AS copied;
    ELSIF TG_OP OPERATOR(pg_catalog.=) 'DELETE' THEN
        PERFORM postern.copy_row(TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP, postern.row_json(OLD));
    ELSIF postern.is_latest(TG_RELID, NEW.ctid) THEN
        PERFORM postern.copy_row(TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP, postern.row_json(NEW));
    END IF;
    RETURN NULL;
END
$$;

-- A row in the form that postern.past_rows() reads: each column's field of the printed row, and the
-- key "". Printing a row of one field, and dropping the parentheses, gives that field, which is quoted
-- if it has any of its own. They are trimmed as bytes, which is far quicker than counting characters.
CREATE FUNCTION postern.printed_fields(whole anyelement, names text[], OUT fields jsonb)
LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    EXECUTE format(
        $query$ SELECT jsonb_object($2, ARRAY[%s]) || '{"": true}' $query$,
        (SELECT string_agg(format(
             $field$ convert_from(btrim(convert_to(format('%%s', ROW(($1).%I)), 'UTF8'), '()'), 'UTF8') $field$,
             name), ',' ORDER BY place)
         FROM unnest(names) WITH ORDINALITY AS wanted(name, place))
    ) INTO fields USING whole, names;
END
$$;

-- The row at `version`, with the type of `template`, or NULL if it cannot be read.
CREATE FUNCTION postern.row_at(template anyelement, table_id oid, version tid, OUT stored anyelement)
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    EXECUTE format('SELECT * FROM ONLY %s WHERE ctid = $1', table_id::regclass) INTO STRICT stored USING version;
EXCEPTION WHEN OTHERS THEN
    stored := NULL;
END
$$;

-- Copies a watched table's row to the feed. A large row is split into its fields here, so that an
-- update can share them. The node splits the others, which is faster.
CREATE FUNCTION postern.copy_printed_row(table_id oid, of_schema name, of_table name, operation text, whole anyelement)
RETURNS void LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    names text[] := ARRAY(
        SELECT attname FROM pg_attribute
        WHERE attrelid = table_id AND attnum > 0 AND NOT attisdropped ORDER BY attnum
    );
    printed text;
    fields jsonb;
    bytes integer;
BEGIN
    BEGIN
        printed := nullif(format('%s', whole), '');
        IF operation = 'UPDATE' AND octet_length(printed) > 4096 THEN
            fields := postern.printed_fields(whole, names);
        ELSE
            bytes := octet_length(to_json(printed)::text) + octet_length(to_json(names)::text);
        END IF;
    EXCEPTION WHEN OTHERS THEN
        printed := NULL;
    END;
    IF printed IS NULL THEN
        -- The write goes on without its row, and the streams that wanted the row are closed.
        INSERT INTO postern.changes (schema_name, table_name, operation, omits_rows)
        VALUES (of_schema, of_table, operation, true);
    ELSIF fields IS NULL THEN
        INSERT INTO postern.changes (schema_name, table_name, operation, record, row_text, bytes)
        VALUES (of_schema, of_table, operation, to_jsonb(names), printed, bytes);
    ELSE
        PERFORM postern.copy_row(of_schema, of_table, operation, fields);
    END IF;
END
$$;

-- The trigger of a watched table, and of any table's TRUNCATE.
CREATE OR REPLACE FUNCTION postern.note_change() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET DateStyle = 'ISO, MDY' SET IntervalStyle = postgres
SET extra_float_digits = 1 SET lc_monetary = 'C' AS $$
DECLARE
    of_schema name := coalesce(TG_ARGV[0], TG_TABLE_SCHEMA);
    of_table name := coalesce(TG_ARGV[1], TG_TABLE_NAME);
    latest tid;
BEGIN
    IF pg_trigger_depth() > 1 THEN
        PERFORM postern.note_nested_write(TG_RELID);
    END IF;
    IF TG_OP = 'TRUNCATE' THEN
        INSERT INTO postern.changes (schema_name, table_name, operation, omits_rows)
        VALUES (of_schema, of_table, TG_OP, true);
    ELSIF NOT postern.is_leased(of_schema) THEN
        PERFORM postern.omit_row(TG_RELID, of_schema, of_table, TG_OP);
    ELSIF TG_OP = 'DELETE' THEN
        PERFORM postern.copy_printed_row(TG_RELID, of_schema, of_table, TG_OP, OLD);
    ELSIF postern.is_latest(TG_RELID, NEW.ctid) THEN
        PERFORM postern.copy_printed_row(TG_RELID, of_schema, of_table, TG_OP, NEW);
    ELSIF TG_OP = 'INSERT' THEN
        -- Subscribers must still learn of the new row, and must be left with its latest state.
        latest := postern.latest_version(TG_RELID, NEW.ctid);
        IF latest IS NULL THEN
            PERFORM postern.copy_printed_row(TG_RELID, of_schema, of_table, TG_OP, NEW);
            PERFORM postern.copy_printed_row(TG_RELID, of_schema, of_table, 'DELETE', NEW);
        ELSE
            PERFORM postern.copy_printed_row(TG_RELID, of_schema, of_table, TG_OP, postern.row_at(NEW, TG_RELID, latest));
        END IF;
    END IF;
    RETURN NULL;
END
$$;

-- The ids of the transactions that had ended when a snapshot was taken.
CREATE FUNCTION postern.ended_in(snapshot pg_snapshot) RETURNS int8multirange
LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    RETURN int8multirange(int8range(0, pg_snapshot_xmax(snapshot)::text::int8)) - (
        SELECT coalesce(range_agg(int8range(open::text::int8, open::text::int8, '[]')), '{}')
        FROM pg_snapshot_xip(snapshot) AS open
    );
END
$$;

-- As before, but it scans only the runs of transactions that have ended between the snapshots, and
-- so never reads what an open transaction has written. OFFSET keeps the scan inside the loop.
CREATE OR REPLACE FUNCTION postern.touched_between(since pg_snapshot, until pg_snapshot)
RETURNS TABLE (xid xid8, schema_name text, table_name text, space text, has_rows boolean)
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    SELECT c.xid, c.schema_name, c.table_name,
           CASE WHEN (c.schema_name, c.table_name) = ('postern', 'spaces') THEN c.record->>'id' END,
           bool_or(c.record IS NOT NULL OR c.omits_rows IS TRUE)
    FROM unnest(postern.ended_in(until) - postern.ended_in(since)) AS run, LATERAL (
        SELECT * FROM postern.changes AS any_change
        WHERE any_change.xid >= lower(run)::text::xid8 AND any_change.xid < upper(run)::text::xid8
        OFFSET 0
    ) AS c
    GROUP BY 1, 2, 3, 4;
END
$$;

-- The keys and sizes of the first changes to some tables after `after_seq`. `place` is the table's
-- position in the arrays, and `bytes` is NULL where rows are omitted. The key yields the changes of
-- one transaction in order, so the cost does not grow with what is left of a large one.
CREATE FUNCTION postern.entries_between(
    since pg_snapshot, until pg_snapshot, schemas text[], tables text[], after_seq bigint, most bigint
) RETURNS TABLE (xid bigint, seq bigint, place bigint, bytes integer)
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off
SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    SELECT first.id, first.seq, wanted.place, first.bytes
    FROM (
        SELECT ended.id, c.*
        FROM unnest(postern.ended_in(until) - postern.ended_in(since)) AS run,
             generate_series(lower(run), upper(run) - 1) AS ended(id),
             LATERAL (
                 SELECT own.seq, own.schema_name, own.table_name,
                        coalesce(own.bytes, octet_length(own.record::text)
                                            + coalesce(octet_length(own.row_text), 0)) AS bytes
                 FROM postern.changes AS own
                 WHERE own.xid = ended.id::text::xid8 AND own.seq > after_seq
                   AND (own.record IS NOT NULL OR own.omits_rows)
                   -- IS TRUE keeps this a filter. A join could lose the key's order.
                   AND ((own.schema_name, own.table_name) IN (SELECT * FROM unnest(schemas, tables))) IS TRUE
                 ORDER BY own.seq LIMIT most
             ) AS c
        ORDER BY c.seq LIMIT most
    ) AS first
    JOIN unnest(schemas, tables) WITH ORDINALITY AS wanted(schema_name, table_name, place)
      ON (wanted.schema_name, wanted.table_name) = (first.schema_name, first.table_name);
END
$$;

-- The changes with these keys, each with its whole row.
CREATE FUNCTION postern.rows_at(xids bigint[], seqs bigint[])
RETURNS TABLE (seq bigint, schema_name text, table_name text, operation text, record text, row_text text)
LANGUAGE plpgsql STABLE SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    SELECT c.seq, c.schema_name, c.table_name, c.operation,
           CASE WHEN c.value_ids IS NULL THEN c.record ELSE c.record || (
               SELECT coalesce(jsonb_object_agg(shared.key, copy.value), '{}')
               FROM jsonb_each_text(c.value_ids) AS shared, LATERAL (
                   SELECT value FROM postern.large_values WHERE id = shared.value::int8 OFFSET 0
               ) AS copy
           ) END::text,
           c.row_text
    FROM unnest(xids, seqs) AS wanted(xid, seq), LATERAL (
        SELECT * FROM postern.changes AS own
        WHERE own.xid = wanted.xid::text::xid8 AND own.seq = wanted.seq OFFSET 0
    ) AS c;
END
$$;

DROP FUNCTION postern.rows_between, postern.changes_between;

-- The triggers of managed tables also fire under session_replication_role = replica.
DO $$
DECLARE
    managed regclass;
BEGIN
    FOR managed IN
        SELECT tgrelid FROM pg_catalog.pg_trigger
        WHERE tgname IN ('postern_feed_insert', 'postern_feed', 'postern_feed_truncate') AND tgenabled = 'O'
        GROUP BY tgrelid HAVING count(*) = 3 ORDER BY tgrelid
    LOOP
        EXECUTE format('ALTER TABLE %s ENABLE ALWAYS TRIGGER postern_feed_insert, '
                       'ENABLE ALWAYS TRIGGER postern_feed, ENABLE ALWAYS TRIGGER postern_feed_truncate', managed);
    END LOOP;
END
$$;
