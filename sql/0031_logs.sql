-- Each space's log. The counter numbers its entries, so that the oldest can be dropped by key.
CREATE TABLE postern.log_counters (
    space_id text PRIMARY KEY REFERENCES postern.spaces (id) ON DELETE CASCADE,
    written  bigint NOT NULL
);

CREATE TABLE postern.logs (
    -- Compared by bytes, as a locale's order would make each insert slower.
    space_id text COLLATE "C" NOT NULL,
    -- The entry's number, padded with zeros to the length of a record's id.
    id       text COLLATE "C" NOT NULL,
    created  timestamptz NOT NULL,
    -- The hour of "created", by which the statistics are grouped.
    hour     timestamptz NOT NULL GENERATED ALWAYS AS (date_bin('1 hour', created, 'epoch')) STORED,
    level    integer NOT NULL,
    message  text NOT NULL,
    data     jsonb NOT NULL,
    PRIMARY KEY (space_id, id)
);

-- A foreign key would do this too, but would check each entry as it is added. Entries are added only
-- together with an update of their counter, which locks it.
CREATE FUNCTION postern.drop_log() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM postern.logs WHERE space_id = OLD.space_id;
    RETURN NULL;
END $$;

CREATE TRIGGER drop_log AFTER DELETE ON postern.log_counters
    FOR EACH ROW EXECUTE FUNCTION postern.drop_log();
