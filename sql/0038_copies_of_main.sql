-- Tells the main database from a copy that was restored from a dump, which must not act on the sources
-- of the original unasked. The value changes with a restore, and not with a failover. It includes the
-- server, since the same steps give the same oids on two new ones.
CREATE FUNCTION postern.incarnation() RETURNS text LANGUAGE plpgsql STABLE SET search_path = pg_catalog AS $$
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

ALTER TABLE postern.sources ADD registered_in text NOT NULL DEFAULT postern.incarnation();
