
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

CREATE SCHEMA postern;

CREATE SCHEMA postern_01mapgeah238ytkvzbv0d59q5k;

CREATE SCHEMA shop;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE postern.changes (
    seq bigint NOT NULL,
    xid xid8 DEFAULT pg_current_xact_id() NOT NULL,
    schema_name text NOT NULL,
    table_name text,
    operation text NOT NULL,
    record jsonb
);

CREATE FUNCTION postern.changes_between(since pg_snapshot, until pg_snapshot) RETURNS SETOF postern.changes
    LANGUAGE sql STABLE
    AS $$
    SELECT * FROM postern.changes
    WHERE (xid >= pg_snapshot_xmax(since) AND xid < pg_snapshot_xmax(until)
           OR xid = ANY (ARRAY(SELECT pg_snapshot_xip(since))))
      AND pg_visible_in_snapshot(xid, until)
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

CREATE FUNCTION postern.log_write() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
DECLARE
    written jsonb := CASE TG_OP WHEN 'DELETE' THEN to_jsonb(OLD) ELSE to_jsonb(NEW) END;
    actor text := nullif(current_setting('postern.actor', true), '');
BEGIN
    INSERT INTO postern.history
        (space_id, collection_id, record_id, born, updated, op, snapshot, actor_type, actor_id)
    SELECT
        TG_ARGV[0],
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
    AS $$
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

CREATE FUNCTION postern.note_rows() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    AS $$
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

CREATE FUNCTION postern.note_space() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
    INSERT INTO postern.changes (schema_name, table_name, operation, record)
    VALUES (TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP, jsonb_build_object('id', OLD.id));
    RETURN NULL;
END
$$;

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

CREATE FUNCTION postern.rows_between(since pg_snapshot, until pg_snapshot, schemas text[], tables text[], after_seq bigint, most bigint) RETURNS SETOF postern.changes
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
BEGIN
    RETURN QUERY
    SELECT c.* FROM postern.changes_between(since, until) c
    WHERE (c.schema_name, c.table_name) IN (SELECT * FROM unnest(schemas, tables))
      AND c.seq > after_seq AND c.record IS NOT NULL
    ORDER BY c.seq LIMIT most;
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

CREATE FUNCTION postern.this_month() RETURNS date
    LANGUAGE sql STABLE
    RETURN (date_trunc('month'::text, (now() AT TIME ZONE 'UTC'::text)))::date;

CREATE FUNCTION postern.touched_between(since pg_snapshot, until pg_snapshot) RETURNS TABLE(xid xid8, schema_name text, table_name text, space text, has_rows boolean)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
BEGIN
    RETURN QUERY
    SELECT c.xid, c.schema_name, c.table_name,
           CASE WHEN (c.schema_name, c.table_name) = ('postern', 'spaces') THEN c.record->>'id' END,
           bool_or(c.record IS NOT NULL)
    FROM postern.changes_between(since, until) c
    GROUP BY 1, 2, 3, 4;
END
$$;

CREATE FUNCTION postern.track_files() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
    space constant text := TG_ARGV[0];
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
        WHERE space_id = space AND collection_id = collection AND due IS NULL;
        RETURN NULL;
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

CREATE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."fk.pbc_3395098727.relation883788805"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_variable
DECLARE
  added text[] := ARRAY(SELECT unnest(NEW."readers") EXCEPT SELECT unnest(OLD."readers"));
  existing bigint;
BEGIN
  PERFORM FROM "postern_01mapgeah238ytkvzbv0d59q5k"."users" AS t WHERE t.id = ANY (added) FOR KEY SHARE;
  GET DIAGNOSTICS existing = ROW_COUNT;
  IF existing < cardinality(added) THEN RAISE foreign_key_violation USING MESSAGE = 'the relation notes.readers points at a record that does not exist', SCHEMA = TG_TABLE_SCHEMA, TABLE = 'notes', COLUMN = 'readers', CONSTRAINT = 'fk.pbc_3395098727.relation883788805'; END IF;
  RETURN NULL;
END
$$;

CREATE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."pin.pbc_3395098727.relation883788805"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF EXISTS (SELECT FROM "postern_01mapgeah238ytkvzbv0d59q5k"."notes" AS s WHERE s."readers" @> ARRAY[OLD.id]) THEN RAISE foreign_key_violation USING MESSAGE = 'the relation notes.readers still points at this record', SCHEMA = TG_TABLE_SCHEMA, TABLE = 'notes', COLUMN = 'readers', CONSTRAINT = 'fk.pbc_3395098727.relation883788805'; END IF;
  RETURN NULL;
END
$$;

CREATE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."stamp.pbc_2281828961._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  NEW."updated" := date_trunc('milliseconds', statement_timestamp(), 'UTC');
  RETURN NEW;
END
$$;

CREATE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."stamp.pbc_3142635823._updated"() RETURNS trigger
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

CREATE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."stamp.pbc_3395098727._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  NEW."changed" := date_trunc('milliseconds', statement_timestamp(), 'UTC');
  RETURN NEW;
END
$$;

CREATE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."stamp.users0000000000._updated"() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF OLD.password LIKE '$2%' AND NEW.password LIKE '$argon2%'
    AND OLD."tokenKey" = NEW."tokenKey" THEN RETURN NEW; END IF;
  NEW._updated := greatest(clock_timestamp(), OLD._updated + interval '1 microsecond');
  RETURN NEW;
END
$_$;

CREATE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."unlink.pbc_3395098727.relation883788805"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
#variable_conflict use_variable
DECLARE
  gone text[] := ARRAY(SELECT d.id FROM deleted AS d);
BEGIN
  PERFORM FROM "postern_01mapgeah238ytkvzbv0d59q5k"."notes" AS s WHERE s."readers" && gone ORDER BY s.id FOR NO KEY UPDATE;
  IF NOT FOUND THEN RETURN NULL; END IF;
  
  BEGIN
    UPDATE "postern_01mapgeah238ytkvzbv0d59q5k"."notes" AS s SET "readers" = ARRAY(
      SELECT u.item FROM unnest(s."readers") WITH ORDINALITY AS u (item, place)
      WHERE u.item <> ALL (gone) ORDER BY u.place
    ) WHERE s."readers" && gone;
  EXCEPTION WHEN foreign_key_violation THEN
    SET CONSTRAINTS ALL DEFERRED;
    UPDATE "postern_01mapgeah238ytkvzbv0d59q5k"."notes" AS s SET "readers" = ARRAY(
      SELECT u.item FROM unnest(s."readers") WITH ORDINALITY AS u (item, place)
      WHERE u.item <> ALL (gone) ORDER BY u.place
    ) WHERE s."readers" && gone;
  END;
  RETURN NULL;
END
$$;

CREATE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."unlink.users0000000000._externalAuths"() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
BEGIN
  DELETE FROM "postern_01mapgeah238ytkvzbv0d59q5k"."_externalAuths" WHERE "collectionRef" = 'users0000000000' AND "recordRef" IN (SELECT d.id FROM deleted AS d);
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

CREATE TABLE postern.attached_tables (
    space_id text NOT NULL,
    schema_name text NOT NULL,
    table_name text NOT NULL,
    since timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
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

CREATE TABLE postern.buckets (
    space_id text NOT NULL,
    location text NOT NULL,
    document json NOT NULL,
    secret text NOT NULL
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

CREATE TABLE postern.encryption_check (
    only_row boolean DEFAULT true NOT NULL,
    sealed text NOT NULL,
    CONSTRAINT encryption_check_only_row_check CHECK (only_row)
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

CREATE TABLE postern.identity (
    only_row boolean DEFAULT true NOT NULL,
    id text DEFAULT gen_random_uuid() NOT NULL,
    owner text,
    CONSTRAINT identity_only_row_check CHECK (only_row)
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

CREATE TABLE postern.migrations (
    version integer NOT NULL,
    file text NOT NULL,
    applied timestamp with time zone DEFAULT now() NOT NULL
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

CREATE TABLE postern.outbox (
    id bigint NOT NULL,
    space_id text NOT NULL,
    letter text NOT NULL,
    attempts integer DEFAULT 0 NOT NULL,
    due timestamp with time zone DEFAULT now() NOT NULL
);

ALTER TABLE postern.outbox ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern.outbox_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern.projects (
    id text NOT NULL,
    org_id text NOT NULL,
    slug text NOT NULL COLLATE pg_catalog."C",
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    terms jsonb DEFAULT '{}'::jsonb NOT NULL
);

CREATE VIEW postern.relay AS
 SELECT NULL::text AS node,
    NULL::text AS sealed
  WHERE false;

CREATE TABLE postern.settings (
    space_id text NOT NULL,
    document json NOT NULL,
    smtp_password text NOT NULL,
    s3_secret text NOT NULL
);

CREATE TABLE postern.sources (
    name text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL,
    sealed_url text NOT NULL,
    location text NOT NULL,
    connections integer NOT NULL,
    idle_seconds integer NOT NULL,
    revision bigint NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL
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

CREATE TABLE postern_01mapgeah238ytkvzbv0d59q5k."_externalAuths" (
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

CREATE TABLE postern_01mapgeah238ytkvzbv0d59q5k._superusers (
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

CREATE TABLE postern_01mapgeah238ytkvzbv0d59q5k.notes (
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

ALTER TABLE postern_01mapgeah238ytkvzbv0d59q5k."_externalAuths" ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mapgeah238ytkvzbv0d59q5k."seq.pbc_2281828961._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE postern_01mapgeah238ytkvzbv0d59q5k._superusers ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mapgeah238ytkvzbv0d59q5k."seq.pbc_3142635823._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

ALTER TABLE postern_01mapgeah238ytkvzbv0d59q5k.notes ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mapgeah238ytkvzbv0d59q5k."seq.pbc_3395098727._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE TABLE postern_01mapgeah238ytkvzbv0d59q5k.users (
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

ALTER TABLE postern_01mapgeah238ytkvzbv0d59q5k.users ALTER COLUMN _seq ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME postern_01mapgeah238ytkvzbv0d59q5k."seq.users0000000000._seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);

CREATE VIEW postern_01mapgeah238ytkvzbv0d59q5k.totals AS
 SELECT (COALESCE(t2.c1, ''::text) COLLATE "C") AS id,
    COALESCE((t2.c2)::double precision, (0)::double precision) AS notes,
    row_number() OVER () AS _seq
   FROM ( SELECT t1.owner,
            count(*) AS count
           FROM postern_01mapgeah238ytkvzbv0d59q5k.notes t1
          GROUP BY t1.owner
          ORDER BY t1.owner NULLS FIRST) t2(c1, c2);

INSERT INTO postern.attached_tables VALUES ('01MAPGEAH238YTKVZBV0D59Q5K', 'shop', 'orders', '2026-12-25 11:47:37.821454+00', '{"listRule": "customer = @request.auth.id", "fields.margin": {"readRule": null}}');

INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (1, '2026-12-25 11:47:37.621059+00', '01MAPGEAH2Q6GXAJK1KD2E1JPN', 'acme', '01MAPGEAH326SCEX5NAG8J012J', 'shop', NULL, NULL, NULL, '127.0.0.1', 'PUT', '/admin/v1/spaces/acme/shop/prod', '{attach,maxRows,rateLimit,trustedNetworks}', 201);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (2, '2026-12-25 11:47:37.765979+00', '01MAPGEAH2Q6GXAJK1KD2E1JPN', 'acme', '01MAPGEAH326SCEX5NAG8J012J', 'shop', NULL, NULL, NULL, '127.0.0.1', 'PATCH', '/admin/v1/spaces/acme/shop/prod/functions/turnover', '{rule}', 200);
INSERT INTO postern.audit OVERRIDING SYSTEM VALUE VALUES (3, '2026-12-25 11:47:38.968723+00', '01MAPGEAH2Q6GXAJK1KD2E1JPN', 'acme', '01MAPGEAH326SCEX5NAG8J012J', 'shop', NULL, NULL, NULL, '127.0.0.1', 'POST', '/admin/v1/spaces/acme/shop/prod/tokens', '{claims,expiresIn}', 200);

INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (1, '731', 'postern', 'spaces', 'UPDATE', '{"id": "01MAPGEAH238YTKVZBV0D59Q5K"}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (2, '731', 'postern', 'spaces', 'UPDATE', '{"id": "01MAPGEAH238YTKVZBV0D59Q5K"}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (3, '735', 'postern', 'spaces', 'UPDATE', '{"id": "01MAPGEAH238YTKVZBV0D59Q5K"}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (4, '737', 'postern', 'spaces', 'UPDATE', '{"id": "01MAPGEAH238YTKVZBV0D59Q5K"}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (5, '738', 'postern', 'spaces', 'UPDATE', '{"id": "01MAPGEAH238YTKVZBV0D59Q5K"}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (6, '739', 'postern', 'spaces', 'UPDATE', '{"id": "01MAPGEAH238YTKVZBV0D59Q5K"}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (7, '740', 'postern', 'spaces', 'UPDATE', '{"id": "01MAPGEAH238YTKVZBV0D59Q5K"}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (8, '741', 'postern', 'spaces', 'UPDATE', '{"id": "01MAPGEAH238YTKVZBV0D59Q5K"}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (9, '742', 'postern_01mapgeah238ytkvzbv0d59q5k', 'users', 'INSERT', '{"id": "ann000000000000", "_seq": 1, "name": "ann", "email": "ann@example.com", "_created": "2026-12-25T11:47:38.573495+00:00", "_updated": "2026-12-25T11:47:38.573495+00:00", "password": "$argon2id$v=19$m=19456,t=2,p=1$8Tr1GjuxHk4CElLYUWSHkA$4VPEdIM0oXdOk9jQDvW46SGOxFMrO92lS0LFijOVSt8", "tokenKey": "J4nr5aVy68s345tneb05KBCMiXqCB6xW4wBRzcTJvYaZ0KtpPG", "verified": true, "emailVisibility": false}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (10, '743', 'postern_01mapgeah238ytkvzbv0d59q5k', 'users', 'INSERT', '{"id": "bob000000000000", "_seq": 2, "name": "bob", "email": "bob@example.com", "_created": "2026-12-25T11:47:38.644072+00:00", "_updated": "2026-12-25T11:47:38.644072+00:00", "password": "$argon2id$v=19$m=19456,t=2,p=1$o9rzrASAF3VpSFYjuUVQTw$YRLsYpRdiOPj5xn1t6po4jCtotx7RXbzLz3CVkqFcKE", "tokenKey": "qYAgF46Ag5F3SMRNV6v4phpkW4dJlf9Io66Tel2stSdBZvltQN", "verified": true, "emailVisibility": false}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (11, '744', 'postern_01mapgeah238ytkvzbv0d59q5k', 'notes', 'INSERT', '{"id": "kept00000000000", "due": "2030-01-02T03:04:05.678+00:00", "_seq": 1, "body": "<p>Grüße</p>", "done": true, "link": "https://example.com", "tags": ["blue", "red"], "extra": {"a": [1, null]}, "owner": "ann000000000000", "place": {"lat": 50.85, "lon": 4.35}, "stars": 4.5, "title": "Draft", "remark": "For superusers", "changed": "2026-12-25T11:47:38.671+00:00", "contact": "cy@example.com", "readers": ["bob000000000000"], "_created": "2026-12-25T11:47:38.672255+00:00", "_updated": "2026-12-25T11:47:38.672255+00:00", "embedding": [3, 4, 0], "attachment": ""}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (12, '745', 'postern_01mapgeah238ytkvzbv0d59q5k', 'notes', 'INSERT', '{"id": "other0000000000", "due": null, "_seq": 2, "body": "", "done": false, "link": "", "tags": [], "extra": null, "owner": "bob000000000000", "place": {"lat": 0, "lon": 0}, "stars": 0, "title": "Of Bob", "remark": "", "changed": "2026-12-25T11:47:38.702+00:00", "contact": "", "readers": [], "_created": "2026-12-25T11:47:38.702232+00:00", "_updated": "2026-12-25T11:47:38.702232+00:00", "embedding": null, "attachment": ""}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (13, '746', 'postern_01mapgeah238ytkvzbv0d59q5k', 'notes', 'INSERT', '{"id": "gone00000000000", "due": null, "_seq": 3, "body": "", "done": false, "link": "", "tags": [], "extra": null, "owner": "ann000000000000", "place": {"lat": 0, "lon": 0}, "stars": 0, "title": "Deleted", "remark": "", "changed": "2026-12-25T11:47:38.726+00:00", "contact": "", "readers": [], "_created": "2026-12-25T11:47:38.726198+00:00", "_updated": "2026-12-25T11:47:38.726198+00:00", "embedding": null, "attachment": ""}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (14, '747', 'postern_01mapgeah238ytkvzbv0d59q5k', 'notes', 'DELETE', '{"id": "gone00000000000", "due": null, "_seq": 3, "body": "", "done": false, "link": "", "tags": [], "extra": null, "owner": "ann000000000000", "place": {"lat": 0, "lon": 0}, "stars": 0, "title": "Deleted", "remark": "", "changed": "2026-12-25T11:47:38.726+00:00", "contact": "", "readers": [], "_created": "2026-12-25T11:47:38.726198+00:00", "_updated": "2026-12-25T11:47:38.726198+00:00", "embedding": null, "attachment": ""}');
INSERT INTO postern.changes OVERRIDING SYSTEM VALUE VALUES (15, '752', 'postern_01mapgeah238ytkvzbv0d59q5k', 'notes', 'UPDATE', '{"id": "kept00000000000", "due": "2030-01-02T03:04:05.678+00:00", "_seq": 1, "body": "<p>Grüße</p>", "done": true, "link": "https://example.com", "tags": ["blue", "red"], "extra": {"a": [1, null]}, "owner": "ann000000000000", "place": {"lat": 50.85, "lon": 4.35}, "stars": 4.5, "title": "Final", "remark": "For superusers", "changed": "2026-12-25T11:47:39.038+00:00", "contact": "cy@example.com", "readers": ["bob000000000000"], "_created": "2026-12-25T11:47:38.672255+00:00", "_updated": "2026-12-25T11:47:39.038836+00:00", "embedding": [3, 4, 0], "attachment": "letter_pe3siwoqum.txt"}');

INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3142635823', 1, '2026-12-25 11:47:37.629586+00', '{"id":"pbc_3142635823","name":"_superusers","type":"auth","system":true,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"password901924565","name":"password","type":"password","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":8,"max":0,"pattern":"","cost":0},{"id":"text2504183744","name":"tokenKey","type":"text","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":30,"max":60,"pattern":"","autogeneratePattern":"[a-zA-Z0-9]{50}","primaryKey":false},{"id":"email3885137012","name":"email","type":"email","required":true,"hidden":false,"system":true,"presentable":false,"help":"","onlyDomains":[],"exceptDomains":[]},{"id":"bool1547992806","name":"emailVisibility","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""},{"id":"bool256245529","name":"verified","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""},{"id":"autodate2990389176","name":"created","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":false},{"id":"autodate3332085495","name":"updated","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":true}],"indexes":[],"created":"2026-12-25 11:47:37.729Z","updated":"2026-12-25 11:47:37.729Z","listRule":null,"viewRule":null,"createRule":null,"updateRule":null,"deleteRule":null,"history_enabled":false,"history_retention_days":0,"authRule":"","manageRule":null,"authAlert":{"enabled":true,"emailTemplate":{"subject":"A new sign-in to {APP_NAME}","body":"<p>Your account at {APP_NAME} was used from a device or network that is new to it:</p>\n<p>{ALERT_INFO}</p>\n<p>If that was not you, change your password now. That signs everyone out.</p>"}},"oauth2":{"enabled":false,"providers":[],"mappedFields":{"id":"","name":"","username":"","avatarURL":""}},"passwordAuth":{"enabled":true,"identityFields":["email"]},"mfa":{"enabled":false,"duration":600,"rule":""},"otp":{"enabled":false,"duration":180,"length":8,"emailTemplate":{"subject":"Your sign-in code for {APP_NAME}","body":"<p>Enter <strong>{OTP}</strong> to sign in to {APP_NAME}.</p>\n<p>The code works once, and not for long. Give it to nobody else.</p>"}},"authToken":{"duration":86400},"passwordResetToken":{"duration":1800},"emailChangeToken":{"duration":1800},"verificationToken":{"duration":86400},"fileToken":{"duration":180},"verificationTemplate":{"subject":"Confirm your address for {APP_NAME}","body":"<p>An account at {APP_NAME} was opened with this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-verification/{TOKEN}\">Confirm that it is yours</a></p>\n<p>If that was not you, there is nothing to do.</p>"},"resetPasswordTemplate":{"subject":"Choose a new password for {APP_NAME}","body":"<p>Someone asked for a new password for your account at {APP_NAME}.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-password-reset/{TOKEN}\">Choose a new password</a></p>\n<p>If that was not you, there is nothing to do: your password stays as it is.</p>"},"confirmEmailChangeTemplate":{"subject":"Confirm your new address for {APP_NAME}","body":"<p>Someone asked to move an account at {APP_NAME} to this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-email-change/{TOKEN}\">Use this address</a></p>\n<p>If that was not you, there is nothing to do.</p>"}}', '{"authToken": "v1.yeymO53mZoynSZcGi662SDqeYRVZ_1WSZUs1OfPVMJxHfV6X02oi1Q0V53R12DEobrGN6CJyWgZp49wOF9mR4_McSfK92nqqbfuDQA", "fileToken": "v1.1_WSw7WxeSRD59Co7HyA3SzwJmRGW3pafKSdb5X_NoRsJWs3z6GfWpXLZOdWQ-UdPNM5JjStRR4DSJP34c8OpCarVaDsbnxBXnaUjw", "emailChangeToken": "v1.EFjBCRIwpQvz9b3cckxHRGKOy-Vkaqdrme2VTH4QY5sqoVQTBzzZmDgkKN0aDWSQTE1LCP5BzvN_9Zof3J1lRfXkej2vIv-jSd9XVw", "verificationToken": "v1.JiBiqCvsRyCzunTqUegw0raT6nw5SzXFNlBO4XBeVGXnlwoxliXjWm7uJ7_dsfHO6qN7W5cn1Z76Gn5eMLfSQR00kafNuyY9G83aug", "passwordResetToken": "v1.wqew1yRm5p-mNT_1cRXN5TECN2QIepVn79e36cRx93y7Jpz4R4Of-wxx6vitQxksvXPwFJ8T7bbqvvPfeqNVjSMb1ISTUBll_mHg3A"}', '{"unique": [], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_2281828961', 2, '2026-12-25 11:47:37.629586+00', '{"id":"pbc_2281828961","name":"_externalAuths","type":"base","system":true,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"text455797646","name":"collectionRef","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"text127846527","name":"recordRef","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"text2462348188","name":"provider","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"text1044722854","name":"providerId","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"autodate2990389176","name":"created","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":false},{"id":"autodate3332085495","name":"updated","type":"autodate","required":false,"hidden":false,"system":true,"presentable":false,"help":"","onCreate":true,"onUpdate":true}],"indexes":["CREATE UNIQUE INDEX idx_externalAuths_record_provider ON _externalAuths (collectionRef, recordRef, provider)","CREATE UNIQUE INDEX idx_externalAuths_collection_provider ON _externalAuths (collectionRef, provider, providerId)"],"created":"2026-12-25 11:47:37.729Z","updated":"2026-12-25 11:47:37.729Z","listRule":"@request.auth.id != '''' && recordRef = @request.auth.id && collectionRef = @request.auth.collectionId","viewRule":"@request.auth.id != '''' && recordRef = @request.auth.id && collectionRef = @request.auth.collectionId","createRule":null,"updateRule":null,"deleteRule":"@request.auth.id != '''' && recordRef = @request.auth.id && collectionRef = @request.auth.collectionId","history_enabled":false,"history_retention_days":0}', '{}', '{"unique": [["collectionRef", "recordRef", "provider"], ["collectionRef", "provider", "providerId"]], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MAPGEAH238YTKVZBV0D59Q5K', 'users0000000000', 3, '2026-12-25 11:47:38.018159+00', '{"id":"users0000000000","name":"users","type":"auth","system":false,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"text1579384326","name":"name","type":"text","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"password901924565","name":"password","type":"password","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":8,"max":0,"pattern":"","cost":0},{"id":"text2504183744","name":"tokenKey","type":"text","required":true,"hidden":true,"system":true,"presentable":false,"help":"","min":30,"max":60,"pattern":"","autogeneratePattern":"[a-zA-Z0-9]{50}","primaryKey":false},{"id":"email3885137012","name":"email","type":"email","required":true,"hidden":false,"system":true,"presentable":false,"help":"","onlyDomains":[],"exceptDomains":[]},{"id":"bool1547992806","name":"emailVisibility","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""},{"id":"bool256245529","name":"verified","type":"bool","required":false,"hidden":false,"system":true,"presentable":false,"help":""}],"indexes":[],"created":"2026-12-25 11:47:38.094Z","updated":"2026-12-25 11:47:38.094Z","listRule":null,"viewRule":"id = @request.auth.id","createRule":null,"updateRule":null,"deleteRule":null,"history_enabled":false,"history_retention_days":0,"authRule":"","manageRule":null,"authAlert":{"enabled":false,"emailTemplate":{"subject":"A new sign-in to {APP_NAME}","body":"<p>Your account at {APP_NAME} was used from a device or network that is new to it:</p>\n<p>{ALERT_INFO}</p>\n<p>If that was not you, change your password now. That signs everyone out.</p>"}},"oauth2":{"enabled":false,"providers":[],"mappedFields":{"id":"","name":"","username":"","avatarURL":""}},"passwordAuth":{"enabled":true,"identityFields":["email"]},"mfa":{"enabled":false,"duration":600,"rule":""},"otp":{"enabled":false,"duration":180,"length":8,"emailTemplate":{"subject":"Your sign-in code for {APP_NAME}","body":"<p>Enter <strong>{OTP}</strong> to sign in to {APP_NAME}.</p>\n<p>The code works once, and not for long. Give it to nobody else.</p>"}},"authToken":{"duration":94670856},"passwordResetToken":{"duration":1800},"emailChangeToken":{"duration":1800},"verificationToken":{"duration":86400},"fileToken":{"duration":180},"verificationTemplate":{"subject":"Confirm your address for {APP_NAME}","body":"<p>An account at {APP_NAME} was opened with this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-verification/{TOKEN}\">Confirm that it is yours</a></p>\n<p>If that was not you, there is nothing to do.</p>"},"resetPasswordTemplate":{"subject":"Choose a new password for {APP_NAME}","body":"<p>Someone asked for a new password for your account at {APP_NAME}.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-password-reset/{TOKEN}\">Choose a new password</a></p>\n<p>If that was not you, there is nothing to do: your password stays as it is.</p>"},"confirmEmailChangeTemplate":{"subject":"Confirm your new address for {APP_NAME}","body":"<p>Someone asked to move an account at {APP_NAME} to this address.</p>\n<p><a href=\"{APP_URL}/_/#/auth/confirm-email-change/{TOKEN}\">Use this address</a></p>\n<p>If that was not you, there is nothing to do.</p>"}}', '{"authToken": "v1.ZG7cvHUN0Itnk7krDaX9pxtcJDJE_ase5BpunXQ_dgZ8D2Jcaz5XxtyAY8JgTPYXuyqt-zu3g2lmIM4fq5RwZr6Lh1qksyqyWD0YBA", "fileToken": "v1.Ah6IxCGOn0BZVih_l6E3D6W0esuNpEyUUC6Mn3AG09_89oU2eJZPjw2eyTywb4cGnraG8AON7l7ZQ81Y8QYTNWvkJOVpv3wJ0GtxSg", "emailChangeToken": "v1.GVYSchqpTTR_amv6ttCE9JXEKVUZR4gsYgsZCzFov11YGmJ3ebVDb2KXYEqGTnj0UB0jubXfqkBet6PPS2V8ybiDJvuR7ea7fTRetw", "verificationToken": "v1.WxAXbyKQ3WBJN1ZM0plaYKnQpDF3rxDbEhHZeQ3aRvhdfaiZwjmhbRJyA7BkITvN97CirY8rTRzSJ9L96FYpk6uEs6C8TjwcInIrPA", "passwordResetToken": "v1.7ipXMFA_RjGlz2FQBfgpjiP5CO_5ALwxbmOdjycFKrXCxHO7MEjXfXOW8YhHGZj4Ov0kZQZ7IzCW3V-qlvlRy8oPMPilGoAAWsWMDQ"}', '{"unique": [], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', 4, '2026-12-25 11:47:38.219202+00', '{"id":"pbc_3395098727","name":"notes","type":"base","system":false,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":15,"max":15,"pattern":"^[a-z0-9]+$","autogeneratePattern":"[a-z0-9]{15}","primaryKey":true},{"id":"text724990059","name":"title","type":"text","required":true,"hidden":false,"system":false,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"editor3685223346","name":"body","type":"editor","required":false,"hidden":false,"system":false,"presentable":false,"help":"","maxSize":0,"convertURLs":false},{"id":"relation3479234172","name":"owner","type":"relation","required":false,"hidden":false,"system":false,"presentable":false,"help":"","collectionId":"users0000000000","minSelect":0,"maxSelect":0,"cascadeDelete":true},{"id":"relation883788805","name":"readers","type":"relation","required":false,"hidden":false,"system":false,"presentable":false,"help":"","collectionId":"users0000000000","minSelect":0,"maxSelect":9,"cascadeDelete":false},{"id":"select1874629670","name":"tags","type":"select","required":false,"hidden":false,"system":false,"presentable":false,"help":"","values":["red","blue"],"maxSelect":2},{"id":"file2036324795","name":"attachment","type":"file","required":false,"hidden":false,"system":false,"presentable":false,"help":"","maxSelect":0,"maxSize":0,"mimeTypes":[],"thumbs":[],"protected":true},{"id":"number18726956","name":"stars","type":"number","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":null,"max":null,"onlyInt":false},{"id":"bool271442091","name":"done","type":"bool","required":false,"hidden":false,"system":false,"presentable":false,"help":""},{"id":"date3742343818","name":"due","type":"date","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":"","max":""},{"id":"url917281265","name":"link","type":"url","required":false,"hidden":false,"system":false,"presentable":false,"help":"","onlyDomains":[],"exceptDomains":[]},{"id":"email1281549880","name":"contact","type":"email","required":false,"hidden":false,"system":false,"presentable":false,"help":"","onlyDomains":[],"exceptDomains":[]},{"id":"json1295977829","name":"extra","type":"json","required":false,"hidden":false,"system":false,"presentable":false,"help":"","maxSize":0},{"id":"geoPoint1948079053","name":"place","type":"geoPoint","required":false,"hidden":false,"system":false,"presentable":false,"help":""},{"id":"text3788167225","name":"remark","type":"text","required":false,"hidden":true,"system":false,"presentable":false,"help":"","min":0,"max":0,"pattern":"","autogeneratePattern":"","primaryKey":false},{"id":"vector1213945262","name":"embedding","type":"vector","required":false,"hidden":false,"system":false,"presentable":false,"help":"","dimensions":3},{"id":"autodate2750627322","name":"changed","type":"autodate","required":false,"hidden":false,"system":false,"presentable":false,"help":"","onCreate":true,"onUpdate":true}],"indexes":["CREATE UNIQUE INDEX by_title ON notes (title COLLATE NOCASE)"],"created":"2026-12-25 11:47:38.296Z","updated":"2026-12-25 11:47:38.296Z","listRule":"owner = @request.auth.id","viewRule":"owner = @request.auth.id","createRule":null,"updateRule":"owner = @request.auth.id","deleteRule":null,"history_enabled":true,"history_retention_days":0}', '{}', '{"unique": [["title"]], "ordered": false, "not_null": []}');
INSERT INTO postern.collections OVERRIDING SYSTEM VALUE VALUES ('01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_2131023766', 5, '2026-12-25 11:47:38.378572+00', '{"id":"pbc_2131023766","name":"totals","type":"view","system":false,"fields":[{"id":"text3208210256","name":"id","type":"text","required":true,"hidden":false,"system":true,"presentable":false,"help":"","min":0,"max":0,"pattern":"^[a-z0-9]+$","autogeneratePattern":"","primaryKey":true},{"id":"number18589324","name":"notes","type":"number","required":false,"hidden":false,"system":false,"presentable":false,"help":"","min":null,"max":null,"onlyInt":true}],"indexes":[],"created":"2026-12-25 11:47:38.422Z","updated":"2026-12-25 11:47:38.422Z","listRule":"","viewRule":null,"createRule":null,"updateRule":null,"deleteRule":null,"history_enabled":false,"history_retention_days":0,"viewQuery":"SELECT owner AS id, count(*) AS notes FROM notes GROUP BY owner ORDER BY 1"}', '{}', '{"unique": [], "ordered": true, "not_null": []}');

INSERT INTO postern.encryption_check VALUES (true, 'v1.98if_a4_Ew4Hwvoawr7ysRWwP1TxZfx16903lA');

INSERT INTO postern.files VALUES ('01MAPGEAH238YTKVZBV0D59Q5K', 'letter_pe3siwoqum.txt', NULL, 24, 'text/plain', '2026-12-25 11:47:39.025878+00', 'pbc_3395098727', 'file2036324795', NULL, 0);

INSERT INTO postern.function_rules VALUES ('01MAPGEAH238YTKVZBV0D59Q5K', 'shop', 'turnover', '@request.auth.id = "ann"');

INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (1, '01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', 'kept00000000000', '2026-12-25 11:47:38.672255+00', '2026-12-25 11:47:38.672255+00', 'create', '{"url917281265": "https://example.com", "bool271442091": true, "text724990059": "Draft", "date3742343818": "2030-01-02T03:04:05.678+00:00", "file2036324795": "", "json1295977829": {"a": [1, null]}, "number18726956": 4.5, "text3208210256": "kept00000000000", "text3788167225": "For superusers", "email1281549880": "cy@example.com", "editor3685223346": "<p>Grüße</p>", "select1874629670": ["blue", "red"], "vector1213945262": [3, 4, 0], "relation883788805": ["bob000000000000"], "autodate2750627322": "2026-12-25T11:47:38.671+00:00", "geoPoint1948079053": {"lat": 50.85, "lon": 4.35}, "relation3479234172": "ann000000000000"}', 'admin', NULL, '2026-12-25 11:47:38.675178+00');
INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (2, '01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', 'other0000000000', '2026-12-25 11:47:38.702232+00', '2026-12-25 11:47:38.702232+00', 'create', '{"url917281265": "", "bool271442091": false, "text724990059": "Of Bob", "date3742343818": null, "file2036324795": "", "json1295977829": null, "number18726956": 0, "text3208210256": "other0000000000", "text3788167225": "", "email1281549880": "", "editor3685223346": "", "select1874629670": [], "vector1213945262": null, "relation883788805": [], "autodate2750627322": "2026-12-25T11:47:38.702+00:00", "geoPoint1948079053": {"lat": 0, "lon": 0}, "relation3479234172": "bob000000000000"}', 'admin', NULL, '2026-12-25 11:47:38.702816+00');
INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (3, '01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', 'gone00000000000', '2026-12-25 11:47:38.726198+00', '2026-12-25 11:47:38.726198+00', 'create', '{"url917281265": "", "bool271442091": false, "text724990059": "Deleted", "date3742343818": null, "file2036324795": "", "json1295977829": null, "number18726956": 0, "text3208210256": "gone00000000000", "text3788167225": "", "email1281549880": "", "editor3685223346": "", "select1874629670": [], "vector1213945262": null, "relation883788805": [], "autodate2750627322": "2026-12-25T11:47:38.726+00:00", "geoPoint1948079053": {"lat": 0, "lon": 0}, "relation3479234172": "ann000000000000"}', 'admin', NULL, '2026-12-25 11:47:38.726846+00');
INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (4, '01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', 'gone00000000000', '2026-12-25 11:47:38.726198+00', '2026-12-25 11:47:38.726198+00', 'delete', '{"url917281265": "", "bool271442091": false, "text724990059": "Deleted", "date3742343818": null, "file2036324795": "", "json1295977829": null, "number18726956": 0, "text3208210256": "gone00000000000", "text3788167225": "", "email1281549880": "", "editor3685223346": "", "select1874629670": [], "vector1213945262": null, "relation883788805": [], "autodate2750627322": "2026-12-25T11:47:38.726+00:00", "geoPoint1948079053": {"lat": 0, "lon": 0}, "relation3479234172": "ann000000000000"}', 'admin', NULL, '2026-12-25 11:47:38.754343+00');
INSERT INTO postern.history OVERRIDING SYSTEM VALUE VALUES (5, '01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', 'kept00000000000', '2026-12-25 11:47:38.672255+00', '2026-12-25 11:47:39.038836+00', 'update', '{"url917281265": "https://example.com", "bool271442091": true, "text724990059": "Final", "date3742343818": "2030-01-02T03:04:05.678+00:00", "file2036324795": "letter_pe3siwoqum.txt", "json1295977829": {"a": [1, null]}, "number18726956": 4.5, "text3208210256": "kept00000000000", "text3788167225": "For superusers", "email1281549880": "cy@example.com", "editor3685223346": "<p>Grüße</p>", "select1874629670": ["blue", "red"], "vector1213945262": [3, 4, 0], "relation883788805": ["bob000000000000"], "autodate2750627322": "2026-12-25T11:47:39.038+00:00", "geoPoint1948079053": {"lat": 50.85, "lon": 4.35}, "relation3479234172": "ann000000000000"}', 'user', 'ann000000000000', '2026-12-25 11:47:39.043843+00');

INSERT INTO postern.identity VALUES (true, '7c780897-e889-44dd-80d6-325d02a65e71', NULL);

INSERT INTO postern.migrations VALUES (1, '0001_tenants.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (2, '0002_attached_tables.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (3, '0003_collections.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (4, '0004_settings.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (5, '0005_mail.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (6, '0006_sign_in.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (7, '0007_history.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (8, '0008_encryption_check.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (9, '0009_feed.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (10, '0010_function_rules.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (11, '0011_realtime.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (12, '0012_sources.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (14, '0014_lifecycle.sql', '2026-12-25 11:47:37.063941+00');
INSERT INTO postern.migrations VALUES (15, '0015_export.sql', '2026-12-25 11:47:37.063941+00');

INSERT INTO postern.orgs VALUES ('01MAPGEAH2Q6GXAJK1KD2E1JPN', 'acme', '2026-12-25 11:47:37.629586+00', '{}');

INSERT INTO postern.projects VALUES ('01MAPGEAH326SCEX5NAG8J012J', '01MAPGEAH2Q6GXAJK1KD2E1JPN', 'shop', '2026-12-25 11:47:37.629586+00', '{}');

INSERT INTO postern.settings VALUES ('01MAPGEAH238YTKVZBV0D59Q5K', '{"meta":{"appName":"Acme Shop"},"smtp":{"host":"smtp.example.com","username":"shop"},"batch":{"enabled":true}}', 'v1.5gGwmZ_RPM2C0R3eCyNKXS5K_r62ZaMFEb77hQjrZUuYpA', 'v1.OjZRvHOwlRw2vzO5Uzpcraj1wYoj01Glyr5THg');

INSERT INTO postern.spaces VALUES ('01MAPGEAH238YTKVZBV0D59Q5K', '01MAPGEAH326SCEX5NAG8J012J', 'prod', NULL, '{"jwks": null, "cache": {"enabled": true}, "quota": {}, "share": {"queue": null, "connections": null, "statementTimeout": null}, "attach": [{"as": "shop", "watch": true, "schema": "shop", "cacheTtl": 0}], "compat": "standard", "maxRows": 500, "rateLimit": {"burst": 900, "routes": [], "perCaller": null, "perSecond": 500.0}, "suspended": null, "trustedNetworks": ["10.0.0.0/8"]}', 'v1.-IHi1GLKTiKH84ARfwUe46NPp6cRS6IZgqjeTjjyemLpep22TNWac-0mhCIA1ocLK5j_iBCVf9Zk93vkiFjnQutFzx0zqbXe54XI0g', '\x784f6cc9dae6653d2832ce63f46642a04f0c31f2c03920b80478a66ee42cca79', 7, '2026-12-25 11:47:37.629586+00', NULL, NULL, NULL, NULL);

INSERT INTO postern_01mapgeah238ytkvzbv0d59q5k.notes OVERRIDING SYSTEM VALUE VALUES ('other0000000000', 'Of Bob', '', 'bob000000000000', '{}', '{}', '', 0, false, NULL, '', '', NULL, '{"lat": 0, "lon": 0}', '', NULL, '2026-12-25 11:47:38.702+00', 2, '2026-12-25 11:47:38.702232+00', '2026-12-25 11:47:38.702232+00');
INSERT INTO postern_01mapgeah238ytkvzbv0d59q5k.notes OVERRIDING SYSTEM VALUE VALUES ('kept00000000000', 'Final', '<p>Grüße</p>', 'ann000000000000', '{bob000000000000}', '{blue,red}', 'letter_pe3siwoqum.txt', 4.5, true, '2030-01-02 03:04:05.678+00', 'https://example.com', 'cy@example.com', '{"a": [1, null]}', '{"lat": 50.85, "lon": 4.35}', 'For superusers', '{3,4,0}', '2026-12-25 11:47:39.038+00', 1, '2026-12-25 11:47:38.672255+00', '2026-12-25 11:47:39.038836+00');

INSERT INTO postern_01mapgeah238ytkvzbv0d59q5k.users OVERRIDING SYSTEM VALUE VALUES ('ann000000000000', 'ann', '$argon2id$v=19$m=19456,t=2,p=1$8Tr1GjuxHk4CElLYUWSHkA$4VPEdIM0oXdOk9jQDvW46SGOxFMrO92lS0LFijOVSt8', 'J4nr5aVy68s345tneb05KBCMiXqCB6xW4wBRzcTJvYaZ0KtpPG', 'ann@example.com', false, true, 1, '2026-12-25 11:47:38.573495+00', '2026-12-25 11:47:38.573495+00');
INSERT INTO postern_01mapgeah238ytkvzbv0d59q5k.users OVERRIDING SYSTEM VALUE VALUES ('bob000000000000', 'bob', '$argon2id$v=19$m=19456,t=2,p=1$o9rzrASAF3VpSFYjuUVQTw$YRLsYpRdiOPj5xn1t6po4jCtotx7RXbzLz3CVkqFcKE', 'qYAgF46Ag5F3SMRNV6v4phpkW4dJlf9Io66Tel2stSdBZvltQN', 'bob@example.com', false, true, 2, '2026-12-25 11:47:38.644072+00', '2026-12-25 11:47:38.644072+00');

INSERT INTO shop.orders VALUES (1, 'ann', 12.25, 2);
INSERT INTO shop.orders VALUES (2, 'bob', 99, 30);

SELECT pg_catalog.setval('postern.audit_id_seq', 3, true);

SELECT pg_catalog.setval('postern.changes_seq_seq', 15, true);

SELECT pg_catalog.setval('postern.collections_position_seq', 5, true);

SELECT pg_catalog.setval('postern.history_id_seq', 5, true);

SELECT pg_catalog.setval('postern.outbox_id_seq', 1, false);

SELECT pg_catalog.setval('postern.sources_revision_seq', 1, false);

SELECT pg_catalog.setval('postern_01mapgeah238ytkvzbv0d59q5k."seq.pbc_2281828961._seq"', 1, false);

SELECT pg_catalog.setval('postern_01mapgeah238ytkvzbv0d59q5k."seq.pbc_3142635823._seq"', 1, false);

SELECT pg_catalog.setval('postern_01mapgeah238ytkvzbv0d59q5k."seq.pbc_3395098727._seq"', 3, true);

SELECT pg_catalog.setval('postern_01mapgeah238ytkvzbv0d59q5k."seq.users0000000000._seq"', 2, true);

ALTER TABLE ONLY postern.attached_tables
    ADD CONSTRAINT attached_tables_pkey PRIMARY KEY (space_id, schema_name, table_name);

ALTER TABLE ONLY postern.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.buckets
    ADD CONSTRAINT buckets_pkey PRIMARY KEY (space_id, location);

ALTER TABLE ONLY postern.collections
    ADD CONSTRAINT collections_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.encryption_check
    ADD CONSTRAINT encryption_check_pkey PRIMARY KEY (only_row);

ALTER TABLE ONLY postern.files
    ADD CONSTRAINT files_pkey PRIMARY KEY (space_id, name);

ALTER TABLE ONLY postern.first_factors
    ADD CONSTRAINT first_factors_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.function_rules
    ADD CONSTRAINT function_rules_pkey PRIMARY KEY (space_id, schema_name, function_name);

ALTER TABLE ONLY postern.history
    ADD CONSTRAINT history_pkey PRIMARY KEY (space_id, collection_id, record_id, id);

ALTER TABLE ONLY postern.identity
    ADD CONSTRAINT identity_pkey PRIMARY KEY (only_row);

ALTER TABLE ONLY postern.kept_limits
    ADD CONSTRAINT kept_limits_pkey PRIMARY KEY (org_id, project, space);

ALTER TABLE ONLY postern.keys
    ADD CONSTRAINT keys_digest_key UNIQUE (digest);

ALTER TABLE ONLY postern.keys
    ADD CONSTRAINT keys_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.known_places
    ADD CONSTRAINT known_places_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY postern.one_time_codes
    ADD CONSTRAINT one_time_codes_pkey PRIMARY KEY (space_id, id);

ALTER TABLE ONLY postern.orgs
    ADD CONSTRAINT orgs_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.orgs
    ADD CONSTRAINT orgs_slug_key UNIQUE (slug);

ALTER TABLE ONLY postern.outbox
    ADD CONSTRAINT outbox_pkey PRIMARY KEY (id);

ALTER TABLE ONLY postern.projects
    ADD CONSTRAINT projects_org_id_slug_key UNIQUE (org_id, slug);

ALTER TABLE ONLY postern.projects
    ADD CONSTRAINT projects_pkey PRIMARY KEY (id);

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

ALTER TABLE ONLY postern.usage
    ADD CONSTRAINT usage_pkey PRIMARY KEY (org_id, project, space, month);

ALTER TABLE ONLY postern_01mapgeah238ytkvzbv0d59q5k."_externalAuths"
    ADD CONSTRAINT "key.pbc_2281828961.id" PRIMARY KEY (id);

ALTER TABLE ONLY postern_01mapgeah238ytkvzbv0d59q5k._superusers
    ADD CONSTRAINT "key.pbc_3142635823.id" PRIMARY KEY (id);

ALTER TABLE ONLY postern_01mapgeah238ytkvzbv0d59q5k.notes
    ADD CONSTRAINT "key.pbc_3395098727.id" PRIMARY KEY (id);

ALTER TABLE ONLY postern_01mapgeah238ytkvzbv0d59q5k.users
    ADD CONSTRAINT "key.users0000000000.id" PRIMARY KEY (id);

ALTER TABLE ONLY shop.orders
    ADD CONSTRAINT orders_pkey PRIMARY KEY (id);

CREATE INDEX audit_at_idx ON postern.audit USING brin (at);

CREATE INDEX audit_org_id_id_idx ON postern.audit USING btree (org_id, id);

CREATE INDEX audit_org_id_idx ON postern.audit USING btree (org, id);

CREATE INDEX changes_by_xid ON postern.changes USING btree (xid);

CREATE INDEX files_bucket ON postern.files USING btree (space_id, bucket) WHERE (bucket IS NOT NULL);

CREATE INDEX files_due ON postern.files USING btree (due) WHERE (due IS NOT NULL);

CREATE INDEX files_holder ON postern.files USING btree (space_id, collection_id, field_id) WHERE (due IS NULL);

CREATE INDEX first_factors_expires_at_idx ON postern.first_factors USING btree (expires_at);

CREATE INDEX history_by_age ON postern.history USING btree (space_id, collection_id, at);

CREATE INDEX keys_org_id_idx ON postern.keys USING btree (org_id);

CREATE INDEX keys_project_id_idx ON postern.keys USING btree (project_id);

CREATE INDEX known_places_expires_at_idx ON postern.known_places USING btree (expires_at);

CREATE INDEX one_time_codes_expires_at_idx ON postern.one_time_codes USING btree (expires_at);

CREATE INDEX outbox_due ON postern.outbox USING btree (due);

CREATE INDEX outbox_space ON postern.outbox USING btree (space_id, due);

CREATE INDEX spaces_by_source ON postern.spaces USING btree (source) WHERE (source IS NOT NULL);

CREATE INDEX throttles_expires_at_idx ON postern.throttles USING btree (expires_at);

CREATE UNIQUE INDEX "ix.pbc_2281828961.idx_externalAuths_collection_provider" ON postern_01mapgeah238ytkvzbv0d59q5k."_externalAuths" USING btree ("collectionRef", provider, "providerId");

CREATE UNIQUE INDEX "ix.pbc_2281828961.idx_externalAuths_record_provider" ON postern_01mapgeah238ytkvzbv0d59q5k."_externalAuths" USING btree ("collectionRef", "recordRef", provider);

CREATE UNIQUE INDEX "ix.pbc_3395098727.by_title" ON postern_01mapgeah238ytkvzbv0d59q5k.notes USING btree (lower(title));

CREATE INDEX "key.pbc_2281828961._seq" ON postern_01mapgeah238ytkvzbv0d59q5k."_externalAuths" USING btree (_seq);

CREATE INDEX "key.pbc_3142635823._seq" ON postern_01mapgeah238ytkvzbv0d59q5k._superusers USING btree (_seq);

CREATE UNIQUE INDEX "key.pbc_3142635823.email" ON postern_01mapgeah238ytkvzbv0d59q5k._superusers USING btree (lower((email COLLATE "default")), (
CASE
    WHEN (email <> ''::text) THEN true
    ELSE NULL::boolean
END));

CREATE INDEX "key.pbc_3395098727._seq" ON postern_01mapgeah238ytkvzbv0d59q5k.notes USING btree (_seq);

CREATE INDEX "key.users0000000000._seq" ON postern_01mapgeah238ytkvzbv0d59q5k.users USING btree (_seq);

CREATE UNIQUE INDEX "key.users0000000000.email" ON postern_01mapgeah238ytkvzbv0d59q5k.users USING btree (lower((email COLLATE "default")), (
CASE
    WHEN (email <> ''::text) THEN true
    ELSE NULL::boolean
END));

CREATE INDEX "rel.pbc_3395098727.relation3479234172" ON postern_01mapgeah238ytkvzbv0d59q5k.notes USING btree (owner NULLS FIRST, _seq);

CREATE INDEX "rel.pbc_3395098727.relation883788805" ON postern_01mapgeah238ytkvzbv0d59q5k.notes USING gin (readers);

CREATE TRIGGER feed INSTEAD OF INSERT ON postern.relay FOR EACH ROW EXECUTE FUNCTION postern.note_change();

CREATE TRIGGER feed AFTER DELETE OR UPDATE ON postern.sources FOR EACH ROW EXECUTE FUNCTION postern.note_space();

CREATE TRIGGER feed AFTER DELETE OR UPDATE ON postern.spaces FOR EACH ROW EXECUTE FUNCTION postern.note_space();

CREATE TRIGGER release_files AFTER DELETE ON postern.spaces FOR EACH ROW EXECUTE FUNCTION postern.release_files_of_space();

CREATE TRIGGER files_delete AFTER DELETE ON postern_01mapgeah238ytkvzbv0d59q5k.notes FOR EACH ROW WHEN ((old.attachment <> ''::text)) EXECUTE FUNCTION postern.track_files('01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', 'file2036324795', 'attachment');

CREATE TRIGGER files_insert AFTER INSERT ON postern_01mapgeah238ytkvzbv0d59q5k.notes FOR EACH ROW WHEN ((new.attachment <> ''::text)) EXECUTE FUNCTION postern.track_files('01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', 'file2036324795', 'attachment');

CREATE TRIGGER files_truncate AFTER TRUNCATE ON postern_01mapgeah238ytkvzbv0d59q5k.notes FOR EACH STATEMENT EXECUTE FUNCTION postern.track_files('01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', 'file2036324795', 'attachment');

CREATE TRIGGER files_update AFTER UPDATE ON postern_01mapgeah238ytkvzbv0d59q5k.notes FOR EACH ROW WHEN ((new.attachment IS DISTINCT FROM old.attachment)) EXECUTE FUNCTION postern.track_files('01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', 'file2036324795', 'attachment');

CREATE CONSTRAINT TRIGGER "fk.pbc_3395098727.relation883788805" AFTER INSERT OR UPDATE OF readers ON postern_01mapgeah238ytkvzbv0d59q5k.notes DEFERRABLE INITIALLY IMMEDIATE FOR EACH ROW WHEN ((cardinality(new.readers) > 0)) EXECUTE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."fk.pbc_3395098727.relation883788805"();

CREATE TRIGGER history AFTER INSERT OR DELETE OR UPDATE ON postern_01mapgeah238ytkvzbv0d59q5k.notes FOR EACH ROW EXECUTE FUNCTION postern.log_write('01MAPGEAH238YTKVZBV0D59Q5K', 'pbc_3395098727', '{"id":"text3208210256","title":"text724990059","body":"editor3685223346","owner":"relation3479234172","readers":"relation883788805","tags":"select1874629670","attachment":"file2036324795","stars":"number18726956","done":"bool271442091","due":"date3742343818","link":"url917281265","contact":"email1281549880","extra":"json1295977829","place":"geoPoint1948079053","remark":"text3788167225","embedding":"vector1213945262","changed":"autodate2750627322"}');

CREATE TRIGGER "pin.pbc_3395098727.relation883788805" AFTER UPDATE OF id ON postern_01mapgeah238ytkvzbv0d59q5k.users FOR EACH ROW WHEN ((old.id <> new.id)) EXECUTE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."pin.pbc_3395098727.relation883788805"();

CREATE TRIGGER postern_feed AFTER DELETE OR UPDATE ON postern_01mapgeah238ytkvzbv0d59q5k."_externalAuths" FOR EACH ROW EXECUTE FUNCTION postern.note_rows();

CREATE TRIGGER postern_feed AFTER DELETE OR UPDATE ON postern_01mapgeah238ytkvzbv0d59q5k._superusers FOR EACH ROW EXECUTE FUNCTION postern.note_rows();

CREATE TRIGGER postern_feed AFTER DELETE OR UPDATE ON postern_01mapgeah238ytkvzbv0d59q5k.notes FOR EACH ROW EXECUTE FUNCTION postern.note_rows();

CREATE TRIGGER postern_feed AFTER DELETE OR UPDATE ON postern_01mapgeah238ytkvzbv0d59q5k.users FOR EACH ROW EXECUTE FUNCTION postern.note_rows();

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mapgeah238ytkvzbv0d59q5k."_externalAuths" REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION postern.note_rows();

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mapgeah238ytkvzbv0d59q5k._superusers REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION postern.note_rows();

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mapgeah238ytkvzbv0d59q5k.notes REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION postern.note_rows();

CREATE TRIGGER postern_feed_insert AFTER INSERT ON postern_01mapgeah238ytkvzbv0d59q5k.users REFERENCING NEW TABLE AS added FOR EACH STATEMENT EXECUTE FUNCTION postern.note_rows();

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mapgeah238ytkvzbv0d59q5k."_externalAuths" FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mapgeah238ytkvzbv0d59q5k._superusers FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mapgeah238ytkvzbv0d59q5k.notes FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON postern_01mapgeah238ytkvzbv0d59q5k.users FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

CREATE TRIGGER "stamp.pbc_2281828961._updated" BEFORE UPDATE ON postern_01mapgeah238ytkvzbv0d59q5k."_externalAuths" FOR EACH ROW EXECUTE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."stamp.pbc_2281828961._updated"();

CREATE TRIGGER "stamp.pbc_3142635823._updated" BEFORE UPDATE ON postern_01mapgeah238ytkvzbv0d59q5k._superusers FOR EACH ROW EXECUTE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."stamp.pbc_3142635823._updated"();

CREATE TRIGGER "stamp.pbc_3395098727._updated" BEFORE UPDATE ON postern_01mapgeah238ytkvzbv0d59q5k.notes FOR EACH ROW EXECUTE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."stamp.pbc_3395098727._updated"();

CREATE TRIGGER "stamp.users0000000000._updated" BEFORE UPDATE ON postern_01mapgeah238ytkvzbv0d59q5k.users FOR EACH ROW EXECUTE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."stamp.users0000000000._updated"();

CREATE TRIGGER "unlink.pbc_3395098727.relation883788805" AFTER DELETE ON postern_01mapgeah238ytkvzbv0d59q5k.users REFERENCING OLD TABLE AS deleted FOR EACH STATEMENT EXECUTE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."unlink.pbc_3395098727.relation883788805"();

CREATE TRIGGER "unlink.users0000000000._externalAuths" AFTER DELETE ON postern_01mapgeah238ytkvzbv0d59q5k.users REFERENCING OLD TABLE AS deleted FOR EACH STATEMENT EXECUTE FUNCTION postern_01mapgeah238ytkvzbv0d59q5k."unlink.users0000000000._externalAuths"();

CREATE TRIGGER postern_feed AFTER INSERT OR DELETE OR UPDATE ON shop.orders FOR EACH ROW EXECUTE FUNCTION postern.note_change();

CREATE TRIGGER postern_feed_truncate AFTER TRUNCATE ON shop.orders FOR EACH STATEMENT EXECUTE FUNCTION postern.note_change();

ALTER TABLE ONLY postern.attached_tables
    ADD CONSTRAINT attached_tables_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.collections
    ADD CONSTRAINT collections_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.files
    ADD CONSTRAINT files_space_id_bucket_fkey FOREIGN KEY (space_id, bucket) REFERENCES postern.buckets(space_id, location);

ALTER TABLE ONLY postern.first_factors
    ADD CONSTRAINT first_factors_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.function_rules
    ADD CONSTRAINT function_rules_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.history
    ADD CONSTRAINT history_space_id_collection_id_fkey FOREIGN KEY (space_id, collection_id) REFERENCES postern.collections(space_id, id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.kept_limits
    ADD CONSTRAINT kept_limits_org_id_fkey FOREIGN KEY (org_id) REFERENCES postern.orgs(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.keys
    ADD CONSTRAINT keys_org_id_fkey FOREIGN KEY (org_id) REFERENCES postern.orgs(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.keys
    ADD CONSTRAINT keys_project_id_fkey FOREIGN KEY (project_id) REFERENCES postern.projects(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.known_places
    ADD CONSTRAINT known_places_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.one_time_codes
    ADD CONSTRAINT one_time_codes_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

ALTER TABLE ONLY postern.outbox
    ADD CONSTRAINT outbox_space_id_fkey FOREIGN KEY (space_id) REFERENCES postern.spaces(id) ON DELETE CASCADE;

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

ALTER TABLE ONLY postern_01mapgeah238ytkvzbv0d59q5k.notes
    ADD CONSTRAINT "fk.pbc_3395098727.relation3479234172" FOREIGN KEY (owner) REFERENCES postern_01mapgeah238ytkvzbv0d59q5k.users(id) ON DELETE CASCADE DEFERRABLE;

REVOKE ALL ON FUNCTION postern.note_change() FROM PUBLIC;

REVOKE ALL ON FUNCTION postern.note_rows() FROM PUBLIC;

REVOKE ALL ON FUNCTION postern.track_files() FROM PUBLIC;

