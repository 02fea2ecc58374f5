-- Webhooks. A trigger records each write as an event, in the write's own transaction. A job then
-- applies the filter and turns the event into a delivery, which another job sends.

CREATE TABLE postern.webhooks (
    id               text COLLATE "C" PRIMARY KEY,
    space_id         text NOT NULL REFERENCES postern.spaces (id) ON DELETE CASCADE,
    url              text NOT NULL,
    events           text[] NOT NULL,
    filter           text NOT NULL,
    enabled          boolean NOT NULL,
    -- Set if it was not a superuser who disabled the webhook.
    disabled_reason  text,
    sealed_secret    text NOT NULL,
    -- A replaced secret goes on signing for a while.
    old_secret       text,
    old_secret_until timestamptz,
    created          timestamptz NOT NULL DEFAULT clock_timestamp(),
    updated          timestamptz NOT NULL DEFAULT clock_timestamp()
);
CREATE INDEX webhooks_by_space ON postern.webhooks (space_id);

-- The tables that each webhook follows.
CREATE TABLE postern.webhook_tables (
    webhook_id    text COLLATE "C" NOT NULL REFERENCES postern.webhooks (id) ON DELETE CASCADE,
    position      integer NOT NULL,
    schema_name   text NOT NULL,
    is_managed    boolean NOT NULL,
    -- A managed collection's id, which survives a rename, or an attached table's name.
    table_key     text NOT NULL,
    -- Which rows are recorded: all if both are '', and none if they are NULL. The value is in lower
    -- case, since a column may ignore case. The planner makes the exact comparison later.
    tenant_column text,
    tenant_value  text,
    PRIMARY KEY (webhook_id, position)
);
CREATE INDEX webhook_tables_by_row
    ON postern.webhook_tables (schema_name, table_key, tenant_column, tenant_value);

-- Writes that have yet to become deliveries. There is no foreign key, which would make every
-- writer lock the webhook's row, and fail if the webhook has just been deleted.
CREATE TABLE postern.webhook_events (
    webhook_id  text COLLATE "C" NOT NULL,
    id          bigint GENERATED ALWAYS AS IDENTITY,
    schema_name text NOT NULL,
    table_key   text NOT NULL,
    event       text NOT NULL,
    created     timestamptz NOT NULL DEFAULT clock_timestamp(),
    -- The rows, in the forms that the change feed uses. Both are NULL if one could not be copied.
    record      jsonb,
    previous    jsonb,
    bytes       integer NOT NULL,
    PRIMARY KEY (webhook_id, id)
);

CREATE TABLE postern.webhook_deliveries (
    webhook_id text COLLATE "C" NOT NULL REFERENCES postern.webhooks (id) ON DELETE CASCADE,
    id         text COLLATE "C" NOT NULL DEFAULT 'msg_' || replace(gen_random_uuid()::text, '-', ''),
    type       text NOT NULL,
    created    timestamptz NOT NULL,
    -- The request's body. It is not jsonb, so that every attempt sends the same bytes.
    payload    json,
    -- What the delivery counts against the limits on storage.
    bytes      integer NOT NULL,
    status     text NOT NULL CHECK (status IN ('pending', 'delivered', 'failed')),
    -- When the next attempt is made.
    due        timestamptz CHECK ((due IS NOT NULL) = (status = 'pending')),
    -- The start of the days for which it is retried.
    queued     timestamptz NOT NULL DEFAULT now(),
    attempts   integer NOT NULL DEFAULT 0,
    -- The time, the HTTP status and the error of the last attempt.
    attempted  timestamptz,
    response   integer,
    error      text,
    PRIMARY KEY (webhook_id, id)
);
CREATE INDEX webhook_deliveries_by_age ON postern.webhook_deliveries (webhook_id, created);
CREATE INDEX webhook_deliveries_due ON postern.webhook_deliveries (webhook_id, due) WHERE due IS NOT NULL;

-- A webhook has at most one job of each kind, so a slow endpoint takes one slot of the runner.
CREATE UNIQUE INDEX jobs_of_webhooks ON postern.jobs (kind, payload)
    WHERE kind IN ('webhook_prepare', 'webhook_send');

-- A row trigger, which only the tables that have a webhook get. Its arguments are is_managed,
-- schema_name and table_key of postern.webhook_tables, and then each tenant_column in use there.
CREATE FUNCTION postern.note_webhook_event() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET DateStyle = 'ISO, MDY' SET IntervalStyle = postgres
SET extra_float_digits = 1 SET lc_monetary = 'C' SET enable_seqscan = off SET jit = off AS $$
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
            INSERT INTO postern.webhook_events (webhook_id, schema_name, table_key, event, record, previous, bytes)
            VALUES (
                receiver.id, TG_ARGV[1], TG_ARGV[2], receiver.event,
                CASE receiver.event WHEN 'delete' THEN old_row ELSE new_row END,
                CASE receiver.event WHEN 'update' THEN old_row END,
                bytes
            );
        END LOOP;
    END LOOP;
    RETURN NULL;
END
$$;
REVOKE ALL ON FUNCTION postern.note_webhook_event() FROM PUBLIC;

-- Says which rows of its attached tables a space's webhooks get, by its attachments as stored.
CREATE FUNCTION postern.confine_webhooks(of_space text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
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
$$;

CREATE FUNCTION postern.confine_webhooks_of_space() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM postern.confine_webhooks(NEW.id);
    RETURN NULL;
END
$$;
CREATE TRIGGER confine_webhooks AFTER UPDATE OF options ON postern.spaces FOR EACH ROW
    WHEN (OLD.options -> 'attach' IS DISTINCT FROM NEW.options -> 'attach')
    EXECUTE FUNCTION postern.confine_webhooks_of_space();

-- Gives the trigger to the tables of a schema that have an enabled webhook, and takes it from the
-- others. Removing one waits only briefly for its lock, behind which other tenants' reads queue. A
-- trigger that stays until the next call records nothing.
CREATE FUNCTION postern.settle_webhooks(of_schema text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '5s' AS $$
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
                   ON t.is_managed AND (managed.space_id, managed.id) = (w.space_id, t.table_key)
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

-- A managed table's row, after a schema change. A field without a new name is dropped. Its shape is
-- 'list' if it now holds several values, 'one' if it no longer does, and otherwise NULL.
CREATE FUNCTION postern.with_fields_changed(whole jsonb, old_names text[], new_names text[], shapes text[])
RETURNS jsonb LANGUAGE sql IMMUTABLE STRICT SET search_path = pg_catalog, pg_temp AS $$
    SELECT (whole - old_names) || coalesce(jsonb_object_agg(new_name, CASE
               WHEN shape = 'one' THEN value -> 0
               WHEN shape = 'list' AND value IN ('null', '""') THEN '[]'
               WHEN shape = 'list' THEN jsonb_build_array(value)
               ELSE value END), '{}')
    FROM unnest(old_names, new_names, shapes) AS field(old_name, new_name, shape)
    JOIN jsonb_each(whole) ON key = old_name
    WHERE new_name IS NOT NULL
$$;

-- Queues a job for each webhook that has events, or deliveries that are due, and returns how many
-- it added. It steps through the indexes a webhook at a time, so a backlog does not slow it.
CREATE FUNCTION postern.dispatch_webhooks(OUT added bigint)
LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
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
