DO $$ BEGIN CREATE ROLE fixture_guest; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
DO $$ BEGIN CREATE ROLE fixture_user; EXCEPTION WHEN duplicate_object THEN NULL; END $$;

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

CREATE SCHEMA desk;

CREATE SCHEMA postern;

CREATE SCHEMA postern_01mbbqhtpspc5fvv3dtycm16cv;

CREATE SCHEMA postern_01mbbqhwwb03d3mgtda8xr55tp;

CREATE SCHEMA shop;

CREATE FUNCTION postern.add_fence_triggers(space text, of_schema text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET lock_timeout TO '5s'
    AS $$
DECLARE
    unfenced regclass;
BEGIN
    FOR unfenced IN SELECT name FROM postern.tables_to_fence(of_schema) WHERE NOT has_trigger LOOP
        EXECUTE format('CREATE OR REPLACE TRIGGER postern_fence BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE '
                       'ON %s EXECUTE FUNCTION postern.fence_table(%L)', unfenced, space);
        EXECUTE format('ALTER TABLE %s ENABLE ALWAYS TRIGGER postern_fence', unfenced);
    END LOOP;
END
$$;

CREATE FUNCTION postern.admit_role(role_name text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF NOT has_schema_privilege(role_name, 'postern', 'USAGE') THEN
        -- Of two grants on one schema at the same time, the second would fail.
        PERFORM pg_advisory_xact_lock('postern'::regnamespace::oid::bigint);
        EXECUTE format('GRANT USAGE ON SCHEMA postern TO %I', role_name);
    END IF;
END
$$;

CREATE FUNCTION postern.bypass_row_security(of_space text, schemas text[]) RETURNS void
    LANGUAGE sql
    AS $$
    UPDATE postern.spaces
    SET revision = revision + 1, options = jsonb_set(options, '{attach}', (
        SELECT jsonb_agg(
            CASE WHEN entry ->> 'schema' = ANY (schemas) THEN entry || '{"rowSecurity": "bypass"}'
                 ELSE entry END
            ORDER BY position)
        FROM jsonb_array_elements(options -> 'attach') WITH ORDINALITY AS attach(entry, position)
    ))
    WHERE id = of_space AND options #> '{attach,0}' IS NOT NULL
$$;

CREATE FUNCTION postern.compact_json(document jsonb, depth integer DEFAULT 0) RETURNS text
    LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE
    AS $$
BEGIN
    -- A json field is never this deep. An attached column may be, and must not fail the statement.
    IF depth > 100 THEN
        RETURN document::text;
    END IF;
    CASE jsonb_typeof(document)
    WHEN 'object' THEN
        RETURN '{' || coalesce((
            SELECT string_agg(to_jsonb(key)::text || ':' || postern.compact_json(value, depth + 1),
                              ',' ORDER BY key COLLATE "C")
            FROM jsonb_each(document)), '') || '}';
    WHEN 'array' THEN
        RETURN '[' || coalesce((
            SELECT string_agg(postern.compact_json(value, depth + 1), ',' ORDER BY ordinality)
            FROM jsonb_array_elements(document) WITH ORDINALITY), '') || ']';
    WHEN 'number' THEN
        RETURN trim_scale(document::numeric)::text;
    ELSE
        RETURN document::text;
    END CASE;
END
$$;

CREATE FUNCTION postern.confine_webhooks(of_space text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
    followed record;
    by_column text;
    by_value text;
BEGIN
    FOR followed IN
        SELECT t.webhook_id, t.position, t.table_key, entry -> 'watch' = 'true' AS is_watched,
               nullif(entry -> 'tenant', 'null') AS tenant,
               (SELECT format_type(atttypid, -1) FROM pg_attribute
                WHERE attrelid = to_regclass(format('%I.%I', t.schema_name, t.table_key))
                  AND attname = entry #>> '{tenant,column}' AND attnum > 0) AS column_type
        FROM postern.spaces s
        JOIN postern.webhooks w ON w.space_id = s.id
        JOIN postern.webhook_tables t ON t.webhook_id = w.id AND NOT t.is_managed
        LEFT JOIN jsonb_array_elements(s.options -> 'attach') AS entry ON entry ->> 'schema' = t.schema_name
        WHERE s.id = of_space
    LOOP
        SELECT NULL, NULL INTO by_column, by_value;
        IF followed.is_watched IS NOT TRUE THEN
            NULL;
        ELSIF followed.tenant IS NULL
           OR followed.column_type IS NULL AND followed.tenant -> 'common' ? followed.table_key THEN
            SELECT '', '' INTO by_column, by_value;
        ELSE
            BEGIN
                -- The trigger compares texts, so the value is written as the column would print it.
                EXECUTE format('SELECT $1, lower($2::%s::text)', coalesce(followed.column_type, 'text'))
                INTO by_column, by_value USING followed.tenant ->> 'column', followed.tenant ->> 'value';
            EXCEPTION WHEN data_exception OR integrity_constraint_violation THEN
                -- The column's type has changed, and no row can have this value.
                NULL;
            END;
        END IF;
        UPDATE postern.webhook_tables SET tenant_column = by_column, tenant_value = by_value
        WHERE (webhook_id, position) = (followed.webhook_id, followed.position);
    END LOOP;
END
$_$;

CREATE FUNCTION postern.confine_webhooks_of_space() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    PERFORM postern.confine_webhooks(NEW.id);
    RETURN NULL;
END
$$;

CREATE FUNCTION postern.copy_printed_row(table_id oid, of_schema name, of_table name, operation text, whole anyelement) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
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

CREATE FUNCTION postern.copy_row(of_schema name, of_table name, operation text, whole jsonb) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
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

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE postern.crons (
    space_id text NOT NULL,
    id text NOT NULL COLLATE pg_catalog."C",
    expression text NOT NULL,
    handler text,
    next_run timestamp with time zone
);

CREATE FUNCTION postern.crons_of(space text) RETURNS SETOF postern.crons
    LANGUAGE sql STABLE
    AS $$
    SELECT * FROM postern.crons WHERE space_id = space AND expression <> ''
    UNION ALL
    SELECT * FROM postern.crons_of_project(space) inherited
    WHERE NOT EXISTS (SELECT FROM postern.crons WHERE space_id = space AND id = inherited.id)
$$;

CREATE FUNCTION postern.crons_of_project(space text) RETURNS SETOF postern.crons
    LANGUAGE sql STABLE
    AS $$
    SELECT c.* FROM postern.spaces s JOIN postern.crons c ON c.space_id = s.project_id
    WHERE s.id = space AND s.id <> s.project_id AND c.handler IS NULL AND c.id <> '__pbAutoBackup__'
$$;

CREATE FUNCTION postern.dispatch_webhooks(OUT added bigint) RETURNS bigint
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
BEGIN
    WITH RECURSIVE recorded(id) AS (
        SELECT min(webhook_id) FROM postern.webhook_events
        UNION ALL
        SELECT (SELECT min(webhook_id) FROM postern.webhook_events WHERE webhook_id > recorded.id)
        FROM recorded WHERE recorded.id IS NOT NULL
    ), pending(id, due) AS (
        (SELECT webhook_id, due FROM postern.webhook_deliveries WHERE due IS NOT NULL ORDER BY 1, 2 LIMIT 1)
        UNION ALL
        SELECT next.* FROM pending, LATERAL (
            SELECT webhook_id, d.due FROM postern.webhook_deliveries d
            WHERE d.due IS NOT NULL AND webhook_id > pending.id ORDER BY 1, 2 LIMIT 1
        ) AS next
    ), wanted(kind, id) AS (
        SELECT 'webhook_prepare', id FROM recorded
        UNION ALL
        SELECT 'webhook_send', id FROM pending WHERE due <= now()
    )
    INSERT INTO postern.jobs (kind, space_id, payload)
    SELECT wanted.kind, w.space_id, w.id
    FROM wanted, LATERAL (SELECT * FROM postern.webhooks WHERE id = wanted.id OFFSET 0) AS w
    -- Nodes that dispatch together insert in the same order, and so cannot deadlock.
    ORDER BY 1, 3
    ON CONFLICT DO NOTHING;
    GET DIAGNOSTICS added = ROW_COUNT;
END
$$;

CREATE FUNCTION postern.drop_fence_triggers(space text, of_schema text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET lock_timeout TO '5s'
    AS $$
DECLARE
    fenced regclass;
BEGIN
    -- A restore that has failed may still be rolling back.
    PERFORM pg_advisory_xact_lock_shared(postern.fence_key(space));
    PERFORM postern.pass_fence(space);
    -- Reads queue behind the lock that dropping a trigger takes.
    SET LOCAL lock_timeout = '250ms';
    FOR fenced IN SELECT name FROM postern.tables_to_fence(of_schema) WHERE has_trigger LOOP
        EXECUTE format('DROP TRIGGER IF EXISTS postern_fence ON %s', fenced);
    END LOOP;
EXCEPTION WHEN lock_not_available THEN
    NULL;
END
$$;

CREATE FUNCTION postern.drop_log() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    DELETE FROM postern.logs WHERE space_id = OLD.space_id;
    RETURN NULL;
END $$;

CREATE FUNCTION postern.ended_in(snapshot pg_snapshot) RETURNS int8multirange
    LANGUAGE plpgsql IMMUTABLE STRICT
    AS $$
BEGIN
    RETURN int8multirange(int8range(0, pg_snapshot_xmax(snapshot)::text::int8)) - (
        SELECT coalesce(range_agg(int8range(open::text::int8, open::text::int8, '[]')), '{}')
        FROM pg_snapshot_xip(snapshot) AS open
    );
END
$$;

CREATE FUNCTION postern.entries_between(since pg_snapshot, until pg_snapshot, schemas text[], tables text[], after_seq bigint, most bigint) RETURNS TABLE(xid bigint, seq bigint, place bigint, bytes integer)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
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

CREATE FUNCTION postern.fence_key(space text) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    RETURN hashtextextended(('postern fence '::text || space), (0)::bigint);

CREATE FUNCTION postern.fence_row() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    PERFORM postern.pass_fence(coalesce(NEW.space_id, OLD.space_id));
    RETURN NULL;
END
$$;

CREATE FUNCTION postern.fence_table() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    PERFORM postern.pass_fence(TG_ARGV[0]);
    RETURN NULL;
END
$$;

CREATE FUNCTION postern.fetch_lines(lines refcursor, bytes integer) RETURNS SETOF text
    LANGUAGE plpgsql
    AS $$
DECLARE
    line text;
BEGIN
    WHILE bytes > 0 LOOP
        FETCH lines INTO line;
        EXIT WHEN NOT FOUND;
        bytes := bytes - octet_length(line);
        RETURN NEXT line;
    END LOOP;
END
$$;

CREATE FUNCTION postern.forget_collection() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
DECLARE
    spaces text[] := OLD.space_id || ARRAY(SELECT id FROM postern.spaces WHERE project_id = OLD.space_id);
BEGIN
    DELETE FROM postern.history WHERE space_id = ANY (spaces) AND collection_id = OLD.id;
    DELETE FROM postern.unproved_accounts WHERE space_id = ANY (spaces) AND collection_id = OLD.id;
    RETURN NULL;
END
$$;

CREATE FUNCTION postern.has_nested_write(table_id oid) RETURNS boolean
    LANGUAGE sql STABLE
    RETURN (strpos(concat(current_setting('postern.nested'::text, true)), concat('(', table_id, ')')) > 0);

CREATE FUNCTION postern.hold_fence(space text, of_schema text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET lock_timeout TO '5s'
    AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(postern.fence_key('all of ' || project_id))
    FROM postern.spaces WHERE id = space;
    PERFORM pg_advisory_xact_lock(postern.fence_key(space));
    PERFORM postern.pass_fence(space);
    PERFORM postern.add_fence_triggers(space, of_schema);
END
$$;

CREATE FUNCTION postern.hold_reply(page bytea[]) RETURNS boolean
    LANGUAGE plpgsql COST 1
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
    held refcursor := 'postern_reply';
    bytes bigint := pg_column_size(page);
BEGIN
    OPEN held NO SCROLL FOR SELECT bytes, NULL::bytea[] UNION ALL SELECT NULL, page;
    RETURN false;
END
$$;

CREATE FUNCTION postern.incarnation() RETURNS text
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog'
    AS $$
DECLARE
    server text := '';
BEGIN
    IF has_function_privilege('pg_control_system()', 'EXECUTE') THEN
        server := (pg_control_system()).system_identifier;
    END IF;
    RETURN concat_ws('/', server, (SELECT oid FROM pg_database WHERE datname = current_database()),
                     to_regclass('postern.sources')::oid);
END
$$;

CREATE FUNCTION postern.latest_version(table_id oid, version tid) RETURNS tid
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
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
$_$;

CREATE FUNCTION postern.is_latest(table_id oid, version tid) RETURNS boolean
    LANGUAGE sql
    RETURN (NOT (postern.latest_version(table_id, version) IS DISTINCT FROM version));

CREATE FUNCTION postern.is_leased(of_schema name) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
    IF pg_catalog.current_setting('transaction_isolation') OPERATOR(pg_catalog.<>) 'read committed' THEN
        RETURN true;
    END IF;
    PERFORM FROM postern.row_leases
    WHERE schema_name OPERATOR(pg_catalog.=) of_schema AND expires OPERATOR(pg_catalog.>) pg_catalog.now();
    RETURN FOUND;
END
$$;

CREATE FUNCTION postern.json_text(document jsonb) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN (jsonb_typeof(document) = ANY (ARRAY['array'::text, 'object'::text])) THEN postern.compact_json(document) ELSE (document #>> '{}'::text[]) END;

CREATE FUNCTION postern.log_write() RETURNS trigger
    LANGUAGE plpgsql
    SET extra_float_digits TO '1'
    AS $$
DECLARE
    written jsonb := CASE TG_OP WHEN 'DELETE' THEN to_jsonb(OLD) ELSE to_jsonb(NEW) END;
    actor text := nullif(current_setting('postern.actor', true), '');
BEGIN
    IF current_setting('postern.replacing', true) = 'on' THEN
        RETURN NULL;
    ELSIF TG_OP = 'UPDATE' AND NOT postern.is_latest(TG_RELID, NEW.ctid) THEN
        RETURN NULL;
    END IF;
    INSERT INTO postern.history
        (space_id, collection_id, record_id, born, updated, op, snapshot, actor_type, actor_id)
    SELECT
        coalesce(nullif(TG_ARGV[0], ''), written ->> '_space'),
        TG_ARGV[1],
        written ->> 'id',
        (written ->> '_created')::timestamptz,
        (written ->> '_updated')::timestamptz,
        CASE TG_OP WHEN 'INSERT' THEN 'create' ELSE lower(TG_OP) END,
        jsonb_object_agg(kept.value, written -> kept.key),
        split_part(actor, ':', 1),
        nullif(substr(actor, strpos(actor, ':') + 1), '')
    FROM jsonb_each_text(TG_ARGV[2]::jsonb) AS kept;
    RETURN NULL;
END
$$;

CREATE FUNCTION postern.note_change() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '1'
    SET lc_monetary TO 'C'
    AS $$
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

CREATE FUNCTION postern.note_domain() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO postern.changes (schema_name, table_name, operation) VALUES (TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP);
    RETURN NULL;
END
$$;

CREATE FUNCTION postern.note_letter() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO postern.changes (schema_name, table_name, operation, record)
    VALUES (TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP, to_jsonb(NEW));
    RETURN NULL;
END
$$;

CREATE FUNCTION postern.note_nested_write(table_id oid) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF NOT postern.has_nested_write(table_id) THEN
        PERFORM set_config('postern.nested', concat(current_setting('postern.nested', true), '(', table_id, ')'), true);
    END IF;
END
$$;

CREATE FUNCTION postern.note_pooled_rows() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $_$
#variable_conflict use_variable
DECLARE
    -- Each lock takes a place in PostgreSQL's lock table.
    most_locks constant integer := 256;
    spaces text[];
    space text;
    is_free boolean := true;
    leased text[];
BEGIN
    IF current_setting('postern.replacing', true) = 'on' THEN
        RETURN NULL;
    ELSIF pg_trigger_depth() > 1 OR TG_OP = 'DELETE' THEN
        -- In a cascade, the trigger for the deletes can run before that for the earlier updates.
        PERFORM postern.note_nested_write(TG_RELID);
    END IF;
    SELECT array_agg(DISTINCT _space) INTO spaces FROM changed;
    IF spaces IS NULL THEN
        RETURN NULL;
    ELSIF cardinality(spaces) > most_locks THEN
        is_free := pg_try_advisory_xact_lock(postern.fence_key('all of ' || postern.owner_of(TG_TABLE_SCHEMA)));
    ELSE
        FOREACH space IN ARRAY spaces LOOP
            is_free := is_free AND pg_try_advisory_xact_lock_shared(postern.fence_key(space));
        END LOOP;
    END IF;
    -- A statement of its own, so that it sees what was committed before the locks were granted. In a
    -- pinned project an erasure means a deleted space, never a moved one, so a cascade may reach its rows.
    SELECT is_free AND NOT EXISTS (SELECT FROM postern.fences WHERE space_id = ANY (spaces))
                   AND NOT EXISTS (
                       SELECT FROM postern.erasures e WHERE space_id = ANY (spaces) AND (TG_OP = 'INSERT'
                           OR NOT EXISTS (SELECT FROM postern.pools WHERE project_id = e.project_id AND is_pinned))),
           ARRAY(SELECT id FROM unnest(spaces) AS id WHERE EXISTS (
               SELECT FROM postern.row_leases WHERE schema_name = postern.schema_of(id) AND expires > now()))
    INTO is_free, leased;
    IF NOT is_free THEN
        RAISE lock_not_available USING CONSTRAINT = 'postern_fence',
            MESSAGE = 'the space is being restored or moved, and takes no writes: try again shortly';
    END IF;
    IF current_setting('postern.hushed', true) = 'on' THEN
        RETURN NULL;
    ELSIF current_setting('transaction_isolation') <> 'read committed' THEN
        leased := spaces;
    END IF;
    INSERT INTO postern.changes (schema_name, table_name, operation, omits_rows)
    SELECT postern.schema_of(id), TG_TABLE_NAME, TG_OP, true FROM unnest(spaces) AS id WHERE id <> ALL (leased);
    IF cardinality(leased) = 0 THEN
        NULL;
    ELSIF TG_OP = 'UPDATE' AND postern.has_nested_write(TG_RELID) THEN
        -- Leaves out the rows that have been written again since.
        EXECUTE format('SELECT postern.copy_row(postern.schema_of(_space), $1, $2, postern.row_json(changed.*)) '
                       'FROM changed WHERE _space = ANY ($3) AND EXISTS (SELECT FROM %s AS t '
                       'WHERE (t._space, t.id) = (changed._space, changed.id) AND t.* *= changed.*)', TG_RELID::regclass)
        USING TG_TABLE_NAME, TG_OP, leased;
    ELSE
        PERFORM postern.copy_row(postern.schema_of(_space), TG_TABLE_NAME, TG_OP, postern.row_json(changed.*))
        FROM changed WHERE _space = ANY (leased);
    END IF;
    RETURN NULL;
END
$_$;

CREATE FUNCTION postern.note_rows() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    AS $$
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

CREATE FUNCTION postern.note_space() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO postern.changes (schema_name, table_name, operation, record)
    VALUES (TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP, jsonb_build_object('id', OLD.id));
    RETURN NULL;
END
$$;

CREATE FUNCTION postern.note_webhook_event() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'postgres'
    SET extra_float_digits TO '1'
    SET lc_monetary TO 'C'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $_$
DECLARE
    most_bytes CONSTANT integer := 8 << 20;
    names text[];
    by_column text;
    old_tenant text;
    new_tenant text;
    receiver record;
    old_row jsonb;
    new_row jsonb;
    bytes bigint;
BEGIN
    IF current_setting('postern.replacing', true) = 'on' THEN
        RETURN NULL;
    END IF;
    IF NOT TG_ARGV[0]::boolean THEN
        names := ARRAY(
            SELECT attname FROM pg_attribute
            WHERE attrelid = TG_RELID AND attnum > 0 AND NOT attisdropped ORDER BY attnum
        );
    END IF;
    FOREACH by_column IN ARRAY TG_ARGV[3:] LOOP
        IF by_column = '' THEN
            old_tenant := CASE WHEN TG_OP <> 'INSERT' THEN '' END;
            new_tenant := CASE WHEN TG_OP <> 'DELETE' THEN '' END;
        ELSIF names IS NULL THEN
            SELECT lower(OLD._space), lower(NEW._space) INTO old_tenant, new_tenant;
        ELSIF by_column = ANY (names) THEN
            EXECUTE format('SELECT lower(($1).%1$I::text COLLATE "default"), '
                           'lower(($2).%1$I::text COLLATE "default")', by_column)
            INTO old_tenant, new_tenant USING OLD, NEW;
        ELSE
            CONTINUE;
        END IF;
        -- A row that moves between tenants is deleted for the one, and created for the other.
        FOR receiver IN
            SELECT w.id, seen.event
            FROM postern.webhook_tables t
            JOIN postern.webhooks w ON w.id = t.webhook_id,
            LATERAL (
                SELECT CASE WHEN old_tenant = new_tenant THEN 'update'
                            WHEN t.tenant_value = new_tenant THEN 'create' ELSE 'delete' END
            ) AS seen(event)
            WHERE (t.schema_name, t.table_key, t.tenant_column) = (TG_ARGV[1], TG_ARGV[2], by_column)
              AND t.tenant_value = ANY (ARRAY[old_tenant, new_tenant])
              AND w.enabled AND seen.event = ANY (w.events)
        LOOP
            IF bytes IS NULL THEN
                BEGIN
                    IF TG_OP <> 'INSERT' THEN
                        old_row := CASE WHEN names IS NULL THEN to_jsonb(OLD)
                                        ELSE postern.printed_fields(OLD, names) END;
                    END IF;
                    IF TG_OP <> 'DELETE' THEN
                        new_row := CASE WHEN names IS NULL THEN to_jsonb(NEW)
                                        ELSE postern.printed_fields(NEW, names) END;
                    END IF;
                    bytes := octet_length(concat(old_row, new_row));
                EXCEPTION WHEN OTHERS THEN
                    -- The write goes on, and its delivery is listed as failed.
                    bytes := NULL;
                END;
                IF bytes IS NULL OR bytes > most_bytes THEN
                    SELECT NULL, NULL, 0 INTO old_row, new_row, bytes;
                END IF;
                -- This wakes the nodes, through the change feed.
                PERFORM postern.omit_row(0, 'postern', 'webhook_events', 'INSERT');
            END IF;
            INSERT INTO postern.webhook_events (webhook_id, schema_name, table_key, event, record, previous, bytes, created)
            VALUES (
                receiver.id, TG_ARGV[1], TG_ARGV[2], receiver.event,
                CASE receiver.event WHEN 'delete' THEN old_row ELSE new_row END,
                CASE receiver.event WHEN 'update' THEN old_row END,
                bytes,
                -- A write that is noted after a later one of its row must not get the later time.
                CASE WHEN TG_OP = 'DELETE' OR postern.is_latest(TG_RELID, NEW.ctid) THEN clock_timestamp()
                     ELSE statement_timestamp() END
            );
        END LOOP;
    END LOOP;
    RETURN NULL;
END
$_$;

CREATE FUNCTION postern.omit_row(table_id oid, of_schema name, of_table name, operation text) RETURNS void
    LANGUAGE plpgsql
    AS $$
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

CREATE FUNCTION postern.owner_of(managed_schema text) RETURNS text
    LANGUAGE sql IMMUTABLE
    RETURN (upper((substr(managed_schema, 9) COLLATE "C")) COLLATE "default");

CREATE FUNCTION postern.parse_row(template anyelement, printed text, OUT parsed anyelement) RETURNS anyelement
    LANGUAGE plpgsql STABLE
    SET lc_monetary TO 'C'
    SET array_nulls TO 'on'
    SET xmloption TO 'content'
    AS $$
BEGIN
    parsed := printed;
END
$$;

CREATE FUNCTION postern.pass_fence(space text) RETURNS boolean
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
    IF pg_try_advisory_xact_lock_shared(postern.fence_key(space)) THEN
        -- A statement of its own, so that it sees what was committed before the lock was granted.
        PERFORM FROM postern.fences WHERE space_id = space;
        IF NOT FOUND THEN
            RETURN true;
        END IF;
    END IF;
    RAISE lock_not_available USING CONSTRAINT = 'postern_fence',
        MESSAGE = 'the space is being restored or moved, and takes no writes: try again shortly';
END
$$;

CREATE FUNCTION postern.past_rows(template anyelement, items jsonb) RETURNS SETOF anyelement
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
    table_oid oid := (SELECT typrelid FROM pg_catalog.pg_type WHERE oid = pg_typeof(template));
    names text[];
    outputs text;
BEGIN
    SELECT array_agg(a.attname::text ORDER BY a.attnum),
           string_agg(
               CASE WHEN a.attgenerated = 'v'
                    THEN format('(%s)::%s', pg_get_expr(d.adbin, d.adrelid), format_type(a.atttypid, a.atttypmod))
                    ELSE quote_ident(a.attname) END,
               ', ' ORDER BY a.attnum)
    INTO names, outputs
    FROM pg_catalog.pg_attribute a
    LEFT JOIN pg_catalog.pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
    WHERE a.attrelid = table_oid AND a.attnum > 0 AND NOT a.attisdropped;

    RETURN QUERY EXECUTE format($query$
        WITH parsed AS MATERIALIZED (
            SELECT CASE WHEN item ? '' THEN postern.parse_row($1, (
                            SELECT '(' || string_agg(coalesce(item ->> name, ''), ',' ORDER BY place) || ')'
                            FROM unnest($3) WITH ORDINALITY AS wanted(name, place)))
                        ELSE jsonb_populate_record($1, item) END AS whole
            FROM jsonb_array_elements($2) AS item
        ) SELECT %s FROM (SELECT (whole).*, $4 AS tableoid FROM parsed) AS past
    $query$, outputs) USING template, items, names, table_oid;
END
$_$;

CREATE FUNCTION postern.printed_fields(whole anyelement, names text[], OUT fields jsonb) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
BEGIN
    EXECUTE format(
        $query$ SELECT jsonb_object($2, ARRAY[%s]) || '{"": true}' $query$,
        (SELECT string_agg(format(
             $field$ convert_from(btrim(convert_to(format('%%s', ROW(($1).%I)), 'UTF8'), '()'), 'UTF8') $field$,
             name), ',' ORDER BY place)
         FROM unnest(names) WITH ORDINALITY AS wanted(name, place))
    ) INTO fields USING whole, names;
END
$_$;

CREATE FUNCTION postern.refuse(code text, reason text) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
BEGIN
    RAISE USING ERRCODE = code, MESSAGE = reason;
END
$$;

CREATE FUNCTION postern.release_files_of_space() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    UPDATE postern.files SET due = now() WHERE space_id = OLD.id AND due IS NULL;
    RETURN NULL;
END
$$;

CREATE FUNCTION postern.row_at(template anyelement, table_id oid, version tid, OUT stored anyelement) RETURNS anyelement
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
BEGIN
    EXECUTE format('SELECT * FROM ONLY %s WHERE ctid = $1', table_id::regclass) INTO STRICT stored USING version;
EXCEPTION WHEN OTHERS THEN
    stored := NULL;
END
$_$;

CREATE FUNCTION postern.row_json(whole record) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET extra_float_digits TO '1'
    AS $$
BEGIN
    RETURN pg_catalog.to_jsonb(whole);
END
$$;

CREATE FUNCTION postern.rows_at(xids bigint[], seqs bigint[]) RETURNS TABLE(seq bigint, schema_name text, table_name text, operation text, record text, row_text text)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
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

CREATE FUNCTION postern.rows_under_policies(template anyelement, items jsonb) RETURNS SETOF bigint
    LANGUAGE plpgsql STABLE ROWS 10
    AS $_$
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
$_$;

CREATE FUNCTION postern.runners_of_cron(owner text, cron text) RETURNS SETOF text
    LANGUAGE sql STABLE
    AS $$
    SELECT s.id
    FROM postern.crons c, postern.spaces s,
         LATERAL (SELECT c.handler IS NULL AND cron <> '__pbAutoBackup__'
                         AND EXISTS (SELECT FROM postern.pools WHERE project_id = owner)) AS shared(is_shared)
    WHERE (c.space_id, c.id) = (owner, cron) AND (s.id = owner OR s.project_id = owner)
      AND CASE WHEN is_shared
               THEN s.id <> owner AND s.source IS NULL
                    AND NOT EXISTS (SELECT FROM postern.crons WHERE space_id = s.id AND id = cron)
               ELSE s.id = owner END
$$;

CREATE FUNCTION postern.schema_of(space text) RETURNS name
    LANGUAGE sql IMMUTABLE
    RETURN (('postern_'::text || lower((space COLLATE "C"))))::name;

CREATE FUNCTION postern.server_run() RETURNS text
    LANGUAGE plpgsql
    AS $$
DECLARE
    marker text;
BEGIN
    IF current_setting('transaction_read_only')::bool THEN
        RETURN NULL;
    END IF;
    SELECT id INTO marker FROM postern.recovery_marker;
    IF NOT FOUND THEN
        INSERT INTO postern.recovery_marker DEFAULT VALUES
        ON CONFLICT (only_row) DO UPDATE SET only_row = true RETURNING id INTO marker;
    END IF;
    RETURN pg_postmaster_start_time() || ' ' || marker;
END
$$;

CREATE FUNCTION postern.settle_watch(watched_schema text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET lock_timeout TO '5s'
    AS $$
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
               t.tgargs, t.tgenabled, t.oid IS NOT NULL AS is_watched,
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
        CONTINUE WHEN CASE WHEN is_wanted THEN found_table.tgargs = found_table.wanted_args AND found_table.tgenabled <> 'O'
                           ELSE NOT found_table.is_watched END;
        -- Others may add a trigger, but only an owner can take it away again.
        IF NOT pg_has_role(found_table.relowner, 'USAGE') THEN
            RAISE insufficient_privilege
                USING MESSAGE = format('Postern''s role does not own the table "%s"', found_table.relname);
        END IF;
        IF is_wanted THEN
            EXECUTE format('CREATE OR REPLACE TRIGGER postern_feed_truncate AFTER TRUNCATE ON %s '
                           'EXECUTE FUNCTION postern.note_change(%s)', found_table.name, found_table.root);
            EXECUTE format('ALTER TABLE %s ENABLE ALWAYS TRIGGER postern_feed_truncate', found_table.name);
        ELSE
            EXECUTE format('DROP TRIGGER postern_feed_truncate ON %s', found_table.name);
        END IF;
        -- A partition inherits the trigger for rows.
        CONTINUE WHEN found_table.relispartition;
        IF is_wanted THEN
            EXECUTE format('CREATE OR REPLACE TRIGGER postern_feed AFTER INSERT OR UPDATE OR DELETE ON %s '
                           'FOR EACH ROW EXECUTE FUNCTION postern.note_change(%s)', found_table.name, found_table.root);
            EXECUTE format('ALTER TABLE %s ENABLE ALWAYS TRIGGER postern_feed', found_table.name);
        ELSE
            EXECUTE format('DROP TRIGGER IF EXISTS postern_feed ON %s', found_table.name);
        END IF;
    END LOOP;
END
$$;

CREATE FUNCTION postern.settle_webhooks(of_schema text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET lock_timeout TO '5s'
    AS $$
DECLARE
    found_table record;
BEGIN
    PERFORM pg_advisory_xact_lock(hashtextextended('postern watch ' || of_schema, 0));
    FOR found_table IN
        WITH wanted AS (
            SELECT coalesce(managed.definition ->> 'name', t.table_key) AS name,
                   ARRAY[t.is_managed::text, of_schema, t.table_key] || array_agg(DISTINCT t.tenant_column) AS args
            FROM postern.webhook_tables t
            JOIN postern.webhooks w ON w.id = t.webhook_id AND w.enabled
            LEFT JOIN postern.collections managed
                   ON t.is_managed AND (managed.space_id, managed.id) = (postern.owner_of(of_schema), t.table_key)
            WHERE t.schema_name = of_schema AND t.tenant_column IS NOT NULL
            GROUP BY 1, t.is_managed, t.table_key
        )
        SELECT c.oid::regclass AS name, args.listed
        FROM pg_namespace n
        -- Goes through pg_depend, because pg_class has no index that starts with the schema.
        JOIN pg_depend d ON (d.refclassid, d.refobjid, d.classid) = (n.tableoid, n.oid, 'pg_class'::regclass)
        JOIN pg_class c ON c.oid = d.objid AND c.relkind IN ('r', 'p') AND NOT c.relispartition
        LEFT JOIN pg_trigger present ON present.tgrelid = c.oid AND present.tgname = 'postern_webhook'
        LEFT JOIN wanted ON wanted.name = c.relname::text,
        LATERAL (
            SELECT string_agg(quote_literal(arg), ', ') AS listed,
                   string_agg(textsend(arg) || '\x00'::bytea, '') AS stored
            FROM unnest(wanted.args) AS arg
        ) AS args
        WHERE n.nspname = of_schema::name AND present.tgargs IS DISTINCT FROM args.stored
          AND (args.stored IS NOT NULL OR NOT EXISTS (
              SELECT FROM postern.pools WHERE project_id = postern.owner_of(of_schema)))
        ORDER BY c.oid
    LOOP
        IF found_table.listed IS NOT NULL THEN
            EXECUTE format('CREATE OR REPLACE TRIGGER postern_webhook AFTER INSERT OR UPDATE OR DELETE ON %s '
                           'FOR EACH ROW EXECUTE FUNCTION postern.note_webhook_event(%s)',
                           found_table.name, found_table.listed);
            EXECUTE format('ALTER TABLE %s ENABLE ALWAYS TRIGGER postern_webhook', found_table.name);
            CONTINUE;
        END IF;
        BEGIN
            SET LOCAL lock_timeout = '250ms';
            EXECUTE format('DROP TRIGGER postern_webhook ON %s', found_table.name);
            SET LOCAL lock_timeout = '5s';
        EXCEPTION WHEN lock_not_available THEN
            NULL;
        END;
    END LOOP;
END
$$;

CREATE FUNCTION postern.shape_to_json(value anyelement) RETURNS json
    LANGUAGE plpgsql STABLE STRICT
    AS $$
DECLARE
    spelled text := value::text;
BEGIN
    -- The text of a geometry is its EWKB in hexadecimal, which begins with its type. PostGIS would
    -- drop a measure (the flag 40) without a word, and turn a TIN (10) or a triangle (11) into
    -- polygons.
    IF (CASE WHEN spelled LIKE '{%' THEN spelled ELSE left(spelled, 10) END)
        ~ '(^|[{:])01(..0000[46CE]0|1[01]0000)'
    THEN
        RETURN to_json(spelled);
    END IF;
    RETURN to_json(value);
EXCEPTION WHEN internal_error OR feature_not_supported THEN
    -- A curve, a polyhedral surface, or a collection inside a collection.
    RETURN to_json(value::text);
END
$$;

CREATE FUNCTION postern.share_value(shared jsonb, OUT copy_id bigint) RETURNS bigint
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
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

CREATE FUNCTION postern.spaces_of(owner text) RETURNS SETOF text
    LANGUAGE sql STABLE
    AS $$
    SELECT id FROM postern.spaces WHERE id = owner OR project_id = owner
$$;

CREATE FUNCTION postern.stop_reply(bytes bigint, most bigint) RETURNS bytea
    LANGUAGE plpgsql COST 1
    AS $$
BEGIN
    IF bytes <= most THEN
        RAISE USING ERRCODE = 'PGROW', DETAIL = bytes::text,
            MESSAGE = 'the reply needs more memory than the node has reserved so far';
    END IF;
    RAISE USING ERRCODE = '54000', MESSAGE = format(
        'the reply would be larger than 64 MiB%s: ask for fewer rows or fields',
        CASE WHEN most < 64 << 20 THEN ', of which the lists of a row each get an equal part' END);
END
$$;

CREATE FUNCTION postern.stored(space text, managed_schema text, OUT stored_rows bigint, OUT stored_bytes bigint) RETURNS record
    LANGUAGE plpgsql
    SET lock_timeout TO '200ms'
    AS $$
DECLARE
    counted_up_to constant bigint := 16 << 20;
    managed record;
    table_rows bigint;
    table_bytes bigint;
BEGIN
    stored_rows := 0;
    stored_bytes :=
        (SELECT coalesce(sum(size), 0) FROM postern.files WHERE space_id = space AND due IS NULL)
        + (SELECT coalesce(sum(pg_column_size(snapshot)), 0) FROM postern.history WHERE space_id = space);
    -- Through pg_depend, as pg_class has no index by schema.
    FOR managed IN
        SELECT c.oid, c.relname, c.relpages, greatest(c.reltuples, 0)::bigint AS reltuples
        FROM pg_catalog.pg_depend d JOIN pg_catalog.pg_class c ON c.oid = d.objid
        WHERE d.refclassid = 'pg_catalog.pg_namespace'::regclass
          AND d.refobjid = to_regnamespace(quote_ident(managed_schema))
          AND d.classid = 'pg_catalog.pg_class'::regclass AND c.relkind = 'r'
    LOOP
        table_rows := coalesce(nullif(pg_stat_get_live_tuples(managed.oid), 0), managed.reltuples);
        table_bytes := managed.relpages * current_setting('block_size')::bigint;
        BEGIN
            table_bytes := coalesce(pg_total_relation_size(managed.oid), 0);
            IF pg_relation_size(managed.oid) <= counted_up_to THEN
                EXECUTE format('SELECT count(*) FROM %I.%I', managed_schema, managed.relname)
                INTO table_rows;
            END IF;
        EXCEPTION WHEN lock_not_available OR undefined_table THEN
            -- The table is being altered, and the estimates have to do.
        END;
        stored_rows := stored_rows + table_rows;
        stored_bytes := stored_bytes + table_bytes;
    END LOOP;
END
$$;

CREATE FUNCTION postern.stored_in_pool(space text, managed_schema text, OUT stored_rows bigint, OUT stored_bytes bigint) RETURNS record
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET lock_timeout TO '200ms'
    AS $_$
DECLARE
    row_overhead constant integer := 160;
    pooled record;
    table_rows bigint;
    table_bytes bigint;
BEGIN
    SELECT own.stored_rows, own.stored_bytes INTO stored_rows, stored_bytes
    FROM postern.stored(space, '') AS own;
    FOR pooled IN
        SELECT t.name, string_agg(format('coalesce(pg_column_size(%I), 0)::int8', a.attname), ' + ') AS size,
               CASE WHEN bool_or(a.attname = '_space') THEN 'WHERE _space = $1' END AS own
        FROM postern.tables_to_fence(managed_schema) t
        JOIN pg_attribute a ON a.attrelid = t.name AND a.attnum > 0 AND NOT a.attisdropped
        GROUP BY t.name HAVING bool_or(a.attname = '_space') OR space = postern.owner_of(managed_schema)
    LOOP
        EXECUTE format('SELECT count(*), coalesce(sum(%s), 0) FROM %s %s', pooled.size, pooled.name, pooled.own)
        INTO table_rows, table_bytes USING space;
        stored_rows := stored_rows + table_rows;
        stored_bytes := stored_bytes + table_bytes + table_rows * row_overhead;
    END LOOP;
END
$_$;

CREATE FUNCTION postern.tables_to_fence(of_schema text) RETURNS TABLE(name regclass, has_trigger boolean)
    LANGUAGE sql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
    SELECT c.oid::regclass, EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname = 'postern_fence')
    FROM pg_namespace n
    -- Goes through pg_depend, because pg_class has no index that starts with the schema.
    JOIN pg_depend d ON (d.refclassid, d.refobjid, d.classid) = (n.tableoid, n.oid, 'pg_class'::regclass)
    JOIN pg_class c ON c.oid = d.objid AND c.relkind = 'r'
    WHERE n.nspname = of_schema::name
    ORDER BY c.oid
$$;

CREATE FUNCTION postern.this_month() RETURNS date
    LANGUAGE sql STABLE
    RETURN (date_trunc('month'::text, (now() AT TIME ZONE 'UTC'::text)))::date;

CREATE FUNCTION postern.touched_between(since pg_snapshot, until pg_snapshot) RETURNS TABLE(xid xid8, schema_name text, table_name text, space text, has_rows boolean)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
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

CREATE FUNCTION postern.track_files() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
    space text := TG_ARGV[0];
    collection constant text := TG_ARGV[1];
    -- A column is one name or an array of them, and a lax path reads both alike.
    names constant jsonpath := '$[*] ? (@ like_regex ".")';
    had jsonb := '[]';
    has jsonb := '[]';
    held jsonb;
    fields text[] := '{}';
    gained record;
BEGIN
    IF TG_OP = 'TRUNCATE' THEN
        UPDATE postern.files SET due = now()
        WHERE space_id IN (SELECT * FROM postern.spaces_of(postern.owner_of(TG_TABLE_SCHEMA)))
          AND collection_id = collection AND due IS NULL;
        RETURN NULL;
    END IF;

    IF space = '' THEN
        space := coalesce(NEW._space, OLD._space);
    END IF;
    FOR i IN 2 .. TG_NARGS - 1 BY 2 LOOP
        -- Only this column is converted: the rest of the row may be large.
        EXECUTE format('SELECT jsonb_build_array(($1).%1$I, ($2).%1$I)', TG_ARGV[i + 1])
        INTO held USING OLD, NEW;
        CONTINUE WHEN held -> 0 = held -> 1;
        had := had || jsonb_path_query_array(held -> 0, names);
        has := has || jsonb_path_query_array(held -> 1, names);
        fields := fields
            || array_fill(TG_ARGV[i], ARRAY[jsonb_array_length(has) - cardinality(fields)]);
    END LOOP;

    -- Letting go of all before claiming any lets a file move from one field to another.
    UPDATE postern.files SET due = now()
    WHERE space_id = space AND due IS NULL
        AND name = ANY (ARRAY(SELECT jsonb_array_elements_text(had)));

    FOR gained IN
        SELECT value, fields[ordinality] AS field FROM jsonb_array_elements_text(has) WITH ORDINALITY
    LOOP
        UPDATE postern.files SET due = NULL, collection_id = collection, field_id = gained.field
        WHERE space_id = space AND name = gained.value AND due IS NOT NULL AND sweeps = 0;
        IF NOT FOUND THEN
            RAISE check_violation USING
                MESSAGE = 'a file field can hold only files that were uploaded to it',
                CONSTRAINT = 'uploaded_file', SCHEMA = TG_TABLE_SCHEMA, TABLE = TG_TABLE_NAME;
        END IF;
    END LOOP;
    RETURN NULL;
END
$_$;

CREATE FUNCTION postern.with_fields_changed(whole jsonb, old_names text[], new_names text[], shapes text[]) RETURNS jsonb
    LANGUAGE sql IMMUTABLE STRICT
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
    SELECT (whole - old_names) || coalesce(jsonb_object_agg(new_name, CASE
               WHEN shape = 'one' THEN value -> 0
               WHEN shape = 'list' AND value IN ('null', '""') THEN '[]'
               WHEN shape = 'list' THEN jsonb_build_array(value)
               ELSE value END), '{}')
    FROM unnest(old_names, new_names, shapes) AS field(old_name, new_name, shape)
    JOIN jsonb_each(whole) ON key = old_name
    WHERE new_name IS NOT NULL
$$;

CREATE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."fk.pbc_3395098727.relation883788805"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_variable
DECLARE
  added text[] := ARRAY(SELECT unnest(NEW."readers") EXCEPT SELECT unnest(OLD."readers"));
  existing bigint;
BEGIN
  PERFORM FROM "postern_01mbbqhtpspc5fvv3dtycm16cv"."users" AS t WHERE  t.id = ANY (added) FOR KEY SHARE;
  GET DIAGNOSTICS existing = ROW_COUNT;
  IF existing < cardinality(added) THEN RAISE foreign_key_violation USING MESSAGE = 'the relation notes.readers points at a record that does not exist', SCHEMA = TG_TABLE_SCHEMA, TABLE = 'notes', COLUMN = 'readers', CONSTRAINT = 'fk.pbc_3395098727.relation883788805'; END IF;
  RETURN NULL;
END
$$;

CREATE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."pin.pbc_3395098727.relation883788805"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF EXISTS (SELECT FROM "postern_01mbbqhtpspc5fvv3dtycm16cv"."notes" AS s WHERE  s."readers" @> ARRAY[OLD.id]) THEN RAISE foreign_key_violation USING MESSAGE = 'the relation notes.readers still points at this record', SCHEMA = TG_TABLE_SCHEMA, TABLE = 'notes', COLUMN = 'readers', CONSTRAINT = 'fk.pbc_3395098727.relation883788805'; END IF;
  RETURN NULL;
END
$$;

CREATE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."stamp.pbc_2281828961._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  NEW."updated" := date_trunc('milliseconds', statement_timestamp(), 'UTC');
  RETURN NEW;
END
$$;

CREATE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."stamp.pbc_3142635823._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF OLD.password LIKE '$2%' AND NEW.password LIKE '$argon2%'
    AND OLD."tokenKey" = NEW."tokenKey" THEN RETURN NEW; END IF;
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  NEW."updated" := date_trunc('milliseconds', statement_timestamp(), 'UTC');
  RETURN NEW;
END
$_$;

CREATE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."stamp.pbc_3395098727._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  NEW."changed" := date_trunc('milliseconds', statement_timestamp(), 'UTC');
  RETURN NEW;
END
$$;

CREATE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."stamp.pbc_711030668._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  RETURN NEW;
END
$$;

CREATE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."stamp.users0000000000._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF OLD.password LIKE '$2%' AND NEW.password LIKE '$argon2%'
    AND OLD."tokenKey" = NEW."tokenKey" THEN RETURN NEW; END IF;
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  RETURN NEW;
END
$_$;

CREATE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."unlink.pbc_3395098727.relation883788805"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_variable
DECLARE
  d record;
  gone text[];
BEGIN
  FOR d IN SELECT array_agg(id) AS ids  FROM deleted  LOOP
    gone := d.ids;
    PERFORM FROM "postern_01mbbqhtpspc5fvv3dtycm16cv"."notes" AS s WHERE  s."readers" && gone ORDER BY s.id FOR NO KEY UPDATE;
    CONTINUE WHEN NOT FOUND;
    
    BEGIN
      UPDATE "postern_01mbbqhtpspc5fvv3dtycm16cv"."notes" AS s SET "readers" = ARRAY(
      SELECT u.item FROM unnest(s."readers") WITH ORDINALITY AS u (item, place)
      WHERE u.item <> ALL (gone) ORDER BY u.place
    ) WHERE  s."readers" && gone;
    EXCEPTION WHEN foreign_key_violation THEN
      SET CONSTRAINTS ALL DEFERRED;
      UPDATE "postern_01mbbqhtpspc5fvv3dtycm16cv"."notes" AS s SET "readers" = ARRAY(
      SELECT u.item FROM unnest(s."readers") WITH ORDINALITY AS u (item, place)
      WHERE u.item <> ALL (gone) ORDER BY u.place
    ) WHERE  s."readers" && gone;
    END;
  END LOOP;
  RETURN NULL;
END
$$;

CREATE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."unlink.users0000000000._externalAuths"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  DELETE FROM "postern_01mbbqhtpspc5fvv3dtycm16cv"."_externalAuths" WHERE "collectionRef" = 'users0000000000' AND ("recordRef") IN (SELECT id FROM deleted);
  RETURN NULL;
END
$$;

CREATE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."stamp.pbc_1736455494._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF OLD.password LIKE '$2%' AND NEW.password LIKE '$argon2%'
    AND OLD."tokenKey" = NEW."tokenKey" THEN RETURN NEW; END IF;
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  RETURN NEW;
END
$_$;

CREATE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."stamp.pbc_1906731931._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF NEW._space <> OLD._space THEN
    RAISE check_violation USING MESSAGE = 'a row cannot move to another space';
  END IF;
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  NEW."updated" := date_trunc('milliseconds', statement_timestamp(), 'UTC');
  RETURN NEW;
END
$$;

CREATE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."stamp.pbc_2281828961._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF NEW._space <> OLD._space THEN
    RAISE check_violation USING MESSAGE = 'a row cannot move to another space';
  END IF;
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  NEW."updated" := date_trunc('milliseconds', statement_timestamp(), 'UTC');
  RETURN NEW;
END
$$;

CREATE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."stamp.pbc_3142635823._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF NEW._space <> OLD._space THEN
    RAISE check_violation USING MESSAGE = 'a row cannot move to another space';
  END IF;
  IF OLD.password LIKE '$2%' AND NEW.password LIKE '$argon2%'
    AND OLD."tokenKey" = NEW."tokenKey" THEN RETURN NEW; END IF;
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  NEW."updated" := date_trunc('milliseconds', statement_timestamp(), 'UTC');
  RETURN NEW;
END
$_$;

CREATE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."stamp.pbc_612317808._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF NEW._space <> OLD._space THEN
    RAISE check_violation USING MESSAGE = 'a row cannot move to another space';
  END IF;
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  RETURN NEW;
END
$$;

CREATE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."unlink.pbc_1736455494._externalAuths"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  DELETE FROM "postern_01mbbqhwwb03d3mgtda8xr55tp"."_externalAuths" WHERE "collectionRef" = 'pbc_1736455494' AND _space = '01MBBQHWWB03D3MGTDA8XR55TP' AND ("recordRef") IN (SELECT id FROM deleted);
  RETURN NULL;
END
$$;

CREATE TABLE shop.orders (
    id integer NOT NULL,
    customer text,
    total numeric,
    margin numeric
);

CREATE FUNCTION shop.turnover() RETURNS numeric
    LANGUAGE sql STABLE
    RETURN (SELECT sum(orders.total) AS sum FROM shop.orders);

CREATE TABLE desk.tickets (
    id integer NOT NULL,
    owner text
);

CREATE TABLE postern.attached_tables (
    space_id text NOT NULL,
    schema_name text NOT NULL,
    table_name text NOT NULL,
    since timestamp with time zone DEFAULT clock_timestamp(),
    rules jsonb DEFAULT '{}'::jsonb NOT NULL
);

CREATE TABLE postern.audit (
    id bigint NOT NULL,
    at timestamp with time zone DEFAULT now() NOT NULL,
    org_id text,
    org text,
    project_id text,
    project text,
    key_id text,
    key_name text,
    key_scope_id text,
    address inet NOT NULL,
    method text NOT NULL,
    path text NOT NULL,
    fields text[] DEFAULT '{}'::text[] NOT NULL,
    status smallint
);

ALTER TABLE postern.audit ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern.audit_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern.backups (
    space_id text NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    file text NOT NULL,
    is_scheduled boolean NOT NULL,
    is_trusted boolean NOT NULL
);

CREATE TABLE postern.buckets (
    space_id text NOT NULL,
    location text NOT NULL,
    document json NOT NULL,
    secret text NOT NULL
);

CREATE TABLE postern.changes (
    seq bigint NOT NULL,
    xid xid8 DEFAULT pg_current_xact_id() NOT NULL,
    schema_name text NOT NULL,
    table_name text,
    operation text NOT NULL,
    record jsonb,
    row_text text,
    omits_rows boolean,
    bytes integer,
    value_ids jsonb
);

ALTER TABLE postern.changes ALTER COLUMN seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern.changes_seq_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern.collections (
    space_id text NOT NULL,
    id text NOT NULL,
    "position" bigint NOT NULL,
    named timestamp with time zone DEFAULT now() NOT NULL,
    definition json NOT NULL,
    secrets jsonb NOT NULL,
    guarantees jsonb NOT NULL
);

ALTER TABLE postern.collections ALTER COLUMN "position" ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern.collections_position_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern.detached_schemas (
    space_id text NOT NULL,
    schema_name text NOT NULL,
    attachment jsonb NOT NULL
);

CREATE TABLE postern.domains (
    name text NOT NULL COLLATE pg_catalog."C",
    space_id text NOT NULL
);

CREATE TABLE postern.encryption_check (
    only_row boolean DEFAULT true NOT NULL,
    sealed text NOT NULL,
    CONSTRAINT encryption_check_only_row_check CHECK (only_row)
);

CREATE TABLE postern.erasures (
    space_id text NOT NULL,
    project_id text NOT NULL,
    finished timestamp with time zone
);

CREATE TABLE postern.fences (
    space_id text NOT NULL
);

CREATE TABLE postern.file_storage (
    only_row boolean DEFAULT true NOT NULL,
    mark text NOT NULL,
    CONSTRAINT file_storage_only_row_check CHECK (only_row)
);

CREATE TABLE postern.files (
    space_id text NOT NULL,
    name text NOT NULL,
    bucket text,
    size bigint NOT NULL,
    media_type text NOT NULL,
    uploaded timestamp with time zone DEFAULT now() NOT NULL,
    collection_id text,
    field_id text,
    due timestamp with time zone,
    sweeps integer DEFAULT 0 NOT NULL
);

CREATE TABLE postern.first_factors (
    space_id text NOT NULL,
    id bytea NOT NULL,
    method text NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE postern.function_rules (
    space_id text NOT NULL,
    schema_name text NOT NULL,
    function_name text NOT NULL,
    rule text
);

CREATE TABLE postern.history (
    id bigint NOT NULL,
    space_id text NOT NULL,
    collection_id text NOT NULL,
    record_id text NOT NULL COLLATE pg_catalog."C",
    born timestamp with time zone NOT NULL,
    updated timestamp with time zone NOT NULL,
    op text NOT NULL,
    snapshot jsonb NOT NULL,
    actor_type text,
    actor_id text,
    at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    CONSTRAINT history_op_check CHECK ((op = ANY (ARRAY['create'::text, 'update'::text, 'delete'::text])))
);

ALTER TABLE postern.history ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern.history_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern.hooks (
    space_id text NOT NULL,
    version text NOT NULL,
    is_current boolean DEFAULT true NOT NULL,
    files json NOT NULL,
    env json NOT NULL,
    registry json
);

CREATE TABLE postern.identity (
    only_row boolean DEFAULT true NOT NULL,
    id text DEFAULT gen_random_uuid() NOT NULL,
    owner text,
    CONSTRAINT identity_only_row_check CHECK (only_row)
);

CREATE TABLE postern.jobs (
    id bigint NOT NULL,
    space_id text,
    payload text NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    due timestamp with time zone DEFAULT now() NOT NULL,
    kind text DEFAULT 'mail'::text NOT NULL,
    CONSTRAINT mail_has_a_space CHECK (((kind <> 'mail'::text) OR (space_id IS NOT NULL)))
);

ALTER TABLE postern.jobs ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern.jobs_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern.kept_limits (
    org_id text NOT NULL,
    project text NOT NULL COLLATE pg_catalog."C",
    space text NOT NULL COLLATE pg_catalog."C",
    limits jsonb NOT NULL
);

CREATE TABLE postern.keys (
    id text NOT NULL COLLATE pg_catalog."C",
    org_id text NOT NULL,
    project_id text,
    name text NOT NULL,
    digest bytea NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE postern.known_places (
    space_id text NOT NULL,
    id bytea NOT NULL,
    places bytea[] NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE postern.large_values (
    id bigint NOT NULL,
    digest bytea NOT NULL,
    xid xid8 DEFAULT pg_current_xact_id() NOT NULL,
    value jsonb NOT NULL
);

ALTER TABLE postern.large_values ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern.large_values_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern.log_counters (
    space_id text NOT NULL,
    written bigint NOT NULL
);

CREATE TABLE postern.logs (
    space_id text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    created timestamp with time zone NOT NULL,
    hour timestamp with time zone GENERATED ALWAYS AS (date_bin('01:00:00'::interval, created, '1970-01-01 00:00:00+00'::timestamp with time zone)) STORED NOT NULL,
    level integer NOT NULL,
    message text NOT NULL,
    data jsonb NOT NULL
);

CREATE TABLE postern.migrations (
    version integer NOT NULL,
    file text NOT NULL,
    applied timestamp with time zone DEFAULT now() NOT NULL
);

CREATE TABLE postern.moves (
    space_id text NOT NULL,
    from_source text NOT NULL,
    to_source text NOT NULL,
    settle_after timestamp with time zone NOT NULL
);

CREATE TABLE postern.nodes (
    id text NOT NULL,
    heartbeat bigint DEFAULT 0 NOT NULL,
    claims_alone boolean DEFAULT false NOT NULL
);

CREATE TABLE postern.one_time_codes (
    space_id text NOT NULL,
    id bytea NOT NULL,
    recipient bytea NOT NULL,
    record_id text NOT NULL,
    code bytea NOT NULL,
    tries integer DEFAULT 0 NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE postern.orgs (
    id text NOT NULL,
    slug text NOT NULL COLLATE pg_catalog."C",
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    terms jsonb DEFAULT '{}'::jsonb NOT NULL
);

CREATE VIEW postern.outbox AS
 SELECT jobs.id,
    jobs.space_id,
    jobs.payload AS letter,
    jobs.attempts,
    jobs.due
   FROM postern.jobs
  WHERE (jobs.kind = 'mail'::text);

CREATE TABLE postern.pending_bypasses (
    space_id text NOT NULL,
    schemas text[] NOT NULL
);

CREATE TABLE postern.pools (
    project_id text NOT NULL,
    version bigint DEFAULT 0 NOT NULL,
    sources text[] DEFAULT '{}'::text[] NOT NULL,
    is_pinned boolean DEFAULT false NOT NULL,
    space_create_rule text
);

CREATE TABLE postern.posted_names (
    space_id text NOT NULL,
    id bytea NOT NULL,
    name text NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE postern.projects (
    id text NOT NULL,
    org_id text NOT NULL,
    slug text NOT NULL COLLATE pg_catalog."C",
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    terms jsonb DEFAULT '{}'::jsonb NOT NULL
);

CREATE UNLOGGED TABLE postern.recovery_marker (
    only_row boolean DEFAULT true NOT NULL,
    id text DEFAULT gen_random_uuid() NOT NULL,
    CONSTRAINT recovery_marker_only_row_check CHECK (only_row)
);

CREATE VIEW postern.relay AS
 SELECT NULL::text AS node,
    NULL::text AS sealed
  WHERE false;

CREATE UNLOGGED TABLE postern.row_leases (
    schema_name name NOT NULL,
    expires timestamp with time zone NOT NULL
);

CREATE TABLE postern.schedules (
    name text NOT NULL,
    due timestamp with time zone DEFAULT now() NOT NULL,
    leased_until timestamp with time zone,
    runs bigint DEFAULT 0 NOT NULL
);

CREATE TABLE postern.settings (
    space_id text NOT NULL,
    document json NOT NULL,
    smtp_password text NOT NULL,
    s3_secret text NOT NULL,
    rate_limits text,
    backups_s3_secret text
);

CREATE TABLE postern.sources (
    name text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL,
    sealed_url text NOT NULL,
    location text NOT NULL,
    connections integer NOT NULL,
    idle_seconds integer NOT NULL,
    revision bigint NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    registered_in text DEFAULT postern.incarnation() NOT NULL
);

ALTER TABLE postern.sources ALTER COLUMN revision ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern.sources_revision_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern.spaces (
    id text NOT NULL,
    project_id text NOT NULL,
    slug text NOT NULL COLLATE pg_catalog."C",
    source text COLLATE pg_catalog."C",
    options jsonb NOT NULL,
    sealed_jwt_secret text NOT NULL,
    server_key_digest bytea NOT NULL,
    revision bigint DEFAULT 1 NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    old_jwt_secret text,
    old_jwt_secret_until timestamp with time zone,
    old_server_key bytea,
    old_server_key_until timestamp with time zone
);

CREATE TABLE postern.throttles (
    space_id text NOT NULL,
    id bytea NOT NULL,
    count integer NOT NULL,
    expires_at timestamp with time zone NOT NULL
);

CREATE TABLE postern.unproved_accounts (
    space_id text NOT NULL,
    collection_id text NOT NULL,
    record_id text NOT NULL
);

CREATE TABLE postern.usage (
    org_id text NOT NULL,
    project text NOT NULL COLLATE pg_catalog."C",
    space text NOT NULL COLLATE pg_catalog."C",
    month date NOT NULL,
    requests bigint NOT NULL,
    errors bigint NOT NULL,
    refused bigint NOT NULL,
    rows_read bigint NOT NULL,
    rows_written bigint NOT NULL,
    bytes_sent bigint NOT NULL
)
WITH (fillfactor='50');

CREATE TABLE postern.webhook_deliveries (
    webhook_id text NOT NULL COLLATE pg_catalog."C",
    id text DEFAULT ('msg_'::text || replace((gen_random_uuid())::text, '-'::text, ''::text)) NOT NULL COLLATE pg_catalog."C",
    type text NOT NULL,
    created timestamp with time zone NOT NULL,
    payload json,
    bytes integer NOT NULL,
    status text NOT NULL,
    due timestamp with time zone,
    queued timestamp with time zone DEFAULT now() NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    attempted timestamp with time zone,
    response integer,
    error text,
    CONSTRAINT webhook_deliveries_check CHECK (((due IS NOT NULL) = (status = 'pending'::text))),
    CONSTRAINT webhook_deliveries_status_check CHECK ((status = ANY (ARRAY['pending'::text, 'delivered'::text, 'failed'::text])))
);

CREATE TABLE postern.webhook_events (
    webhook_id text NOT NULL COLLATE pg_catalog."C",
    id bigint NOT NULL,
    schema_name text NOT NULL,
    table_key text NOT NULL,
    event text NOT NULL,
    created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    record jsonb,
    previous jsonb,
    bytes integer NOT NULL
);

ALTER TABLE postern.webhook_events ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern.webhook_events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern.webhook_tables (
    webhook_id text NOT NULL COLLATE pg_catalog."C",
    "position" integer NOT NULL,
    schema_name text NOT NULL,
    is_managed boolean NOT NULL,
    table_key text NOT NULL,
    tenant_column text,
    tenant_value text
);

CREATE TABLE postern.webhooks (
    id text NOT NULL COLLATE pg_catalog."C",
    space_id text NOT NULL,
    url text NOT NULL,
    events text[] NOT NULL,
    filter text NOT NULL,
    enabled boolean NOT NULL,
    disabled_reason text,
    sealed_secret text NOT NULL,
    old_secret text,
    old_secret_until timestamp with time zone,
    created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);

CREATE TABLE postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" (
    id text NOT NULL COLLATE pg_catalog."C",
    "collectionRef" text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "recordRef" text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    provider text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "providerId" text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    created timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    updated timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    _seq bigint NOT NULL,
    _created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    _updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);

CREATE TABLE postern_01mbbqhtpspc5fvv3dtycm16cv._superusers (
    id text NOT NULL COLLATE pg_catalog."C",
    password text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "tokenKey" text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    email text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "emailVisibility" boolean DEFAULT false NOT NULL,
    verified boolean DEFAULT false NOT NULL,
    created timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    updated timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    _seq bigint NOT NULL,
    _created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    _updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);

CREATE TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.invoices (
    id text NOT NULL COLLATE pg_catalog."C",
    amount numeric(23,3) DEFAULT (0)::numeric NOT NULL,
    status text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    author text COLLATE pg_catalog."C",
    editor text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    stamp text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    _seq bigint NOT NULL,
    _created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    _updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);

CREATE TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.notes (
    id text NOT NULL COLLATE pg_catalog."C",
    title text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    body text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    owner text COLLATE pg_catalog."C",
    readers text[] DEFAULT '{}'::text[] NOT NULL COLLATE pg_catalog."C",
    tags text[] DEFAULT '{}'::text[] NOT NULL COLLATE pg_catalog."C",
    attachment text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    stars double precision DEFAULT (0)::double precision NOT NULL,
    done boolean DEFAULT false NOT NULL,
    due timestamp with time zone,
    link text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    contact text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    extra jsonb,
    place jsonb DEFAULT '{"lat": 0, "lon": 0}'::jsonb NOT NULL,
    remark text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    embedding real[],
    changed timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    _seq bigint NOT NULL,
    _created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    _updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mbbqhtpspc5fvv3dtycm16cv."seq.pbc_2281828961._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv._superusers ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mbbqhtpspc5fvv3dtycm16cv."seq.pbc_3142635823._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.notes ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mbbqhtpspc5fvv3dtycm16cv."seq.pbc_3395098727._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.invoices ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mbbqhtpspc5fvv3dtycm16cv."seq.pbc_711030668._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.users (
    id text NOT NULL COLLATE pg_catalog."C",
    name text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    password text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "tokenKey" text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    email text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "emailVisibility" boolean DEFAULT false NOT NULL,
    verified boolean DEFAULT false NOT NULL,
    _seq bigint NOT NULL,
    _created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    _updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.users ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mbbqhtpspc5fvv3dtycm16cv."seq.users0000000000._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE VIEW postern_01mbbqhtpspc5fvv3dtycm16cv.totals AS
 SELECT (COALESCE(t2.c1, ''::text) COLLATE "C") AS id,
    COALESCE((t2.c2)::double precision, (0)::double precision) AS notes,
    row_number() OVER () AS _seq
   FROM ( SELECT t1.owner,
            count(*) AS count
           FROM postern_01mbbqhtpspc5fvv3dtycm16cv.notes t1
          GROUP BY t1.owner
          ORDER BY t1.owner NULLS FIRST) t2(c1, c2);

CREATE TABLE postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" (
    _space text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    "collectionRef" text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "recordRef" text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    provider text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "providerId" text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    created timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    updated timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    _seq bigint NOT NULL,
    _created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    _updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
ALTER TABLE ONLY postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" ALTER COLUMN _space SET (n_distinct=1000);

CREATE TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._members (
    _space text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    account text COLLATE pg_catalog."C",
    roles text[] DEFAULT '{}'::text[] NOT NULL COLLATE pg_catalog."C",
    created timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    updated timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    _seq bigint NOT NULL,
    _created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    _updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
ALTER TABLE ONLY postern_01mbbqhwwb03d3mgtda8xr55tp._members ALTER COLUMN _space SET (n_distinct=1000);

CREATE TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._superusers (
    _space text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    password text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "tokenKey" text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    email text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "emailVisibility" boolean DEFAULT false NOT NULL,
    verified boolean DEFAULT false NOT NULL,
    created timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    updated timestamp with time zone DEFAULT date_trunc('milliseconds'::text, statement_timestamp(), 'UTC'::text),
    _seq bigint NOT NULL,
    _created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    _updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
ALTER TABLE ONLY postern_01mbbqhwwb03d3mgtda8xr55tp._superusers ALTER COLUMN _space SET (n_distinct=1000);

CREATE TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.deals (
    _space text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    code text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    title text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    _seq bigint NOT NULL,
    _created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    _updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
ALTER TABLE ONLY postern_01mbbqhwwb03d3mgtda8xr55tp.deals ALTER COLUMN _space SET (n_distinct=1000);

CREATE TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.users (
    id text NOT NULL COLLATE pg_catalog."C",
    password text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "tokenKey" text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    email text DEFAULT ''::text NOT NULL COLLATE pg_catalog."C",
    "emailVisibility" boolean DEFAULT false NOT NULL,
    verified boolean DEFAULT false NOT NULL,
    _seq bigint NOT NULL,
    _created timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    _updated timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.users ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mbbqhwwb03d3mgtda8xr55tp."seq.pbc_1736455494._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._members ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mbbqhwwb03d3mgtda8xr55tp."seq.pbc_1906731931._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mbbqhwwb03d3mgtda8xr55tp."seq.pbc_2281828961._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._superusers ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mbbqhwwb03d3mgtda8xr55tp."seq.pbc_3142635823._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.deals ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mbbqhwwb03d3mgtda8xr55tp."seq.pbc_612317808._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

INSERT INTO desk.tickets VALUES (1, 'ann000000000000');
INSERT INTO desk.tickets VALUES (2, 'bob000000000000');

INSERT INTO postern.attached_tables VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'shop', 'orders', '2027-01-02 17:35:55.697056+00', '{"listRule": "customer = @request.auth.id", "fields.margin": {"readRule": null}}');
INSERT INTO postern.attached_tables VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'desk', 'tickets', '2027-01-02 17:35:57.77633+00', '{}');

INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (1, '2027-01-02 17:35:55.603258+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHTPTSX4NWVK63G197D62', 'shop', NULL, NULL, NULL, '127.0.0.1', 'PUT', '/admin/v1/spaces/acme/shop/prod', '{attach,jwtExpiry,maxRows,rateLimit,trustedNetworks}', 201);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (2, '2027-01-02 17:35:55.659947+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHTPTSX4NWVK63G197D62', 'shop', NULL, NULL, NULL, '127.0.0.1', 'PATCH', '/admin/v1/spaces/acme/shop/prod/functions/turnover', '{rule}', 200);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (3, '2027-01-02 17:35:56.338369+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHTPTSX4NWVK63G197D62', 'shop', NULL, NULL, NULL, '127.0.0.1', 'POST', '/admin/v1/spaces/acme/shop/prod/tokens', '{claims,expiresIn}', 200);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (4, '2027-01-02 17:35:56.618875+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHTPTSX4NWVK63G197D62', 'shop', NULL, NULL, NULL, '127.0.0.1', 'PUT', '/admin/v1/spaces/acme/shop/prod/hooks', '{env,files}', 200);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (5, '2027-01-02 17:35:57.571702+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHTPTSX4NWVK63G197D62', 'shop', NULL, NULL, NULL, '127.0.0.1', 'PUT', '/admin/v1/spaces/acme/shop/prod', '{domains}', 200);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (6, '2027-01-02 17:35:57.699629+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHTPTSX4NWVK63G197D62', 'shop', NULL, NULL, NULL, '127.0.0.1', 'PUT', '/admin/v1/spaces/acme/shop/prod', '{attach}', 200);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (7, '2027-01-02 17:35:57.83294+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHWWB03D3MGTDA8XR55TP', 'crm', NULL, NULL, NULL, '127.0.0.1', 'PUT', '/admin/v1/projects/acme/crm', '{layout}', 201);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (8, '2027-01-02 17:35:58.060792+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHWWB03D3MGTDA8XR55TP', 'crm', NULL, NULL, NULL, '127.0.0.1', 'PUT', '/admin/v1/projects/acme/crm', '{spaceCreateRule}', 200);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (9, '2027-01-02 17:35:58.147453+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHWWB03D3MGTDA8XR55TP', 'crm', NULL, NULL, NULL, '127.0.0.1', 'PUT', '/admin/v1/spaces/acme/crm/red', '{}', 201);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (10, '2027-01-02 17:35:58.181874+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHWWB03D3MGTDA8XR55TP', 'crm', NULL, NULL, NULL, '127.0.0.1', 'PUT', '/admin/v1/spaces/acme/crm/blue', '{}', 201);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (11, '2027-01-02 17:35:58.279166+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHTPTSX4NWVK63G197D62', 'shop', NULL, NULL, NULL, '127.0.0.1', 'GET', '/admin/v1/spaces/acme/shop/prod/export', '{}', 200);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (12, '2027-01-02 17:35:58.373128+00', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '01MBBQHWWB03D3MGTDA8XR55TP', 'crm', NULL, NULL, NULL, '127.0.0.1', 'GET', '/admin/v1/spaces/acme/crm/red/export', '{}', 200);

INSERT INTO postern.backups VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'kept.tar', 'kept_0jwsuvlspu.tar', false, true);

INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (1, '742', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (2, '742', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (3, '746', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (4, '748', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (5, '749', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (6, '750', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (7, '751', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (8, '752', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (9, '753', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'users', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (10, '754', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'users', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (11, '755', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'notes', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (12, '756', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'notes', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (13, '757', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'notes', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (14, '758', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'notes', 'DELETE', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (15, '764', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'notes', 'UPDATE', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (16, '765', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (17, '766', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'invoices', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (18, '768', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (19, '771', 'postern', 'webhook_events', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (20, '771', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'invoices', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (21, '781', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (22, '784', 'postern', 'domains', 'INSERT', NULL, NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (23, '784', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (24, '784', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (25, '786', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (26, '799', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (27, '799', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHTPSPC5FVV3DTYCM16CV"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (28, '803', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHWWB03D3MGTDA8XR55TP"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (29, '804', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHWWB03D3MGTDA8XR55TP"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (30, '808', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHWWB03D3MGTDA8XR55TP"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (31, '808', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHWWB03D3MGTDA8XR55TP"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (32, '808', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHWWB03D3MGTDA8XR55TP"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (33, '811', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHWWB03D3MGTDA8XR55TP"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (34, '811', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHWWB03D3MGTDA8XR55TP"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (35, '814', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHWWB03D3MGTDA8XR55TP"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (36, '818', 'postern_01mbbqhwwb03d3mgtda8xr55tp', 'users', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (37, '819', 'postern_01mbbqhwwb03d3mgtda8xr55tp', 'users', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (38, '821', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHX66W1JPMQ31QVQASDVS"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (39, '821', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHX66W1JPMQ31QVQASDVS"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (40, '823', 'postern_01mbbqhx66w1jpmq31qvqasdvs', 'deals', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (41, '825', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHX77QA3CPMG7QRSZM7QM"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (42, '825', 'postern', 'spaces', 'UPDATE', '{"id": "01MBBQHX77QA3CPMG7QRSZM7QM"}', NULL, NULL, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (43, '827', 'postern_01mbbqhx77qa3cpmg7qrszm7qm', 'deals', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (44, '828', 'postern_01mbbqhx66w1jpmq31qvqasdvs', '_members', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (45, '829', 'postern_01mbbqhx77qa3cpmg7qrszm7qm', '_members', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (46, '830', 'postern_01mbbqhx77qa3cpmg7qrszm7qm', '_members', 'INSERT', NULL, NULL, true, NULL, NULL);
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (50, '839', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'invoices', 'DELETE', NULL, NULL, true, NULL, NULL);

INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3142635823', 1, '2027-01-02 17:35:55.60793+00', '{"id":"pbc_3142635823","name":"_superusers","type":"auth","system":true,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"password901924565","name":"password","type":"password","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":8,"max":0,"pattern":"","cost":0},{"id":"text2504183744","name":"tokenKey","type":"text","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":30,"max":60,"pattern":"","autogeneratePattern":"[a-zA-Z0-9]{50}","primaryKey":false},{"id":"email3885137012","name":"email","type":"email","required":true,"hidden":false,"system":true,"presentable":false,"help":"","onlyDomains":[],"exceptDomains":[]},{"id":"bool1547992806","name":"emailVisibility","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""},{"id":"bool256245529","name":"verified","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""},{"id":"autodate2990389176","name":"created","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":false},{"id":"autodate3332085495","name":"updated","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":true}],"indexes":[],"created":"2027-01-02 17:35:55.646Z","updated":"2027-01-02 17:35:55.646Z","listRule":null,"viewRule":null,"createRule":null,"updateRule":null,"deleteRule":null,"history_enabled":false,"history_retention_days":0,"authRule":"","manageRule":null,"authAlert":{"enabled":true,"emailTemplate":{"subject":"A new sign-in to {APP_NAME}","body":"<p>Your account at {APP_NAME} was used from a device or network that is new to it:</p>\n<p>{ALERT_INFO}</p>\n<p>If that was not you, change your password now. That signs everyone out.</p>"}},"oauth2":{"enabled":false,"providers":[],"mappedFields":{"id":"","name":"","username":"","avatarURL":""}},"passwordAuth":{"enabled":true,"identityFields":["email"]},"mfa":{"enabled":false,"duration":600,"rule":""},"otp":{"enabled":false,"duration":180,"length":8,"emailTemplate":{"subject":"Your sign-in code for {APP_NAME}","body":"<p>Enter <strong>{OTP}</strong> to sign in to {APP_NAME}.</p>\n<p>The code works once, and not for long. Give it to nobody else.</p>"}},"authToken":{"duration":86400},"passwordResetToken":{"duration":1800},"emailChangeToken":{"duration":1800},"verificationToken":{"duration":86400},"fileToken":{"duration":180},"verificationTemplate":{"subject":"Confirm your address for {APP_NAME}","body":"<p>An account at {APP_NAME} was opened with this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-verification/{TOKEN}\">Confirm that it is yours</a></p>\n<p>If that was not you, there is nothing to do.</p>"},"resetPasswordTemplate":{"subject":"Choose a new password for {APP_NAME}","body":"<p>Someone asked for a new password for your account at {APP_NAME}.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-password-reset/{TOKEN}\">Choose a new password</a></p>\n<p>If that was not you, there is nothing to do: your password stays as it is.</p>"},"confirmEmailChangeTemplate":{"subject":"Confirm your new address for {APP_NAME}","body":"<p>Someone asked to move an account at {APP_NAME} to this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-email-change/{TOKEN}\">Use this address</a></p>\n<p>If that was not you, there is nothing to do.</p>"}}', '{"authToken": "v1.S6qQpztm2E_u6Ye-JwK53u_EXNAI5cRIETwct5giIYDDI-FPbsFj7b4XzCwr1cd4T16_HyGGqB7UezD72Ns4byVrIU1we2mvGf-qTA", "fileToken": "v1.wOnCCu-5nQgjhn70Oe0M8gDpZb0Vi3AizXqc4O_OhhRlpZ8k8rAlyKSiOIeGaW_l2rcpsdu-5Ze9iR7LtQLs_ZncpYkiKDKK--XpQQ", "emailChangeToken": "v1.97AxLRo6FkPyguZhMXq9uZbaCwTZvONL5CYTJsmj9RH0NvcHm9eQyxrrgl4EUV2XdNtX0o4r4kuPMxMoY3msxjggMOWhdkb5iwQtCg", "verificationToken": "v1.FsasEkvuiA1uRXNjkxECLANTwTmLxxzAiVGPS4fjh4qtmgOpuwe8fTlBkGRkfVstqi5zXGIKrtVnE_GH_7P4_Ao_D3zbJsDhE9PHng", "passwordResetToken": "v1.IQycOOU3gT8hU2dITY7hjbAKMz1wCEymHUhYzHiuVqkYBAHKuaM5V64EUKsnXRPXySoYug2wtErfjj9vVI9N3lmp2bf3FzJrNRwktg"}', '{"unique": [], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_2281828961', 2, '2027-01-02 17:35:55.60793+00', '{"id":"pbc_2281828961","name":"_externalAuths","type":"base","system":true,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"text455797646","name":"collectionRef","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"text127846527","name":"recordRef","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"text2462348188","name":"provider","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"text1044722854","name":"providerId","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"autodate2990389176","name":"created","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":false},{"id":"autodate3332085495","name":"updated","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":true}],"indexes":["CREATE UNIQUE INDEX idx_externalAuths_record_provider ON _externalAuths (collectionRef, recordRef, provider)","CREATE UNIQUE INDEX idx_externalAuths_collection_provider ON _externalAuths (collectionRef, provider, providerId)"],"created":"2027-01-02 17:35:55.646Z","updated":"2027-01-02 17:35:55.646Z","listRule":"@request.auth.id != '''' && recordRef = @request.auth.id && collectionRef = @request.auth.collectionId","viewRule":"@request.auth.id != '''' && recordRef = @request.auth.id && collectionRef = @request.auth.collectionId","createRule":null,"updateRule":null,"deleteRule":"@request.auth.id != '''' && recordRef = @request.auth.id && collectionRef = @request.auth.collectionId","history_enabled":false,"history_retention_days":0}', '{}', '{"unique": [["collectionRef", "recordRef", "provider"], ["collectionRef", "provider", "providerId"]], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'users0000000000', 3, '2027-01-02 17:35:55.858535+00', '{"id":"users0000000000","name":"users","type":"auth","system":false,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"text1579384326","name":"name","type":"text","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"password901924565","name":"password","type":"password","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":8,"max":0,"pattern":"","cost":0},{"id":"text2504183744","name":"tokenKey","type":"text","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":30,"max":60,"pattern":"","autogeneratePattern":"[a-zA-Z0-9]{50}","primaryKey":false},{"id":"email3885137012","name":"email","type":"email","required":true,"hidden":false,"system":true,"presentable":false,"help":"","onlyDomains":[],"exceptDomains":[]},{"id":"bool1547992806","name":"emailVisibility","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""},{"id":"bool256245529","name":"verified","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""}],"indexes":[],"created":"2027-01-02 17:35:55.895Z","updated":"2027-01-02 17:35:55.895Z","listRule":null,"viewRule":"id = @request.auth.id","createRule":null,"updateRule":null,"deleteRule":null,"history_enabled":false,"history_retention_days":0,"authRule":"","manageRule":null,"authAlert":{"enabled":false,"emailTemplate":{"subject":"A new sign-in to {APP_NAME}","body":"<p>Your account at {APP_NAME} was used from a device or network that is new to it:</p>\n<p>{ALERT_INFO}</p>\n<p>If that was not you, change your password now. That signs everyone out.</p>"}},"oauth2":{"enabled":false,"providers":[],"mappedFields":{"id":"","name":"","username":"","avatarURL":""}},"passwordAuth":{"enabled":true,"identityFields":["email"]},"mfa":{"enabled":false,"duration":600,"rule":""},"otp":{"enabled":false,"duration":180,"length":8,"emailTemplate":{"subject":"Your sign-in code for {APP_NAME}","body":"<p>Enter <strong>{OTP}</strong> to sign in to {APP_NAME}.</p>\n<p>The code works once, and not for long. Give it to nobody else.</p>"}},"authToken":{"duration":94670856},"passwordResetToken":{"duration":1800},"emailChangeToken":{"duration":1800},"verificationToken":{"duration":86400},"fileToken":{"duration":180},"verificationTemplate":{"subject":"Confirm your address for {APP_NAME}","body":"<p>An account at {APP_NAME} was opened with this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-verification/{TOKEN}\">Confirm that it is yours</a></p>\n<p>If that was not you, there is nothing to do.</p>"},"resetPasswordTemplate":{"subject":"Choose a new password for {APP_NAME}","body":"<p>Someone asked for a new password for your account at {APP_NAME}.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-password-reset/{TOKEN}\">Choose a new password</a></p>\n<p>If that was not you, there is nothing to do: your password stays as it is.</p>"},"confirmEmailChangeTemplate":{"subject":"Confirm your new address for {APP_NAME}","body":"<p>Someone asked to move an account at {APP_NAME} to this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-email-change/{TOKEN}\">Use this address</a></p>\n<p>If that was not you, there is nothing to do.</p>"}}', '{"authToken": "v1.GJl1ArfZpuhoi704Buaz7oX_E3NeN2K23hF49piA-uHWHLg3zTFc8vJXt2XKPbRYSdNQHc6ExlMOw8WvkOV21Uv9GOaTRSNcc4-koA", "fileToken": "v1.Ogfpy_iUxSE5E8APSsDMmv1QiRLB01e5fP9WhycK08AZeDQzUHwZw6sOoxEstXxoxhi4JwvBJKBby6TdnTyB5Rqw8ZbrCfkgazXnlQ", "emailChangeToken": "v1.2zeaWxAyhle3Ha_QskRrOUrjIIfGBN0F_uUc_5K0rFz4-gn2_t1GAdfagxTbztN334lYTMEy4SGqJGCO25-_-vAe_-TViAQ3VyPk6g", "verificationToken": "v1.2bMMU1oxjmWOPTE8HCOLqejghxtgYvbs5ubh-l868cqijE9SnXR03Jz-Z4Ml3Ri_6Omx5VZoZpPr1PCenWPQ6UM_PuPjNTWFwuJubw", "passwordResetToken": "v1.V1rwzl12mBpjSiUZNEuufrguKaj7m2eMK4mb9sBNCYgM915n54SCXP0-qi39i7iY_kx_yX-VynksNf0wtUspoZe6mmIz21iUsXnofA"}', '{"unique": [], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', 4, '2027-01-02 17:35:55.953297+00', '{"id":"pbc_3395098727","name":"notes","type":"base","system":false,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"text724990059","name":"title","type":"text","required":true,"hidden":false,"system":false,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"editor3685223346","name":"body","type":"editor","required":false,"hidden":false,"system":false,"presentable":false,"help":"","maxSize":0,"convertURLs":false},{"id":"relation3479234172","name":"owner","type":"relation","required":false,"hidden":false,"system":false,"presentable":false,"help":"","collectionId":"users0000000000","minSelect":0,"maxSelect":0,"cascadeDelete":true},{"id":"relation883788805","name":"readers","type":"relation","required":false,"hidden":false,"system":false,"presentable":false,"help":"","collectionId":"users0000000000","minSelect":0,"maxSelect":9,"cascadeDelete":false},{"id":"select1874629670","name":"tags","type":"select","required":false,"hidden":false,"system":false,"presentable":false,"help":"","values":["red","blue"],"maxSelect":2},{"id":"file2036324795","name":"attachment","type":"file","required":false,"hidden":false,"system":false,"presentable":false,"help":"","maxSelect":0,"maxSize":0,"mimeTypes":[],"thumbs":[],"protected":true},{"id":"number18726956","name":"stars","type":"number","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":null,"max":null,"onlyInt":false},{"id":"bool271442091","name":"done","type":"bool","required":false,"hidden":false,"system":false,"presentable":false,"help":""},{"id":"date3742343818","name":"due","type":"date","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":"","max":""},{"id":"url917281265","name":"link","type":"url","required":false,"hidden":false,"system":false,"presentable":false,"help":"","onlyDomains":[],"exceptDomains":[]},{"id":"email1281549880","name":"contact","type":"email","required":false,"hidden":false,"system":false,"presentable":false,"help":"","onlyDomains":[],"exceptDomains":[]},{"id":"json1295977829","name":"extra","type":"json","required":false,"hidden":false,"system":false,"presentable":false,"help":"","maxSize":0},{"id":"geoPoint1948079053","name":"place","type":"geoPoint","required":false,"hidden":false,"system":false,"presentable":false,"help":""},{"id":"text3788167225","name":"remark","type":"text","required":false,"hidden":true,"system":false,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"vector1213945262","name":"embedding","type":"vector","required":false,"hidden":false,"system":false,"presentable":false,"help":"","dimensions":3},{"id":"autodate2750627322","name":"changed","type":"autodate","required":false,"hidden":false,"system":false,"presentable":false,"help":"","onCreate":true,"onUpdate":true}],"indexes":["CREATE UNIQUE INDEX by_title ON notes (title COLLATE NOCASE)"],"created":"2027-01-02 17:35:55.996Z","updated":"2027-01-02 17:35:55.996Z","listRule":"owner = @request.auth.id","viewRule":"owner = @request.auth.id","createRule":null,"updateRule":"owner = @request.auth.id","deleteRule":null,"history_enabled":true,"history_retention_days":0}', '{}', '{"unique": [["title"]], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_2131023766', 5, '2027-01-02 17:35:56.058359+00', '{"id":"pbc_2131023766","name":"totals","type":"view","system":false,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"^[a-z0-9]+$","autogeneratePattern":"","primaryKey":true},{"id":"number18589324","name":"notes","type":"number","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":null,"max":null,"onlyInt":true}],"indexes":[],"created":"2027-01-02 17:35:56.087Z","updated":"2027-01-02 17:35:56.087Z","listRule":"","viewRule":null,"createRule":null,"updateRule":null,"deleteRule":null,"history_enabled":false,"history_retention_days":0,"viewQuery":"SELECT owner AS id, count(*) AS notes FROM notes GROUP BY owner ORDER BY 1"}', '{}', '{"unique": [], "ordered": true, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_711030668', 6, '2027-01-02 17:35:56.385761+00', '{"id":"pbc_711030668","name":"invoices","type":"base","system":false,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"decimal2392944706","name":"amount","type":"decimal","required":false,"hidden":false,"system":false,"presentable":false,"help":"","scale":3,"min":0.5,"max":null,"default":9.125},{"id":"select2063623452","name":"status","type":"select","required":false,"hidden":false,"system":false,"presentable":false,"help":"","values":["open","paid"],"maxSelect":0,"default":"open"},{"id":"relation3182418120","name":"author","type":"relation","required":false,"hidden":false,"system":false,"presentable":false,"help":"","collectionId":"users0000000000","minSelect":0,"maxSelect":0,"cascadeDelete":false,"setOnCreate":"@request.auth.id"},{"id":"text3438408122","name":"editor","type":"text","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false,"setOnUpdate":"@request.auth.name"},{"id":"text1431215880","name":"stamp","type":"text","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false}],"indexes":[],"created":"2027-01-02 17:35:56.444Z","updated":"2027-01-02 17:35:56.444Z","listRule":"","viewRule":"","createRule":"","updateRule":"","deleteRule":null,"history_enabled":false,"history_retention_days":0}', '{}', '{"unique": [], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHWWB03D3MGTDA8XR55TP', 'pbc_3142635823', 7, '2027-01-02 17:35:57.844434+00', '{"id":"pbc_3142635823","name":"_superusers","type":"auth","system":true,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"password901924565","name":"password","type":"password","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":8,"max":0,"pattern":"","cost":0},{"id":"text2504183744","name":"tokenKey","type":"text","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":30,"max":60,"pattern":"","autogeneratePattern":"[a-zA-Z0-9]{50}","primaryKey":false},{"id":"email3885137012","name":"email","type":"email","required":true,"hidden":false,"system":true,"presentable":false,"help":"","onlyDomains":[],"exceptDomains":[]},{"id":"bool1547992806","name":"emailVisibility","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""},{"id":"bool256245529","name":"verified","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""},{"id":"autodate2990389176","name":"created","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":false},{"id":"autodate3332085495","name":"updated","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":true}],"indexes":[],"created":"2027-01-02 17:35:57.870Z","updated":"2027-01-02 17:35:57.870Z","listRule":null,"viewRule":null,"createRule":null,"updateRule":null,"deleteRule":null,"history_enabled":false,"history_retention_days":0,"authRule":"","manageRule":null,"authAlert":{"enabled":true,"emailTemplate":{"subject":"A new sign-in to {APP_NAME}","body":"<p>Your account at {APP_NAME} was used from a device or network that is new to it:</p>\n<p>{ALERT_INFO}</p>\n<p>If that was not you, change your password now. That signs everyone out.</p>"}},"oauth2":{"enabled":false,"providers":[],"mappedFields":{"id":"","name":"","username":"","avatarURL":""}},"passwordAuth":{"enabled":true,"identityFields":["email"]},"mfa":{"enabled":false,"duration":600,"rule":""},"otp":{"enabled":false,"duration":180,"length":8,"emailTemplate":{"subject":"Your sign-in code for {APP_NAME}","body":"<p>Enter <strong>{OTP}</strong> to sign in to {APP_NAME}.</p>\n<p>The code works once, and not for long. Give it to nobody else.</p>"}},"authToken":{"duration":86400},"passwordResetToken":{"duration":1800},"emailChangeToken":{"duration":1800},"verificationToken":{"duration":86400},"fileToken":{"duration":180},"verificationTemplate":{"subject":"Confirm your address for {APP_NAME}","body":"<p>An account at {APP_NAME} was opened with this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-verification/{TOKEN}\">Confirm that it is yours</a></p>\n<p>If that was not you, there is nothing to do.</p>"},"resetPasswordTemplate":{"subject":"Choose a new password for {APP_NAME}","body":"<p>Someone asked for a new password for your account at {APP_NAME}.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-password-reset/{TOKEN}\">Choose a new password</a></p>\n<p>If that was not you, there is nothing to do: your password stays as it is.</p>"},"confirmEmailChangeTemplate":{"subject":"Confirm your new address for {APP_NAME}","body":"<p>Someone asked to move an account at {APP_NAME} to this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-email-change/{TOKEN}\">Use this address</a></p>\n<p>If that was not you, there is nothing to do.</p>"}}', '{"authToken": "v1.V6TKxUPrh-Ym8b13Fd6PPGPVsacrIUOoSGJJCgLIQzEU-ZN3B0VNSGgtE9fW5hj9QgOnlxNv_ujKvuyPCt5HpK7_izB9cZ9aNMR42g", "fileToken": "v1.gWH4yoIPGUpSeR4Zz-dVUCLnxHHwKPbeSgidWlLUZyVcTbwNdiK1I_P8DF3tBNphjeoQNzp4brwL8E9Yxa1KF0JcKQ7_NKa3BZaDDw", "emailChangeToken": "v1.mdNCu0OO2yeBKuPKsaWIE9nknekRreQKNbZtVrgTN0NFKO9Ns7zlJRaUmHfTOQM64rmksF9T-8DO3xbae0Rf0afyT8kMVWyASjD3Nw", "verificationToken": "v1.drajUwp3YqpkOsU080lCjq4AnbIBOQvqf8OHmCzRv2vObwTJTAQasVV2StsZMYp1SE6rOWb8roSN73ZHcVXOAO_pPkCVkApJvMDNqw", "passwordResetToken": "v1.m5m1Px5gQK70W88ifI68YinRL5LXtUY_YPcHzved3BvBRJg8A_S8Rv6mJZ7TXMdaxN1UE_S2wQwlMt7EVuPuwRqOyKl80Th6BwSYtQ"}', '{"unique": [], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHWWB03D3MGTDA8XR55TP', 'pbc_2281828961', 8, '2027-01-02 17:35:57.844434+00', '{"id":"pbc_2281828961","name":"_externalAuths","type":"base","system":true,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"text455797646","name":"collectionRef","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"text127846527","name":"recordRef","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"text2462348188","name":"provider","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"text1044722854","name":"providerId","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"autodate2990389176","name":"created","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":false},{"id":"autodate3332085495","name":"updated","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":true}],"indexes":["CREATE UNIQUE INDEX idx_externalAuths_record_provider ON _externalAuths (collectionRef, recordRef, provider)","CREATE UNIQUE INDEX idx_externalAuths_collection_provider ON _externalAuths (collectionRef, provider, providerId)"],"created":"2027-01-02 17:35:57.870Z","updated":"2027-01-02 17:35:57.870Z","listRule":"@request.auth.id != '''' && recordRef = @request.auth.id && collectionRef = @request.auth.collectionId","viewRule":"@request.auth.id != '''' && recordRef = @request.auth.id && collectionRef = @request.auth.collectionId","createRule":null,"updateRule":null,"deleteRule":"@request.auth.id != '''' && recordRef = @request.auth.id && collectionRef = @request.auth.collectionId","history_enabled":false,"history_retention_days":0}', '{}', '{"unique": [["collectionRef", "recordRef", "provider"], ["collectionRef", "provider", "providerId"]], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHWWB03D3MGTDA8XR55TP', 'pbc_1736455494', 9, '2027-01-02 17:35:57.903378+00', '{"id":"pbc_1736455494","name":"users","type":"auth","system":false,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"password901924565","name":"password","type":"password","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":8,"max":0,"pattern":"","cost":0},{"id":"text2504183744","name":"tokenKey","type":"text","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":30,"max":60,"pattern":"","autogeneratePattern":"[a-zA-Z0-9]{50}","primaryKey":false},{"id":"email3885137012","name":"email","type":"email","required":true,"hidden":false,"system":true,"presentable":false,"help":"","onlyDomains":[],"exceptDomains":[]},{"id":"bool1547992806","name":"emailVisibility","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""},{"id":"bool256245529","name":"verified","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""}],"indexes":[],"created":"2027-01-02 17:35:57.934Z","updated":"2027-01-02 17:35:57.934Z","scope":"project","listRule":null,"viewRule":null,"createRule":null,"updateRule":null,"deleteRule":null,"history_enabled":false,"history_retention_days":0,"authRule":"","manageRule":null,"authAlert":{"enabled":false,"emailTemplate":{"subject":"A new sign-in to {APP_NAME}","body":"<p>Your account at {APP_NAME} was used from a device or network that is new to it:</p>\n<p>{ALERT_INFO}</p>\n<p>If that was not you, change your password now. That signs everyone out.</p>"}},"oauth2":{"enabled":false,"providers":[],"mappedFields":{"id":"","name":"","username":"","avatarURL":""}},"passwordAuth":{"enabled":true,"identityFields":["email"]},"mfa":{"enabled":false,"duration":600,"rule":""},"otp":{"enabled":false,"duration":180,"length":8,"emailTemplate":{"subject":"Your sign-in code for {APP_NAME}","body":"<p>Enter <strong>{OTP}</strong> to sign in to {APP_NAME}.</p>\n<p>The code works once, and not for long. Give it to nobody else.</p>"}},"authToken":{"duration":432000},"passwordResetToken":{"duration":1800},"emailChangeToken":{"duration":1800},"verificationToken":{"duration":86400},"fileToken":{"duration":180},"verificationTemplate":{"subject":"Confirm your address for {APP_NAME}","body":"<p>An account at {APP_NAME} was opened with this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-verification/{TOKEN}\">Confirm that it is yours</a></p>\n<p>If that was not you, there is nothing to do.</p>"},"resetPasswordTemplate":{"subject":"Choose a new password for {APP_NAME}","body":"<p>Someone asked for a new password for your account at {APP_NAME}.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-password-reset/{TOKEN}\">Choose a new password</a></p>\n<p>If that was not you, there is nothing to do: your password stays as it is.</p>"},"confirmEmailChangeTemplate":{"subject":"Confirm your new address for {APP_NAME}","body":"<p>Someone asked to move an account at {APP_NAME} to this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-email-change/{TOKEN}\">Use this address</a></p>\n<p>If that was not you, there is nothing to do.</p>"}}', '{"authToken": "v1.FRo935h-H2RsCLoRs2ZiYhTIy35HHhIYkYGR6JnlN75bfQl43m2Oo8Lz01i58I8ogTRbHt7udNtYofQSYrAPTLCpPrRGeRc553HUsg", "fileToken": "v1.D9Gs3UIoh7q8qpUSg0PSt8dB1cIma2bEUh8_l-d4D1wXB21DPF3RDWhVGpwLY4F-LvJFyM-oPXC5M8UYtjiaTR1Rj_87KJHXsXh_Mw", "emailChangeToken": "v1.QhbwUImLkZSj0Zr47ct60kdjlJvvzsNH2kN0SmXjAOAASRXjhvUGoQdbj3EcEupDFXRqN0RsDTgMaKaibaJAOoRP63dH59bwkTs0XA", "verificationToken": "v1.ZHhd67gnPJZrvvyi9OJz2yKms1CZxyT9zqNwuiAd2aR_0oc08OCSBQQ6eF2Ey1I74QMLZSdnaPoLRGuFKrBsccOSRD-095Yy5q5QnQ", "passwordResetToken": "v1.mDH5jItYkoBCydsmNqK9RVF4DS9LW60cJ-pNPelDW-v6pgvv4A4I-dyJcTUrpls4SYJhqkrM_IYSPgHyiqlZgmC4HNp5UWOLw0bNnA"}', '{"unique": [], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHWWB03D3MGTDA8XR55TP', 'pbc_1906731931', 10, '2027-01-02 17:35:57.903378+00', '{"id":"pbc_1906731931","name":"_members","type":"base","system":true,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"relation2100713124","name":"account","type":"relation","required":true,"hidden":false,"system":true,"presentable":false,"help":"","collectionId":"pbc_1736455494","minSelect":0,"maxSelect":1,"cascadeDelete":true},{"id":"select3057528519","name":"roles","type":"select","required":false,"hidden":false,"system":true,"presentable":false,"help":"","values":[],"maxSelect":100},{"id":"autodate2990389176","name":"created","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":false},{"id":"autodate3332085495","name":"updated","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":true}],"indexes":["CREATE UNIQUE INDEX idx_members_account ON _members (account)"],"created":"2027-01-02 17:35:57.934Z","updated":"2027-01-02 17:35:57.934Z","listRule":null,"viewRule":null,"createRule":null,"updateRule":null,"deleteRule":null,"history_enabled":false,"history_retention_days":0}', '{}', '{"unique": [["account"]], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MBBQHWWB03D3MGTDA8XR55TP', 'pbc_612317808', 11, '2027-01-02 17:35:57.996179+00', '{"id":"pbc_612317808","name":"deals","type":"base","system":false,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"text1997877400","name":"code","type":"text","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"text724990059","name":"title","type":"text","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false}],"indexes":["CREATE UNIQUE INDEX by_code ON deals (code)"],"created":"2027-01-02 17:35:58.016Z","updated":"2027-01-02 17:35:58.016Z","listRule":"@request.member.id != ''''","viewRule":"@request.member.id != ''''","createRule":null,"updateRule":"@request.member.roles ?= ''owner''","deleteRule":null,"history_enabled":true,"history_retention_days":0}', '{}', '{"unique": [["code"]], "ordered": false, "not_null": []}');

INSERT INTO postern.crons VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'report', '0 3 * * *', NULL, '2027-01-03 03:00:00+00');

INSERT INTO postern.domains VALUES ('shop.localhost', '01MBBQHTPSPC5FVV3DTYCM16CV');

INSERT INTO postern.encryption_check VALUES (true, 'v1.VajB6cPHa0q0A6EF8_foH1JKNTRbikWgvjQxzQ');

INSERT INTO postern.file_storage VALUES (true, '3jje5afg0kwhqjy8umng');

INSERT INTO postern.files VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'letter_2qanzmw0in.txt', NULL, 24, 'text/plain', '2027-01-02 17:35:56.367603+00', 'pbc_3395098727', 'file2036324795', NULL, 0);
INSERT INTO postern.files VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'kept_0jwsuvlspu.tar', NULL, 39936, 'application/x-tar', '2027-01-02 17:35:58.458371+00', NULL, NULL, NULL, 0);

INSERT INTO postern.function_rules VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 'shop', 'turnover', '@request.auth.id = "ann"');

INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (1, '01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', 'kept00000000000', '2027-01-02 17:35:56.223858+00', '2027-01-02 17:35:56.223858+00', 'create', '{"url917281265": "https://example.com", "bool271442091": true, "text724990059": "Draft", "date3742343818": "2030-01-02T03:04:05.678+00:00", "file2036324795": "", "json1295977829": {"a": [1, null]}, "number18726956": 4.5, "text3208210256": "kept00000000000", "text3788167225": "For superusers", "email1281549880": "cy@example.com", "editor3685223346": "<p>Grüße</p>", "select1874629670": ["blue", "red"], "vector1213945262": [3, 4, 0], "relation883788805": ["bob000000000000"], "autodate2750627322": "2027-01-02T17:35:56.223+00:00", "geoPoint1948079053": {"lat": 50.85, "lon": 4.35}, "relation3479234172": "ann000000000000"}', 'admin', NULL, '2027-01-02 17:35:56.225414+00');
INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (2, '01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', 'other0000000000', '2027-01-02 17:35:56.236396+00', '2027-01-02 17:35:56.236396+00', 'create', '{"url917281265": "", "bool271442091": false, "text724990059": "Of Bob", "date3742343818": null, "file2036324795": "", "json1295977829": null, "number18726956": 0, "text3208210256": "other0000000000", "text3788167225": "", "email1281549880": "", "editor3685223346": "", "select1874629670": [], "vector1213945262": null, "relation883788805": [], "autodate2750627322": "2027-01-02T17:35:56.236+00:00", "geoPoint1948079053": {"lat": 0, "lon": 0}, "relation3479234172": "bob000000000000"}', 'admin', NULL, '2027-01-02 17:35:56.236682+00');
INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (3, '01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', 'gone00000000000', '2027-01-02 17:35:56.246252+00', '2027-01-02 17:35:56.246252+00', 'create', '{"url917281265": "", "bool271442091": false, "text724990059": "Deleted", "date3742343818": null, "file2036324795": "", "json1295977829": null, "number18726956": 0, "text3208210256": "gone00000000000", "text3788167225": "", "email1281549880": "", "editor3685223346": "", "select1874629670": [], "vector1213945262": null, "relation883788805": [], "autodate2750627322": "2027-01-02T17:35:56.246+00:00", "geoPoint1948079053": {"lat": 0, "lon": 0}, "relation3479234172": "ann000000000000"}', 'admin', NULL, '2027-01-02 17:35:56.24654+00');
INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (4, '01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', 'gone00000000000', '2027-01-02 17:35:56.246252+00', '2027-01-02 17:35:56.246252+00', 'delete', '{"url917281265": "", "bool271442091": false, "text724990059": "Deleted", "date3742343818": null, "file2036324795": "", "json1295977829": null, "number18726956": 0, "text3208210256": "gone00000000000", "text3788167225": "", "email1281549880": "", "editor3685223346": "", "select1874629670": [], "vector1213945262": null, "relation883788805": [], "autodate2750627322": "2027-01-02T17:35:56.246+00:00", "geoPoint1948079053": {"lat": 0, "lon": 0}, "relation3479234172": "ann000000000000"}', 'admin', NULL, '2027-01-02 17:35:56.256799+00');
INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (5, '01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', 'kept00000000000', '2027-01-02 17:35:56.223858+00', '2027-01-02 17:35:56.371338+00', 'update', '{"url917281265": "https://example.com", "bool271442091": true, "text724990059": "Final", "date3742343818": "2030-01-02T03:04:05.678+00:00", "file2036324795": "letter_2qanzmw0in.txt", "json1295977829": {"a": [1, null]}, "number18726956": 4.5, "text3208210256": "kept00000000000", "text3788167225": "For superusers", "email1281549880": "cy@example.com", "editor3685223346": "<p>Grüße</p>", "select1874629670": ["blue", "red"], "vector1213945262": [3, 4, 0], "relation883788805": ["bob000000000000"], "autodate2750627322": "2027-01-02T17:35:56.371+00:00", "geoPoint1948079053": {"lat": 50.85, "lon": 4.35}, "relation3479234172": "ann000000000000"}', 'user', 'ann000000000000', '2027-01-02 17:35:56.372739+00');
INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (6, '01MBBQHX66W1JPMQ31QVQASDVS', 'pbc_612317808', 'same00000000000', '2027-01-02 17:35:58.170863+00', '2027-01-02 17:35:58.170863+00', 'create', '{"text724990059": "Of red", "text1997877400": "same", "text3208210256": "same00000000000"}', 'admin', NULL, '2027-01-02 17:35:58.17181+00');
INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (7, '01MBBQHX77QA3CPMG7QRSZM7QM', 'pbc_612317808', 'same00000000000', '2027-01-02 17:35:58.199624+00', '2027-01-02 17:35:58.199624+00', 'create', '{"text724990059": "Of blue", "text1997877400": "same", "text3208210256": "same00000000000"}', 'admin', NULL, '2027-01-02 17:35:58.199791+00');

INSERT INTO postern.hooks VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', '01MBBQHVPDRY61HA4QPE9QBWE3', true, '{"lib/shop.js":"module.exports = { name: () => $os.getenv(\"SHOP\") };\n","main.pb.js":"routerAdd(\"GET\", \"/greeting\", (e) => e.json(200, { from: require(`${__hooks}/lib/shop.js`).name() }));\nrouterAdd(\"POST\", \"/inbox\", (e) => e.noContent(204));\nonRecordCreateRequest((e) => {\n  e.record.set(\"stamp\", $os.getenv(\"SHOP\"));\n  console.log(\"Stamped an invoice\");\n  e.next();\n}, \"invoices\");\ncronAdd(\"report\", \"0 3 * * *\", () => console.log(`Report of ${$os.getenv(\"SHOP\")}`));\n"}', '{"SHOP":"v1.Gy6XP07cq7veHmtUqR3-PF-ZZY7D1j71MFxmsmseI2g"}', '{"routes":[{"method":"GET","path":"/greeting"},{"method":"POST","path":"/inbox"}],"middlewares":0,"hooks":[{"name":"onRecordCreateRequest","tags":["invoices"]}],"crons":[{"id":"report","expression":"0 3 * * *"}]}');

INSERT INTO postern.identity VALUES (true, '9bf032af-31d1-41e5-86ad-9e290f00aca2', NULL);

INSERT INTO postern.jobs OVERRIDING SYSTEM VALUE VALUES (3, '01MBBQHWWB03D3MGTDA8XR55TP', '', 0, '2027-01-02 17:36:07.996179+00', 'settle_pool');

INSERT INTO postern.log_counters VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', 2);

INSERT INTO postern.logs VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', '000000000000001', '2027-01-02 17:35:56.808+00', DEFAULT, 0, 'Stamped an invoice', '{"file": "main.pb.js", "line": 5, "type": "hook", "requestId": "01MBBQHVW3WEZ2NC90FNVPYNHY"}');
INSERT INTO postern.logs VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', '000000000000002', '2027-01-02 17:35:57.143+00', DEFAULT, 8, 'GET /api/collections/notes/records/other0000000000', '{"url": "/api/collections/notes/records/other0000000000", "auth": "user", "type": "request", "error": "There is no such record, or the viewRule of \"notes\" does not allow this.", "authId": "ann000000000000", "method": "GET", "status": 404, "userIP": "127.0.0.1", "execTime": 5.325, "requestId": "01MBBQHW6JJZDV8J3RW08EHWZ2", "authCollection": "users0000000000"}');

INSERT INTO postern.migrations VALUES (1, '0001_tenants.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (2, '0002_attached_tables.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (3, '0003_collections.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (4, '0004_settings.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (5, '0005_mail.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (6, '0006_sign_in.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (7, '0007_history.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (8, '0008_encryption_check.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (9, '0009_feed.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (10, '0010_function_rules.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (11, '0011_realtime.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (12, '0012_sources.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (14, '0014_lifecycle.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (15, '0015_export.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (16, '0016_attachments.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (17, '0017_feed.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (18, '0018_shapes.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (19, '0019_json_text.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (20, '0020_sign_in_providers.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (21, '0021_file_storage.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (22, '0022_jobs.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (23, '0023_feed_cost.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (24, '0024_replies.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (25, '0025_roles.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (27, '0027_hooks.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (28, '0028_webhooks.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (29, '0029_crons.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (31, '0031_logs.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (32, '0032_deleted_records.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (33, '0033_rate_limits.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (34, '0034_backups.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (35, '0035_fences.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (36, '0036_domains.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (37, '0037_pools.sql', '2027-01-02 17:35:55.288486+00');
INSERT INTO postern.migrations VALUES (38, '0038_copies_of_main.sql', '2027-01-02 17:35:55.288486+00');

INSERT INTO postern.nodes VALUES ('01MBBQHTJDE94Q88EYNG9C0426/01MBBQHTKWTWMZ9W3VT26WGQ6V', 1, true);

INSERT INTO postern.orgs VALUES ('01MBBQHTPSR24Y7JYEK4MKNGDY', 'acme', '2027-01-02 17:35:55.60793+00', '{}');

INSERT INTO postern.pools VALUES ('01MBBQHWWB03D3MGTDA8XR55TP', 3, '{}', true, 'verified = true');

INSERT INTO postern.projects VALUES ('01MBBQHTPTSX4NWVK63G197D62', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'shop', '2027-01-02 17:35:55.60793+00', '{}');
INSERT INTO postern.projects VALUES ('01MBBQHWWB03D3MGTDA8XR55TP', '01MBBQHTPSR24Y7JYEK4MKNGDY', 'crm', '2027-01-02 17:35:57.833892+00', '{"quota": {}, "maxSpaces": 100, "spaceDefaults": null}');

INSERT INTO postern.recovery_marker VALUES (true, 'df09c986-0935-4341-8cf5-644a1068eb55');

INSERT INTO postern.schedules VALUES ('prune_logs', '2027-01-02 18:35:55.51485+00', NULL, 1);
INSERT INTO postern.schedules VALUES ('prune_history', '2027-01-02 18:35:55.51485+00', NULL, 1);
INSERT INTO postern.schedules VALUES ('prune_usage', '2027-01-03 17:35:55.51485+00', NULL, 1);
INSERT INTO postern.schedules VALUES ('prune_audit', '2027-01-02 18:35:55.51485+00', NULL, 1);
INSERT INTO postern.schedules VALUES ('prune_webhooks', '2027-01-02 17:40:55.51485+00', NULL, 1);
INSERT INTO postern.schedules VALUES ('prune_sign_in', '2027-01-02 17:40:55.51485+00', NULL, 1);

INSERT INTO postern.settings VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', '{"meta":{"appName":"Acme Shop","appURL":"http://127.0.0.1:8090"},"smtp":{"host":"smtp.example.com","username":"shop"},"batch":{"enabled":true},"logs":{"maxDays":36500},"rateLimits":{"enabled":true,"rules":[{"label":"totals:list","audience":"@guest","maxRequests":1,"duration":86400}],"excludedIPs":["10.0.0.0/8"]}}', 'v1.7JKsKVSeYGKBWEJLOSlIcc9WR2T-JlhqOnXuAGI3z2Bqmg', 'v1.JLAq3izsh3LDTd_hu8hcO9tSx7yrqoEbab-c5Q', '{"enabled":true,"rules":[{"label":"totals:list","audience":"@guest","maxRequests":1,"duration":86400}],"excludedIPs":["10.0.0.0/8"]}', 'v1.5xZQcHj6hIMi6ZM85VuOHoMybT_Pm_Tllzmhzg');

INSERT INTO postern.spaces VALUES ('01MBBQHX66W1JPMQ31QVQASDVS', '01MBBQHWWB03D3MGTDA8XR55TP', 'red', NULL, '{"jwks": null, "cache": {"enabled": true}, "quota": {}, "share": {"queue": null, "connections": null, "statementTimeout": null}, "attach": [], "compat": "standard", "domains": [], "maxRows": 10000, "jwtExpiry": "required", "rateLimit": {"burst": 2000, "routes": [], "perCaller": null, "perSecond": 1000.0}, "suspended": null, "defaultProfile": null, "trustedNetworks": []}', 'v1.ZShC-2I2_jw_QjCuZqN-elC9RCxxcmN9E9tuFHbL_MpThbPaMdtIjvA0LfuA12Qv2pOC7_GZu_Jgzd75x_6rx1Zc5ufroJz8ULzUQg', '\xebb9d23483c0895ccd2852ff7eb0526eca376f9e9a6010fa685abec2594bc1a9', 1, '2027-01-02 17:35:58.149787+00', NULL, NULL, NULL, NULL);
INSERT INTO postern.spaces VALUES ('01MBBQHX77QA3CPMG7QRSZM7QM', '01MBBQHWWB03D3MGTDA8XR55TP', 'blue', NULL, '{"jwks": null, "cache": {"enabled": true}, "quota": {}, "share": {"queue": null, "connections": null, "statementTimeout": null}, "attach": [], "compat": "standard", "domains": [], "maxRows": 10000, "jwtExpiry": "required", "rateLimit": {"burst": 2000, "routes": [], "perCaller": null, "perSecond": 1000.0}, "suspended": null, "defaultProfile": null, "trustedNetworks": []}', 'v1.4klQtZuAa36mhROFcwCTsAPwp0XAx2A_7nMngF51BflOScp8m8xCz60M9eOTmsVdlZavkmrmoM1VWw1lqy9eEkicnGg87V2HplLzBg', '\x6cba44fc7f48dd74409a90f89da378689c7beecd819e2547eb95eef9aaf6bfaa', 1, '2027-01-02 17:35:58.18336+00', NULL, NULL, NULL, NULL);
INSERT INTO postern.spaces VALUES ('01MBBQHTPSPC5FVV3DTYCM16CV', '01MBBQHTPTSX4NWVK63G197D62', 'prod', NULL, '{"jwks": null, "cache": {"enabled": true}, "quota": {}, "share": {"queue": null, "connections": null, "statementTimeout": null}, "attach": [{"as": "shop", "watch": true, "schema": "shop", "cacheTtl": 0, "rowSecurity": null}, {"as": "desk", "roles": {"user": "fixture_user", "guest": "fixture_guest"}, "watch": false, "schema": "desk", "cacheTtl": 0, "rowSecurity": null}], "compat": "standard", "domains": ["shop.localhost"], "maxRows": 500, "jwtExpiry": "optional", "rateLimit": {"burst": 900, "routes": [], "perCaller": null, "perSecond": 500.0}, "suspended": null, "defaultProfile": "shop", "trustedNetworks": ["10.0.0.0/8"]}', 'v1.BDUINWEK-pL8kKwgWkIEiL-yxdBYJvdp_O2Y82Z5gE0rW4b5g2wakVH1Jelkt37g6Bg_HOcRJUeQujHcnzmtLSwWhmy5fEdxUWfTXg', '\x8f8362654c3724fbf2f93ae8024c93e9b5bf40836beba84a597496b8623721e0', 13, '2027-01-02 17:35:55.60793+00', NULL, NULL, NULL, NULL);
INSERT INTO postern.spaces VALUES ('01MBBQHWWB03D3MGTDA8XR55TP', '01MBBQHWWB03D3MGTDA8XR55TP', '_project', NULL, '{"jwks": null, "cache": {"enabled": true}, "quota": {}, "share": {"queue": null, "connections": null, "statementTimeout": null}, "attach": [], "compat": "standard", "domains": [], "maxRows": 10000, "jwtExpiry": "required", "rateLimit": {"burst": 2000, "routes": [], "perCaller": null, "perSecond": 1000.0}, "suspended": null, "defaultProfile": null, "trustedNetworks": []}', 'v1.xCRuv9MrOPTyowuxggpt9ZFh5sV2Liq9aWdGeNkCtDd0gJIk42--W2FX5Gg6ylxsFeTOmNBu-E9urrVEv8uy5KEUlHfDtEmfP8wNNQ', '\x8c3e11d6a56e8cc3f1031a52572f6e9c4cbb539927ba571569a8e825caa607b7', 8, '2027-01-02 17:35:57.833892+00', NULL, NULL, NULL, NULL);

INSERT INTO postern.usage VALUES ('01MBBQHTPSR24Y7JYEK4MKNGDY', '', '', '2027-01-01', 2, 0, 0, 0, 0, 4314);
INSERT INTO postern.usage VALUES ('01MBBQHTPSR24Y7JYEK4MKNGDY', 'crm', '', '2027-01-01', 2, 0, 0, 0, 0, 4314);
INSERT INTO postern.usage VALUES ('01MBBQHTPSR24Y7JYEK4MKNGDY', 'crm', '_project', '2027-01-01', 2, 0, 0, 0, 0, 4314);

INSERT INTO postern.webhook_deliveries VALUES ('ivwwimjnqdrpum8', 'msg_bab5aadc81244449a7af1b668e7b6bdc', 'invoices.create', '2027-01-02 17:35:56.81209+00', '{"type":"invoices.create","timestamp":"2027-01-02T17:35:56.81209Z","data":{"record":{"collectionId":"pbc_711030668","collectionName":"invoices","id":"paid00000000000","amount":9.125,"status":"paid","author":"","editor":"","stamp":"Acme"},"previous":null}}', 1279, 'delivered', NULL, '2027-01-02 17:35:56.838525+00', 1, '2127-01-02 17:35:56.86964+00', 204, NULL);

INSERT INTO postern.webhook_tables VALUES ('ivwwimjnqdrpum8', 1, 'postern_01mbbqhtpspc5fvv3dtycm16cv', true, 'pbc_711030668', '', '');

INSERT INTO postern.webhooks VALUES ('ivwwimjnqdrpum8', '01MBBQHTPSPC5FVV3DTYCM16CV', 'http://127.0.0.1:40113/t/acme/shop/prod/inbox', '{create}', 'status = ''paid''', true, NULL, 'v1.CFlmhYHFjsxZiQjo7gMt0ZsFkzPU14BTyPJVAXBj1VR-Sy7duGHQT5cSVHOU_bLmnx5LGhAVkFJKYyT71R9SP2BpRF7N-w6K-CvsZz71', NULL, NULL, '2027-01-02 17:35:56.739365+00', '2027-01-02 17:35:56.740333+00');

INSERT INTO postern_01mbbqhtpspc5fvv3dtycm16cv.invoices OVERRIDING SYSTEM VALUE VALUES ('large0000000000', 12345678901234567890.125, 'open', 'ann000000000000', '', '', 1, '2027-01-02 17:35:56.577837+00', '2027-01-02 17:35:56.577837+00');

INSERT INTO postern_01mbbqhtpspc5fvv3dtycm16cv.notes OVERRIDING SYSTEM VALUE VALUES ('other0000000000', 'Of Bob', '', 'bob000000000000', '{}', '{}', '', 0, false, NULL, '', '', NULL, '{"lat": 0, "lon": 0}', '', NULL, '2027-01-02 17:35:56.236+00', 2, '2027-01-02 17:35:56.236396+00', '2027-01-02 17:35:56.236396+00');
INSERT INTO postern_01mbbqhtpspc5fvv3dtycm16cv.notes OVERRIDING SYSTEM VALUE VALUES ('kept00000000000', 'Final', '<p>Grüße</p>', 'ann000000000000', '{bob000000000000}', '{blue,red}', 'letter_2qanzmw0in.txt', 4.5, true, '2030-01-02 03:04:05.678+00', 'https://example.com', 'cy@example.com', '{"a": [1, null]}', '{"lat": 50.85, "lon": 4.35}', 'For superusers', '{3,4,0}', '2027-01-02 17:35:56.371+00', 1, '2027-01-02 17:35:56.223858+00', '2027-01-02 17:35:56.371338+00');

INSERT INTO postern_01mbbqhtpspc5fvv3dtycm16cv.users OVERRIDING SYSTEM VALUE VALUES ('ann000000000000', 'ann', '$argon2id$v=19$m=19456,t=2,p=1$qW8kAQbvY7LrGMpRPuWbCQ$MiwBsNPjQhFGOLJPbPPxpx3JaH9ZpIcsTtKJtMbMDg8', 'NGLmHflg8T4sVUGvQU1dwOtq9tkMLvg7XCQ6hS0CBc2sa2Ckyt', 'ann@example.com', false, true, 1, '2027-01-02 17:35:56.179221+00', '2027-01-02 17:35:56.179221+00');
INSERT INTO postern_01mbbqhtpspc5fvv3dtycm16cv.users OVERRIDING SYSTEM VALUE VALUES ('bob000000000000', 'bob', '$argon2id$v=19$m=19456,t=2,p=1$KTzeHplSJ5SnXobyxGQycQ$a53Lv3i/nhzvUydutJeqg8Aiu1ZypF8wcd55kxaWNJ0', 'CmakU6KTeLsdiVQNiXlspXcbAlk3qY44cxylfKPqK8lQKoTK7v', 'bob@example.com', false, true, 2, '2027-01-02 17:35:56.210257+00', '2027-01-02 17:35:56.210257+00');

INSERT INTO postern_01mbbqhwwb03d3mgtda8xr55tp._members OVERRIDING SYSTEM VALUE VALUES ('01MBBQHX66W1JPMQ31QVQASDVS', 'v8f8uqyqbry46b4', 'ann000000000000', '{owner}', '2027-01-02 17:35:58.21+00', '2027-01-02 17:35:58.21+00', 1, '2027-01-02 17:35:58.210615+00', '2027-01-02 17:35:58.210615+00');
INSERT INTO postern_01mbbqhwwb03d3mgtda8xr55tp._members OVERRIDING SYSTEM VALUE VALUES ('01MBBQHX77QA3CPMG7QRSZM7QM', 'x1a30fozcw8xj6k', 'ann000000000000', '{reader}', '2027-01-02 17:35:58.222+00', '2027-01-02 17:35:58.222+00', 2, '2027-01-02 17:35:58.222444+00', '2027-01-02 17:35:58.222444+00');
INSERT INTO postern_01mbbqhwwb03d3mgtda8xr55tp._members OVERRIDING SYSTEM VALUE VALUES ('01MBBQHX77QA3CPMG7QRSZM7QM', 'sw67eawlcudzpyl', 'bob000000000000', '{owner}', '2027-01-02 17:35:58.231+00', '2027-01-02 17:35:58.231+00', 3, '2027-01-02 17:35:58.231823+00', '2027-01-02 17:35:58.231823+00');

INSERT INTO postern_01mbbqhwwb03d3mgtda8xr55tp.deals OVERRIDING SYSTEM VALUE VALUES ('01MBBQHX66W1JPMQ31QVQASDVS', 'same00000000000', 'same', 'Of red', 1, '2027-01-02 17:35:58.170863+00', '2027-01-02 17:35:58.170863+00');
INSERT INTO postern_01mbbqhwwb03d3mgtda8xr55tp.deals OVERRIDING SYSTEM VALUE VALUES ('01MBBQHX77QA3CPMG7QRSZM7QM', 'same00000000000', 'same', 'Of blue', 2, '2027-01-02 17:35:58.199624+00', '2027-01-02 17:35:58.199624+00');

INSERT INTO postern_01mbbqhwwb03d3mgtda8xr55tp.users OVERRIDING SYSTEM VALUE VALUES ('ann000000000000', '$argon2id$v=19$m=19456,t=2,p=1$3GHX5bc6ECTDa920NaeCUA$lN0t7Y64VeOJLdF7KL6ursLQkWbstvqx3X1LkINjn+c', 'Rx3iPLpmbgtWgwesruHi8Yu3g3k31a6fTG7MajyBaJVPiydU0x', 'ann@example.com', false, true, 1, '2027-01-02 17:35:58.106049+00', '2027-01-02 17:35:58.106049+00');
INSERT INTO postern_01mbbqhwwb03d3mgtda8xr55tp.users OVERRIDING SYSTEM VALUE VALUES ('bob000000000000', '$argon2id$v=19$m=19456,t=2,p=1$XCQs0MxlizfsNbse6bIzDw$2y2zFqZHYjH7R89vuGAA74go+uITLsfMNVJ63jp3/Fg', 'mYBKQiT9BShXHLVTIt7ThZSX6MFMOASHeZpiJcYaeXgDXmkcM4', 'bob@example.com', false, true, 2, '2027-01-02 17:35:58.136888+00', '2027-01-02 17:35:58.136888+00');

INSERT INTO shop.orders VALUES (1, 'ann', 12.25, 2);
INSERT INTO shop.orders VALUES (2, 'bob', 99, 30);

SELECT pg_catalog.setval('postern.audit_id_seq', 12, true);

SELECT pg_catalog.setval('postern.changes_seq_seq', 50, true);

SELECT pg_catalog.setval('postern.collections_position_seq', 11, true);

SELECT pg_catalog.setval('postern.history_id_seq', 7, true);

SELECT pg_catalog.setval('postern.jobs_id_seq', 3, true);

SELECT pg_catalog.setval('postern.large_values_id_seq', 1, false);

SELECT pg_catalog.setval('postern.sources_revision_seq', 1, false);

SELECT pg_catalog.setval('postern.webhook_events_id_seq', 1, true);

SELECT pg_catalog.setval('postern_01mbbqhtpspc5fvv3dtycm16cv."seq.pbc_2281828961._seq"', 1, false);

SELECT pg_catalog.setval('postern_01mbbqhtpspc5fvv3dtycm16cv."seq.pbc_3142635823._seq"', 1, false);

SELECT pg_catalog.setval('postern_01mbbqhtpspc5fvv3dtycm16cv."seq.pbc_3395098727._seq"', 3, true);

SELECT pg_catalog.setval('postern_01mbbqhtpspc5fvv3dtycm16cv."seq.pbc_711030668._seq"', 2, true);

SELECT pg_catalog.setval('postern_01mbbqhtpspc5fvv3dtycm16cv."seq.users0000000000._seq"', 2, true);

SELECT pg_catalog.setval('postern_01mbbqhwwb03d3mgtda8xr55tp."seq.pbc_1736455494._seq"', 2, true);

SELECT pg_catalog.setval('postern_01mbbqhwwb03d3mgtda8xr55tp."seq.pbc_1906731931._seq"', 3, true);

SELECT pg_catalog.setval('postern_01mbbqhwwb03d3mgtda8xr55tp."seq.pbc_2281828961._seq"', 1, false);

SELECT pg_catalog.setval('postern_01mbbqhwwb03d3mgtda8xr55tp."seq.pbc_3142635823._seq"', 1, false);

SELECT pg_catalog.setval('postern_01mbbqhwwb03d3mgtda8xr55tp."seq.pbc_612317808._seq"', 2, true);

ALTER TABLE ONLY desk.tickets
    ADD CONSTRAINT tickets_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.attached_tables
    ADD CONSTRAINT attached_tables_pkey PRIMARY KEY (space_id, schema_name, table_name);

ALTER TABLE ONLY postern.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.backups
    ADD CONSTRAINT backups_pkey PRIMARY KEY (space_id, key);

ALTER TABLE ONLY postern.buckets
    ADD CONSTRAINT buckets_pkey PRIMARY KEY (space_id, location);

ALTER TABLE ONLY postern.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (xid, seq);

ALTER TABLE ONLY postern.collections
    ADD CONSTRAINT collections_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.crons
    ADD CONSTRAINT crons_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.detached_schemas
    ADD CONSTRAINT detached_schemas_pkey PRIMARY KEY (space_id, schema_name);

ALTER TABLE ONLY postern.domains
    ADD CONSTRAINT domains_pkey PRIMARY KEY (name);

ALTER TABLE ONLY postern.encryption_check
    ADD CONSTRAINT encryption_check_pkey PRIMARY KEY (only_row);

ALTER TABLE ONLY postern.erasures
    ADD CONSTRAINT erasures_pkey PRIMARY KEY (space_id);

ALTER TABLE ONLY postern.fences
    ADD CONSTRAINT fences_pkey PRIMARY KEY (space_id);

ALTER TABLE ONLY postern.file_storage
    ADD CONSTRAINT file_storage_pkey PRIMARY KEY (only_row);

ALTER TABLE ONLY postern.files
    ADD CONSTRAINT files_pkey PRIMARY KEY (space_id, name);

ALTER TABLE ONLY postern.first_factors
    ADD CONSTRAINT first_factors_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.function_rules
    ADD CONSTRAINT function_rules_pkey PRIMARY KEY (space_id, schema_name, function_name);

ALTER TABLE ONLY postern.history
    ADD CONSTRAINT history_pkey PRIMARY KEY (space_id, collection_id, record_id, id);

ALTER TABLE ONLY postern.hooks
    ADD CONSTRAINT hooks_pkey PRIMARY KEY (space_id, version);

ALTER TABLE ONLY postern.identity
    ADD CONSTRAINT identity_pkey PRIMARY KEY (only_row);

ALTER TABLE ONLY postern.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.kept_limits
    ADD CONSTRAINT kept_limits_pkey PRIMARY KEY (org_id, project, space);

ALTER TABLE ONLY postern.keys
    ADD CONSTRAINT keys_digest_key UNIQUE (digest);

ALTER TABLE ONLY postern.keys
    ADD CONSTRAINT keys_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.known_places
    ADD CONSTRAINT known_places_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.large_values
    ADD CONSTRAINT large_values_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.log_counters
    ADD CONSTRAINT log_counters_pkey PRIMARY KEY (space_id);

ALTER TABLE ONLY postern.logs
    ADD CONSTRAINT logs_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY postern.moves
    ADD CONSTRAINT moves_pkey PRIMARY KEY (space_id);

ALTER TABLE ONLY postern.nodes
    ADD CONSTRAINT nodes_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.one_time_codes
    ADD CONSTRAINT one_time_codes_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.orgs
    ADD CONSTRAINT orgs_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.orgs
    ADD CONSTRAINT orgs_slug_key UNIQUE (slug);

ALTER TABLE ONLY postern.pending_bypasses
    ADD CONSTRAINT pending_bypasses_pkey PRIMARY KEY (space_id);

ALTER TABLE ONLY postern.pools
    ADD CONSTRAINT pools_pkey PRIMARY KEY (project_id);

ALTER TABLE ONLY postern.posted_names
    ADD CONSTRAINT posted_names_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.projects
    ADD CONSTRAINT projects_org_id_slug_key UNIQUE (org_id, slug);

ALTER TABLE ONLY postern.projects
    ADD CONSTRAINT projects_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.recovery_marker
    ADD CONSTRAINT recovery_marker_pkey PRIMARY KEY (only_row);

ALTER TABLE ONLY postern.row_leases
    ADD CONSTRAINT row_leases_pkey PRIMARY KEY (schema_name);

ALTER TABLE ONLY postern.schedules
    ADD CONSTRAINT schedules_pkey PRIMARY KEY (name);

ALTER TABLE ONLY postern.settings
    ADD CONSTRAINT settings_pkey PRIMARY KEY (space_id);

ALTER TABLE ONLY postern.sources
    ADD CONSTRAINT sources_id_key UNIQUE (id);

ALTER TABLE ONLY postern.sources
    ADD CONSTRAINT sources_pkey PRIMARY KEY (name);

ALTER TABLE ONLY postern.sources
    ADD CONSTRAINT sources_revision_key UNIQUE (revision);

ALTER TABLE ONLY postern.spaces
    ADD CONSTRAINT spaces_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.spaces
    ADD CONSTRAINT spaces_project_id_slug_key UNIQUE (project_id, slug);

ALTER TABLE ONLY postern.throttles
    ADD CONSTRAINT throttles_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.unproved_accounts
    ADD CONSTRAINT unproved_accounts_pkey PRIMARY KEY (space_id, collection_id, record_id);

ALTER TABLE ONLY postern.usage
    ADD CONSTRAINT usage_pkey PRIMARY KEY (org_id, project, space, month);

ALTER TABLE ONLY postern.webhook_deliveries
    ADD CONSTRAINT webhook_deliveries_pkey PRIMARY KEY (webhook_id, id);

ALTER TABLE ONLY postern.webhook_events
    ADD CONSTRAINT webhook_events_pkey PRIMARY KEY (webhook_id, id);

ALTER TABLE ONLY postern.webhook_tables
    ADD CONSTRAINT webhook_tables_pkey PRIMARY KEY (webhook_id, "position");

ALTER TABLE ONLY postern.webhooks
    ADD CONSTRAINT webhooks_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths"
    ADD CONSTRAINT "key.pbc_2281828961.id" PRIMARY KEY (id);

ALTER TABLE ONLY postern_01mbbqhtpspc5fvv3dtycm16cv._superusers
    ADD CONSTRAINT "key.pbc_3142635823.id" PRIMARY KEY (id);

ALTER TABLE ONLY postern_01mbbqhtpspc5fvv3dtycm16cv.notes
    ADD CONSTRAINT "key.pbc_3395098727.id" PRIMARY KEY (id);

ALTER TABLE ONLY postern_01mbbqhtpspc5fvv3dtycm16cv.invoices
    ADD CONSTRAINT "key.pbc_711030668.id" PRIMARY KEY (id);

ALTER TABLE ONLY postern_01mbbqhtpspc5fvv3dtycm16cv.users
    ADD CONSTRAINT "key.users0000000000.id" PRIMARY KEY (id);

ALTER TABLE ONLY postern_01mbbqhwwb03d3mgtda8xr55tp.users
    ADD CONSTRAINT "key.pbc_1736455494.id" PRIMARY KEY (id);

ALTER TABLE ONLY postern_01mbbqhwwb03d3mgtda8xr55tp._members
    ADD CONSTRAINT "key.pbc_1906731931.id" PRIMARY KEY (_space, id);

ALTER TABLE ONLY postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths"
    ADD CONSTRAINT "key.pbc_2281828961.id" PRIMARY KEY (_space, id);

ALTER TABLE ONLY postern_01mbbqhwwb03d3mgtda8xr55tp._superusers
    ADD CONSTRAINT "key.pbc_3142635823.id" PRIMARY KEY (_space, id);

ALTER TABLE ONLY postern_01mbbqhwwb03d3mgtda8xr55tp.deals
    ADD CONSTRAINT "key.pbc_612317808.id" PRIMARY KEY (_space, id);

ALTER TABLE ONLY shop.orders
    ADD CONSTRAINT orders_pkey PRIMARY KEY (id);

CREATE INDEX audit_at_idx ON postern.audit USING brin (at);

CREATE INDEX audit_org_id_id_idx ON postern.audit USING btree (org_id, id);

CREATE INDEX audit_org_id_idx ON postern.audit USING btree (org, id);

CREATE INDEX crons_by_next_run ON postern.crons USING btree (next_run);

CREATE INDEX domains_by_space ON postern.domains USING btree (space_id);

CREATE INDEX files_bucket ON postern.files USING btree (space_id, bucket) WHERE (bucket IS NOT NULL);

CREATE INDEX files_due ON postern.files USING btree (due) WHERE (due IS NOT NULL);

CREATE INDEX files_holder ON postern.files USING btree (space_id, collection_id, field_id) WHERE (due IS NULL);

CREATE INDEX first_factors_expires_at_idx ON postern.first_factors USING btree (expires_at);

CREATE INDEX history_by_age ON postern.history USING btree (space_id, collection_id, at);

CREATE INDEX history_of_deletes ON postern.history USING btree (space_id, collection_id, id) WHERE (op = 'delete'::text);

CREATE UNIQUE INDEX hooks_current ON postern.hooks USING btree (space_id) WHERE is_current;

CREATE INDEX jobs_due ON postern.jobs USING btree (due);

CREATE UNIQUE INDEX jobs_of_webhooks ON postern.jobs USING btree (kind, payload) WHERE (kind = ANY (ARRAY['webhook_prepare'::text, 'webhook_send'::text]));

CREATE INDEX jobs_space ON postern.jobs USING btree (space_id, due);

CREATE INDEX keys_org_id_idx ON postern.keys USING btree (org_id);

CREATE INDEX keys_project_id_idx ON postern.keys USING btree (project_id);

CREATE INDEX known_places_expires_at_idx ON postern.known_places USING btree (expires_at);

CREATE INDEX large_values_by_digest ON postern.large_values USING btree (digest);

CREATE INDEX one_time_codes_expires_at_idx ON postern.one_time_codes USING btree (expires_at);

CREATE INDEX posted_names_expires_at_idx ON postern.posted_names USING btree (expires_at);

CREATE INDEX spaces_by_source ON postern.spaces USING btree (source) WHERE (source IS NOT NULL);

CREATE INDEX throttles_expires_at_idx ON postern.throttles USING btree (expires_at);

CREATE INDEX webhook_deliveries_by_age ON postern.webhook_deliveries USING btree (webhook_id, created);

CREATE INDEX webhook_deliveries_due ON postern.webhook_deliveries USING btree (webhook_id, due) WHERE (due IS NOT NULL);

CREATE INDEX webhook_tables_by_row ON postern.webhook_tables USING btree (schema_name, table_key, tenant_column, tenant_value);

CREATE INDEX webhooks_by_space ON postern.webhooks USING btree (space_id);

CREATE UNIQUE INDEX "ix.pbc_2281828961.idx_externalAuths_collection_provider" ON postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" USING btree ("collectionRef", provider, "providerId");

CREATE UNIQUE INDEX "ix.pbc_2281828961.idx_externalAuths_record_provider" ON postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" USING btree ("collectionRef", "recordRef", provider);

CREATE UNIQUE INDEX "ix.pbc_3395098727.by_title" ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes USING btree (lower(title));

CREATE INDEX "key.pbc_2281828961._seq" ON postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" USING btree (_seq);

CREATE INDEX "key.pbc_3142635823._seq" ON postern_01mbbqhtpspc5fvv3dtycm16cv._superusers USING btree (_seq);

CREATE UNIQUE INDEX "key.pbc_3142635823.email" ON postern_01mbbqhtpspc5fvv3dtycm16cv._superusers USING btree (lower((email COLLATE "default")), (
CASE
    WHEN (email <> ''::text) THEN true
    ELSE NULL::boolean
END));

CREATE INDEX "key.pbc_3395098727._seq" ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes USING btree (_seq);

CREATE INDEX "key.pbc_711030668._seq" ON postern_01mbbqhtpspc5fvv3dtycm16cv.invoices USING btree (_seq);

CREATE INDEX "key.users0000000000._seq" ON postern_01mbbqhtpspc5fvv3dtycm16cv.users USING btree (_seq);

CREATE UNIQUE INDEX "key.users0000000000.email" ON postern_01mbbqhtpspc5fvv3dtycm16cv.users USING btree (lower((email COLLATE "default")), (
CASE
    WHEN (email <> ''::text) THEN true
    ELSE NULL::boolean
END));

CREATE INDEX "rel.pbc_3395098727.relation3479234172" ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes USING btree (owner NULLS FIRST, _seq);

CREATE INDEX "rel.pbc_3395098727.relation883788805" ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes USING gin (readers);

CREATE INDEX "rel.pbc_711030668.relation3182418120" ON postern_01mbbqhtpspc5fvv3dtycm16cv.invoices USING btree (author NULLS FIRST, _seq);

CREATE INDEX "all.pbc_1906731931.relation2100713124" ON postern_01mbbqhwwb03d3mgtda8xr55tp._members USING btree (account);

CREATE UNIQUE INDEX "ix.pbc_1906731931.idx_members_account" ON postern_01mbbqhwwb03d3mgtda8xr55tp._members USING btree (_space, account NULLS FIRST) NULLS NOT DISTINCT;

CREATE UNIQUE INDEX "ix.pbc_2281828961.idx_externalAuths_collection_provider" ON postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" USING btree (_space, "collectionRef", provider, "providerId");

CREATE UNIQUE INDEX "ix.pbc_2281828961.idx_externalAuths_record_provider" ON postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" USING btree (_space, "collectionRef", "recordRef", provider);

CREATE UNIQUE INDEX "ix.pbc_612317808.by_code" ON postern_01mbbqhwwb03d3mgtda8xr55tp.deals USING btree (_space, code);

CREATE INDEX "key.pbc_1736455494._seq" ON postern_01mbbqhwwb03d3mgtda8xr55tp.users USING btree (_seq);

CREATE UNIQUE INDEX "key.pbc_1736455494.email" ON postern_01mbbqhwwb03d3mgtda8xr55tp.users USING btree (lower((email COLLATE "default")), (
CASE
    WHEN (email <> ''::text) THEN true
    ELSE NULL::boolean
END));

CREATE INDEX "key.pbc_1906731931._seq" ON postern_01mbbqhwwb03d3mgtda8xr55tp._members USING btree (_space, _seq);

CREATE INDEX "key.pbc_2281828961._seq" ON postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" USING btree (_space, _seq);

CREATE INDEX "key.pbc_3142635823._seq" ON postern_01mbbqhwwb03d3mgtda8xr55tp._superusers USING btree (_space, _seq);

CREATE UNIQUE INDEX "key.pbc_3142635823.email" ON postern_01mbbqhwwb03d3mgtda8xr55tp._superusers USING btree (_space, lower((email COLLATE "default")), (
CASE
    WHEN (email <> ''::text) THEN true
    ELSE NULL::boolean
END));

CREATE INDEX "key.pbc_612317808._seq" ON postern_01mbbqhwwb03d3mgtda8xr55tp.deals USING btree (_space, _seq);

CREATE INDEX "rel.pbc_1906731931.relation2100713124" ON postern_01mbbqhwwb03d3mgtda8xr55tp._members USING btree (_space, account NULLS FIRST, _seq);

CREATE STATISTICS postern_01mbbqhwwb03d3mgtda8xr55tp."stat.pbc_1906731931.relation2100713124" (dependencies) ON _space, account FROM postern_01mbbqhwwb03d3mgtda8xr55tp._members;

CREATE STATISTICS postern_01mbbqhwwb03d3mgtda8xr55tp."stat.pbc_2281828961.text1044722854" (dependencies) ON _space, "providerId" FROM postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths";

CREATE STATISTICS postern_01mbbqhwwb03d3mgtda8xr55tp."stat.pbc_2281828961.text127846527" (dependencies) ON _space, "recordRef" FROM postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths";

CREATE STATISTICS postern_01mbbqhwwb03d3mgtda8xr55tp."stat.pbc_2281828961.text2462348188" (dependencies) ON _space, provider FROM postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths";

CREATE STATISTICS postern_01mbbqhwwb03d3mgtda8xr55tp."stat.pbc_2281828961.text455797646" (dependencies) ON _space, "collectionRef" FROM postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths";

CREATE STATISTICS postern_01mbbqhwwb03d3mgtda8xr55tp."stat.pbc_612317808.text1997877400" (dependencies) ON _space, code FROM postern_01mbbqhwwb03d3mgtda8xr55tp.deals;

CREATE TRIGGER confine_webhooks AFTER UPDATE OF options ON postern.spaces FOR EACH ROW WHEN (((old.options -> 'attach'::text) IS DISTINCT FROM (new.options -> 'attach'::text))) EXECUTE FUNCTION postern.confine_webhooks_of_space();

CREATE TRIGGER drop_log AFTER DELETE ON postern.log_counters FOR EACH ROW EXECUTE FUNCTION postern.drop_log();

CREATE TRIGGER feed AFTER INSERT OR DELETE ON postern.domains FOR EACH ROW EXECUTE FUNCTION postern.note_domain();

CREATE TRIGGER feed INSTEAD OF INSERT ON postern.relay FOR EACH ROW EXECUTE FUNCTION postern.note_letter();

CREATE TRIGGER feed AFTER DELETE OR UPDATE ON postern.sources FOR EACH ROW EXECUTE FUNCTION postern.note_space();

CREATE TRIGGER feed AFTER DELETE OR UPDATE ON postern.spaces FOR EACH ROW EXECUTE FUNCTION postern.note_space();

CREATE TRIGGER fence AFTER INSERT OR DELETE OR UPDATE ON postern.backups FOR EACH ROW EXECUTE FUNCTION postern.fence_row();

CREATE TRIGGER fence AFTER INSERT OR DELETE OR UPDATE OF expression ON postern.crons FOR EACH ROW EXECUTE FUNCTION postern.fence_row();

CREATE TRIGGER fence AFTER INSERT OR UPDATE ON postern.first_factors FOR EACH ROW EXECUTE FUNCTION postern.fence_row();

CREATE TRIGGER fence AFTER INSERT OR UPDATE ON postern.one_time_codes FOR EACH ROW EXECUTE FUNCTION postern.fence_row();

CREATE TRIGGER fence AFTER INSERT OR DELETE OR UPDATE ON postern.webhooks FOR EACH ROW EXECUTE FUNCTION postern.fence_row();

CREATE TRIGGER fence_use AFTER DELETE ON postern.first_factors FOR EACH ROW WHEN ((old.expires_at >= now())) EXECUTE FUNCTION postern.fence_row();

CREATE TRIGGER fence_use AFTER DELETE ON postern.one_time_codes FOR EACH ROW WHEN ((old.expires_at >= now())) EXECUTE FUNCTION postern.fence_row();

CREATE TRIGGER forget AFTER DELETE ON postern.collections FOR EACH ROW EXECUTE FUNCTION postern.forget_collection();

CREATE TRIGGER release_files AFTER DELETE ON postern.spaces FOR EACH ROW EXECUTE FUNCTION postern.release_files_of_space();

CREATE TRIGGER files_delete AFTER DELETE ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes FOR EACH ROW WHEN ((old.attachment <> ''::text)) EXECUTE FUNCTION postern.track_files('01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', 'file2036324795', 'attachment');

CREATE TRIGGER files_insert AFTER INSERT ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes FOR EACH ROW WHEN ((new.attachment <> ''::text)) EXECUTE FUNCTION postern.track_files('01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', 'file2036324795', 'attachment');

CREATE TRIGGER files_truncate AFTER TRUNCATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes FOR EACH STATEMENT EXECUTE FUNCTION postern.track_files('01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', 'file2036324795', 'attachment');

CREATE TRIGGER files_update AFTER UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes FOR EACH ROW WHEN ((new.attachment IS DISTINCT FROM old.attachment)) EXECUTE FUNCTION postern.track_files('01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', 'file2036324795', 'attachment');

CREATE CONSTRAINT TRIGGER "fk.pbc_3395098727.relation883788805" AFTER INSERT OR UPDATE OF readers ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes DEFERRABLE INITIALLY IMMEDIATE FOR EACH ROW WHEN ((cardinality(new.readers) > 0)) EXECUTE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."fk.pbc_3395098727.relation883788805"();

CREATE TRIGGER history AFTER INSERT OR DELETE OR UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes FOR EACH ROW EXECUTE FUNCTION postern.log_write('01MBBQHTPSPC5FVV3DTYCM16CV', 'pbc_3395098727', '{"id":"text3208210256","title":"text724990059","body":"editor3685223346","owner":"relation3479234172","readers":"relation883788805","tags":"select1874629670","attachment":"file2036324795","stars":"number18726956","done":"bool271442091","due":"date3742343818","link":"url917281265","contact":"email1281549880","extra":"json1295977829","place":"geoPoint1948079053","remark":"text3788167225","embedding":"vector1213945262","changed":"autodate2750627322"}');

CREATE TRIGGER "pin.pbc_3395098727.relation883788805" AFTER UPDATE OF id ON postern_01mbbqhtpspc5fvv3dtycm16cv.users FOR EACH ROW WHEN ((old.id <> new.id)) EXECUTE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."pin.pbc_3395098727.relation883788805"();

CREATE TRIGGER postern_feed AFTER DELETE OR UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" FOR EACH ROW EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" ENABLE ALWAYS TRIGGER postern_feed;

CREATE TRIGGER postern_feed AFTER DELETE OR UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv._superusers FOR EACH ROW EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv._superusers ENABLE ALWAYS TRIGGER postern_feed;

CREATE TRIGGER postern_feed AFTER DELETE OR UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.invoices FOR EACH ROW EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.invoices ENABLE ALWAYS TRIGGER postern_feed;

CREATE TRIGGER postern_feed AFTER DELETE OR UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes FOR EACH ROW EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.notes ENABLE ALWAYS TRIGGER postern_feed;

CREATE TRIGGER postern_feed AFTER DELETE OR UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.users FOR EACH ROW EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.users ENABLE ALWAYS TRIGGER postern_feed;

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" ENABLE ALWAYS TRIGGER postern_feed_insert;

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mbbqhtpspc5fvv3dtycm16cv._superusers REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv._superusers ENABLE ALWAYS TRIGGER postern_feed_insert;

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mbbqhtpspc5fvv3dtycm16cv.invoices REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.invoices ENABLE ALWAYS TRIGGER postern_feed_insert;

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.notes ENABLE ALWAYS TRIGGER postern_feed_insert;

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mbbqhtpspc5fvv3dtycm16cv.users REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.users ENABLE ALWAYS TRIGGER postern_feed_insert;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" ENABLE ALWAYS TRIGGER postern_feed_truncate;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mbbqhtpspc5fvv3dtycm16cv._superusers FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv._superusers ENABLE ALWAYS TRIGGER postern_feed_truncate;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.invoices FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.invoices ENABLE ALWAYS TRIGGER postern_feed_truncate;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.notes ENABLE ALWAYS TRIGGER postern_feed_truncate;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.users FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.users ENABLE ALWAYS TRIGGER postern_feed_truncate;

CREATE TRIGGER postern_webhook AFTER INSERT OR DELETE OR UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.invoices FOR EACH ROW EXECUTE FUNCTION postern.note_webhook_event('true', 'postern_01mbbqhtpspc5fvv3dtycm16cv', 'pbc_711030668', '');

ALTER TABLE postern_01mbbqhtpspc5fvv3dtycm16cv.invoices ENABLE ALWAYS TRIGGER postern_webhook;

CREATE TRIGGER "stamp.pbc_2281828961._updated" BEFORE UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv."_externalAuths" FOR EACH ROW EXECUTE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."stamp.pbc_2281828961._updated"();

CREATE TRIGGER "stamp.pbc_3142635823._updated" BEFORE UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv._superusers FOR EACH ROW EXECUTE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."stamp.pbc_3142635823._updated"();

CREATE TRIGGER "stamp.pbc_3395098727._updated" BEFORE UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.notes FOR EACH ROW EXECUTE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."stamp.pbc_3395098727._updated"();

CREATE TRIGGER "stamp.pbc_711030668._updated" BEFORE UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.invoices FOR EACH ROW EXECUTE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."stamp.pbc_711030668._updated"();

CREATE TRIGGER "stamp.users0000000000._updated" BEFORE UPDATE ON postern_01mbbqhtpspc5fvv3dtycm16cv.users FOR EACH ROW EXECUTE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."stamp.users0000000000._updated"();

CREATE TRIGGER "unlink.pbc_3395098727.relation883788805" AFTER DELETE ON postern_01mbbqhtpspc5fvv3dtycm16cv.users REFERENCING OLD TABLE AS deleted FOR EACH STATEMENT EXECUTE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."unlink.pbc_3395098727.relation883788805"();

CREATE TRIGGER "unlink.users0000000000._externalAuths" AFTER DELETE ON postern_01mbbqhtpspc5fvv3dtycm16cv.users REFERENCING OLD TABLE AS deleted FOR EACH STATEMENT EXECUTE FUNCTION postern_01mbbqhtpspc5fvv3dtycm16cv."unlink.users0000000000._externalAuths"();

CREATE TRIGGER history AFTER INSERT OR DELETE OR UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp.deals FOR EACH ROW EXECUTE FUNCTION postern.log_write('', 'pbc_612317808', '{"id":"text3208210256","code":"text1997877400","title":"text724990059"}');

CREATE TRIGGER postern_feed AFTER DELETE OR UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp.users FOR EACH ROW EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.users ENABLE ALWAYS TRIGGER postern_feed;

CREATE TRIGGER postern_feed_delete AFTER DELETE ON postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" REFERENCING OLD TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" ENABLE ALWAYS TRIGGER postern_feed_delete;

CREATE TRIGGER postern_feed_delete AFTER DELETE ON postern_01mbbqhwwb03d3mgtda8xr55tp._members REFERENCING OLD TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._members ENABLE ALWAYS TRIGGER postern_feed_delete;

CREATE TRIGGER postern_feed_delete AFTER DELETE ON postern_01mbbqhwwb03d3mgtda8xr55tp._superusers REFERENCING OLD TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._superusers ENABLE ALWAYS TRIGGER postern_feed_delete;

CREATE TRIGGER postern_feed_delete AFTER DELETE ON postern_01mbbqhwwb03d3mgtda8xr55tp.deals REFERENCING OLD TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.deals ENABLE ALWAYS TRIGGER postern_feed_delete;

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" ENABLE ALWAYS TRIGGER postern_feed_insert;

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mbbqhwwb03d3mgtda8xr55tp._members REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._members ENABLE ALWAYS TRIGGER postern_feed_insert;

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mbbqhwwb03d3mgtda8xr55tp._superusers REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._superusers ENABLE ALWAYS TRIGGER postern_feed_insert;

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mbbqhwwb03d3mgtda8xr55tp.deals REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.deals ENABLE ALWAYS TRIGGER postern_feed_insert;

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mbbqhwwb03d3mgtda8xr55tp.users REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION postern.note_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.users ENABLE ALWAYS TRIGGER postern_feed_insert;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" ENABLE ALWAYS TRIGGER postern_feed_truncate;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mbbqhwwb03d3mgtda8xr55tp._members FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._members ENABLE ALWAYS TRIGGER postern_feed_truncate;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mbbqhwwb03d3mgtda8xr55tp._superusers FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._superusers ENABLE ALWAYS TRIGGER postern_feed_truncate;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mbbqhwwb03d3mgtda8xr55tp.deals FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.deals ENABLE ALWAYS TRIGGER postern_feed_truncate;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mbbqhwwb03d3mgtda8xr55tp.users FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.users ENABLE ALWAYS TRIGGER postern_feed_truncate;

CREATE TRIGGER postern_feed_update AFTER UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" ENABLE ALWAYS TRIGGER postern_feed_update;

CREATE TRIGGER postern_feed_update AFTER UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp._members REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._members ENABLE ALWAYS TRIGGER postern_feed_update;

CREATE TRIGGER postern_feed_update AFTER UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp._superusers REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp._superusers ENABLE ALWAYS TRIGGER postern_feed_update;

CREATE TRIGGER postern_feed_update AFTER UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp.deals REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION postern.note_pooled_rows();

ALTER TABLE postern_01mbbqhwwb03d3mgtda8xr55tp.deals ENABLE ALWAYS TRIGGER postern_feed_update;

CREATE TRIGGER "stamp.pbc_1736455494._updated" BEFORE UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp.users FOR EACH ROW EXECUTE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."stamp.pbc_1736455494._updated"();

CREATE TRIGGER "stamp.pbc_1906731931._updated" BEFORE UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp._members FOR EACH ROW EXECUTE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."stamp.pbc_1906731931._updated"();

CREATE TRIGGER "stamp.pbc_2281828961._updated" BEFORE UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp."_externalAuths" FOR EACH ROW EXECUTE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."stamp.pbc_2281828961._updated"();

CREATE TRIGGER "stamp.pbc_3142635823._updated" BEFORE UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp._superusers FOR EACH ROW EXECUTE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."stamp.pbc_3142635823._updated"();

CREATE TRIGGER "stamp.pbc_612317808._updated" BEFORE UPDATE ON postern_01mbbqhwwb03d3mgtda8xr55tp.deals FOR EACH ROW EXECUTE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."stamp.pbc_612317808._updated"();

CREATE TRIGGER "unlink.pbc_1736455494._externalAuths" AFTER DELETE ON postern_01mbbqhwwb03d3mgtda8xr55tp.users REFERENCING OLD TABLE AS deleted FOR EACH STATEMENT EXECUTE FUNCTION postern_01mbbqhwwb03d3mgtda8xr55tp."unlink.pbc_1736455494._externalAuths"();

CREATE TRIGGER postern_feed AFTER INSERT OR DELETE OR UPDATE ON shop.orders FOR EACH ROW EXECUTE FUNCTION postern.note_change();

ALTER TABLE shop.orders ENABLE ALWAYS TRIGGER postern_feed;

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON shop.orders FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE shop.orders ENABLE ALWAYS TRIGGER postern_feed_truncate;

ALTER TABLE ONLY postern.attached_tables
    ADD CONSTRAINT attached_tables_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.backups
    ADD CONSTRAINT backups_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.collections
    ADD CONSTRAINT collections_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.crons
    ADD CONSTRAINT crons_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.detached_schemas
    ADD CONSTRAINT detached_schemas_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.domains
    ADD CONSTRAINT domains_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.fences
    ADD CONSTRAINT fences_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.files
    ADD CONSTRAINT files_space_id_bucket_fkey FOREIGN KEY (space_id, bucket) REFERENCES postern.buckets(space_id, location);

ALTER TABLE ONLY postern.first_factors
    ADD CONSTRAINT first_factors_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.function_rules
    ADD CONSTRAINT function_rules_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.hooks
    ADD CONSTRAINT hooks_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.jobs
    ADD CONSTRAINT jobs_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.kept_limits
    ADD CONSTRAINT kept_limits_org_id_fkey FOREIGN KEY (org_id) REFERENCES postern.orgs(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.keys
    ADD CONSTRAINT keys_org_id_fkey FOREIGN KEY (org_id) REFERENCES postern.orgs(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.keys
    ADD CONSTRAINT keys_project_id_fkey FOREIGN KEY (project_id) REFERENCES postern.projects(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.known_places
    ADD CONSTRAINT known_places_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.log_counters
    ADD CONSTRAINT log_counters_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.one_time_codes
    ADD CONSTRAINT one_time_codes_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.pending_bypasses
    ADD CONSTRAINT pending_bypasses_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.pools
    ADD CONSTRAINT pools_project_id_fkey FOREIGN KEY (project_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.posted_names
    ADD CONSTRAINT posted_names_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.projects
    ADD CONSTRAINT projects_org_id_fkey FOREIGN KEY (org_id) REFERENCES postern.orgs(id);

ALTER TABLE ONLY postern.settings
    ADD CONSTRAINT settings_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.spaces
    ADD CONSTRAINT spaces_project_id_fkey FOREIGN KEY (project_id) REFERENCES postern.projects(id);

ALTER TABLE ONLY postern.spaces
    ADD CONSTRAINT spaces_source_fkey FOREIGN KEY (source) REFERENCES postern.sources(name);

ALTER TABLE ONLY postern.throttles
    ADD CONSTRAINT throttles_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.usage
    ADD CONSTRAINT usage_org_id_fkey FOREIGN KEY (org_id) REFERENCES postern.orgs(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.webhook_deliveries
    ADD CONSTRAINT webhook_deliveries_webhook_id_fkey FOREIGN KEY (webhook_id) REFERENCES postern.webhooks(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.webhook_tables
    ADD CONSTRAINT webhook_tables_webhook_id_fkey FOREIGN KEY (webhook_id) REFERENCES postern.webhooks(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.webhooks
    ADD CONSTRAINT webhooks_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern_01mbbqhtpspc5fvv3dtycm16cv.notes
    ADD CONSTRAINT "fk.pbc_3395098727.relation3479234172" FOREIGN KEY (owner) REFERENCES postern_01mbbqhtpspc5fvv3dtycm16cv.users(id) ON DELETE CASCADE DEFERRABLE;

ALTER TABLE ONLY postern_01mbbqhtpspc5fvv3dtycm16cv.invoices
    ADD CONSTRAINT "fk.pbc_711030668.relation3182418120" FOREIGN KEY (author) REFERENCES postern_01mbbqhtpspc5fvv3dtycm16cv.users(id) ON DELETE SET NULL (author) DEFERRABLE;

ALTER TABLE ONLY postern_01mbbqhwwb03d3mgtda8xr55tp._members
    ADD CONSTRAINT "fk.pbc_1906731931.relation2100713124" FOREIGN KEY (account) REFERENCES postern_01mbbqhwwb03d3mgtda8xr55tp.users(id) ON DELETE CASCADE DEFERRABLE NOT VALID;

CREATE POLICY own ON desk.tickets USING ((owner = ((current_setting('request.jwt.claims'::text))::json ->> 'sub'::text)));

ALTER TABLE desk.tickets ENABLE ROW LEVEL SECURITY;

GRANT USAGE ON SCHEMA desk TO fixture_guest;
GRANT USAGE ON SCHEMA desk TO fixture_user;

GRANT USAGE ON SCHEMA postern TO fixture_guest;
GRANT USAGE ON SCHEMA postern TO fixture_user;

REVOKE ALL ON FUNCTION postern.admit_role(role_name text) FROM PUBLIC;

REVOKE ALL ON FUNCTION postern.fence_table() FROM PUBLIC;

REVOKE ALL ON FUNCTION postern.note_change() FROM PUBLIC;

REVOKE ALL ON FUNCTION postern.note_pooled_rows() FROM PUBLIC;

REVOKE ALL ON FUNCTION postern.note_rows() FROM PUBLIC;

REVOKE ALL ON FUNCTION postern.note_webhook_event() FROM PUBLIC;

REVOKE ALL ON FUNCTION postern.track_files() FROM PUBLIC;

GRANT SELECT,INSERT ON TABLE desk.tickets TO fixture_user;

