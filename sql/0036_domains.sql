-- The `domains` of all spaces, in the main database, so that no two spaces have the same one.
CREATE TABLE postern.domains (
    name     text COLLATE "C" PRIMARY KEY,
    space_id text NOT NULL REFERENCES postern.spaces (id) ON DELETE CASCADE
);
CREATE INDEX domains_by_space ON postern.domains (space_id);

CREATE FUNCTION postern.note_domain() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO postern.changes (schema_name, table_name, operation) VALUES (TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_OP);
    RETURN NULL;
END
$$;
CREATE TRIGGER feed AFTER INSERT OR DELETE ON postern.domains
    FOR EACH ROW EXECUTE FUNCTION postern.note_domain();
