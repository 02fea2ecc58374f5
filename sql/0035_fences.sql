-- A fence refuses the writes to a space while it is restored or moved, and lets reads go on.
--
-- Each write takes an advisory lock in shared mode, without waiting. A restore holds that lock
-- exclusively, so its fence ends with its transaction. A move spans several transactions, so it
-- takes the lock only to wait for the writes in flight, and leaves a row here.
CREATE TABLE postern.fences (
    space_id text PRIMARY KEY REFERENCES postern.spaces (id) ON DELETE CASCADE
);

CREATE FUNCTION postern.fence_key(space text) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN pg_catalog.hashtextextended('postern fence ' || space, 0);

-- Fails if the space is fenced. Otherwise it cannot be fenced until the transaction ends.
CREATE FUNCTION postern.pass_fence(space text) RETURNS boolean
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp AS $$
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

-- The trigger of a managed table, whose argument is the space. Tables have it only for as long as a
-- restore or a move needs it, so that other writes do not pay for it.
CREATE FUNCTION postern.fence_table() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
BEGIN
    PERFORM postern.pass_fence(TG_ARGV[0]);
    RETURN NULL;
END
$$;
REVOKE ALL ON FUNCTION postern.fence_table() FROM PUBLIC;

-- The trigger of a control table that is written without raising the space's revision.
CREATE FUNCTION postern.fence_row() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM postern.pass_fence(coalesce(NEW.space_id, OLD.space_id));
    RETURN NULL;
END
$$;

CREATE TRIGGER fence AFTER INSERT OR UPDATE OR DELETE ON postern.backups
    FOR EACH ROW EXECUTE FUNCTION postern.fence_row();
CREATE TRIGGER fence AFTER INSERT OR UPDATE OR DELETE ON postern.webhooks
    FOR EACH ROW EXECUTE FUNCTION postern.fence_row();
CREATE TRIGGER fence AFTER INSERT OR UPDATE OF expression OR DELETE ON postern.crons
    FOR EACH ROW EXECUTE FUNCTION postern.fence_row();
-- A code that was used in one database must not work again in the other. Expired rows are pruned
-- for all spaces at once, which one space's fence must not stop.
CREATE TRIGGER fence AFTER INSERT OR UPDATE ON postern.one_time_codes
    FOR EACH ROW EXECUTE FUNCTION postern.fence_row();
CREATE TRIGGER fence_use AFTER DELETE ON postern.one_time_codes
    FOR EACH ROW WHEN (OLD.expires_at >= now()) EXECUTE FUNCTION postern.fence_row();
CREATE TRIGGER fence AFTER INSERT OR UPDATE ON postern.first_factors
    FOR EACH ROW EXECUTE FUNCTION postern.fence_row();
CREATE TRIGGER fence_use AFTER DELETE ON postern.first_factors
    FOR EACH ROW WHEN (OLD.expires_at >= now()) EXECUTE FUNCTION postern.fence_row();

-- The tables of a schema, and whether each has the fence's trigger.
CREATE FUNCTION postern.tables_to_fence(of_schema text) RETURNS TABLE (name regclass, has_trigger boolean)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $$
    SELECT c.oid::regclass, EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgname = 'postern_fence')
    FROM pg_namespace n
    -- Goes through pg_depend, because pg_class has no index that starts with the schema.
    JOIN pg_depend d ON (d.refclassid, d.refobjid, d.classid) = (n.tableoid, n.oid, 'pg_class'::regclass)
    JOIN pg_class c ON c.oid = d.objid AND c.relkind = 'r'
    WHERE n.nspname = of_schema::name
    ORDER BY c.oid
$$;

CREATE FUNCTION postern.add_fence_triggers(space text, of_schema text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '5s' AS $$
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

-- Waits for the writes in flight, and refuses others until the transaction ends. A table that lacks
-- the trigger stays locked against writes instead.
CREATE FUNCTION postern.hold_fence(space text, of_schema text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '5s' AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(postern.fence_key(space));
    PERFORM postern.pass_fence(space);
    PERFORM postern.add_fence_triggers(space, of_schema);
END
$$;

-- Does nothing while the space is fenced. A trigger that stays lets every write pass.
CREATE FUNCTION postern.drop_fence_triggers(space text, of_schema text) RETURNS void
LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp SET lock_timeout = '5s' AS $$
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

-- The moves that have begun and are not settled yet, in the main database. The node that makes a move
-- keeps its row locked, so any node can tell when that node has died.
CREATE TABLE postern.moves (
    space_id     text PRIMARY KEY,
    from_source  text NOT NULL,
    to_source    text NOT NULL,
    settle_after timestamptz NOT NULL
);
