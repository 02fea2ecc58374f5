-- Pooled projects, whose spaces share one set of tables in each source.
--
-- A pooled project has a space of its own, whose id is the project's. That space owns the schema, the
-- collections and the hooks, and all that belongs to the collections of project scope. A pooled table
-- has the column _space, with the id of each row's space.

-- The row in the main database is the authority. A source that has a copy of the tables has a row too.
CREATE TABLE postern.pools (
    project_id        text PRIMARY KEY REFERENCES postern.spaces (id) ON DELETE CASCADE,
    -- Counts the changes to the collections and hooks, so that a copy can tell that it is behind.
    version           bigint NOT NULL DEFAULT 0,
    -- The other sources that have a copy.
    sources           text[] NOT NULL DEFAULT '{}',
    -- Whether there are collections of project scope, which keep all spaces in one source.
    is_pinned         boolean NOT NULL DEFAULT false,
    space_create_rule text
);

-- The spaces that have left this database, and whose rows in the pooled tables a job deletes. A node
-- may learn of that a moment late, so its writes are refused for as long as the entry stays.
CREATE TABLE postern.erasures (
    space_id   text PRIMARY KEY,
    project_id text NOT NULL,
    -- NULL while rows are left.
    finished   timestamptz
);

CREATE FUNCTION postern.schema_of(space text) RETURNS name LANGUAGE sql IMMUTABLE
RETURN ('postern_' || pg_catalog.lower(space COLLATE "C"))::name;

CREATE FUNCTION postern.owner_of(managed_schema text) RETURNS text LANGUAGE sql IMMUTABLE
RETURN pg_catalog.upper(pg_catalog.substr(managed_schema, 9) COLLATE "C") COLLATE "default";

-- The spaces that have the collections of `owner`: that space itself, and those of its pooled project.
CREATE FUNCTION postern.spaces_of(owner text) RETURNS SETOF text LANGUAGE sql STABLE AS $$
    SELECT id FROM postern.spaces WHERE id = owner OR project_id = owner
$$;

-- A pooled space has no collections of its own for these rows to refer to, so a trigger deletes them.
ALTER TABLE postern.history DROP CONSTRAINT history_space_id_collection_id_fkey;
ALTER TABLE postern.unproved_accounts DROP CONSTRAINT unproved_accounts_space_id_collection_id_fkey;

CREATE FUNCTION postern.forget_collection() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    spaces text[] := OLD.space_id || ARRAY(SELECT id FROM postern.spaces WHERE project_id = OLD.space_id);
BEGIN
    DELETE FROM postern.history WHERE space_id = ANY (spaces) AND collection_id = OLD.id;
    DELETE FROM postern.unproved_accounts WHERE space_id = ANY (spaces) AND collection_id = OLD.id;
    RETURN NULL;
END
$$;

CREATE TRIGGER forget AFTER DELETE ON postern.collections
FOR EACH ROW EXECUTE FUNCTION postern.forget_collection();

-- The cron jobs that the hook files of a space's pooled project register.
CREATE FUNCTION postern.crons_of_project(space text) RETURNS SETOF postern.crons LANGUAGE sql STABLE AS $$
    SELECT c.* FROM postern.spaces s JOIN postern.crons c ON c.space_id = s.project_id
    WHERE s.id = space AND s.id <> s.project_id AND c.handler IS NULL AND c.id <> '__pbAutoBackup__'
$$;

-- A space's cron jobs. One of its own takes the place of the project's, and hides it if it has no expression.
CREATE FUNCTION postern.crons_of(space text) RETURNS SETOF postern.crons LANGUAGE sql STABLE AS $$
    SELECT * FROM postern.crons WHERE space_id = space AND expression <> ''
    UNION ALL
    SELECT * FROM postern.crons_of_project(space) inherited
    WHERE NOT EXISTS (SELECT FROM postern.crons WHERE space_id = space AND id = inherited.id)
$$;

-- The spaces of this database in which a cron job runs. The main database also lists those that live
-- elsewhere, and the stubs of a source have no `source`.
CREATE FUNCTION postern.runners_of_cron(owner text, cron text) RETURNS SETOF text LANGUAGE sql STABLE AS $$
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

-- The trigger of a pooled table, which takes all the rows of a statement as the table "changed". It
-- checks the fence of each space, and puts the change on the feed under the name that the space's own
-- schema would have. So leases, caches and streams tell spaces apart as they do in the other layout.
--
-- While postern.replacing is on, a space's rows are being replaced or erased as a whole.
CREATE FUNCTION postern.note_pooled_rows() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp SET plan_cache_mode = force_generic_plan AS $$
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
$$;

REVOKE ALL ON FUNCTION postern.note_pooled_rows() FROM PUBLIC;

-- The rows and bytes that a pooled space holds. Its share of the tables and their indexes is reckoned
-- from the stored size of its values, and a fixed amount for each row. The project's own space holds
-- the rows of project scope.
CREATE FUNCTION postern.stored_in_pool(
    space text, managed_schema text, OUT stored_rows bigint, OUT stored_bytes bigint
) LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '200ms' AS $$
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
$$;

-- As before, but a statement that writes to very many spaces of the project waits for no lock of
-- theirs, and so is kept out by one lock for them all.
CREATE OR REPLACE FUNCTION postern.hold_fence(space text, of_schema text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '5s' AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(postern.fence_key('all of ' || project_id))
    FROM postern.spaces WHERE id = space;
    PERFORM pg_advisory_xact_lock(postern.fence_key(space));
    PERFORM postern.pass_fence(space);
    PERFORM postern.add_fence_triggers(space, of_schema);
END
$$;

-- As before. A pooled table gives '' for the space, which is then the row's.
CREATE OR REPLACE FUNCTION postern.track_files() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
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
$$;

-- As before, but an update that has been overtaken gets no entry. A pooled table gives '' for the space,
-- which is then the row's.
CREATE OR REPLACE FUNCTION postern.log_write() RETURNS trigger LANGUAGE plpgsql SET extra_float_digits = 1 AS $$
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

-- As before. The tenant column of a managed table is that of the space.
CREATE OR REPLACE FUNCTION postern.note_webhook_event() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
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
$$;

-- As before, but a pooled table keeps its trigger, so that no space can make the others wait for the
-- lock that dropping it takes.
CREATE OR REPLACE FUNCTION postern.settle_webhooks(of_schema text) RETURNS void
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
