-- Each space's log. The counter numbers its entries, so that the oldest can be dropped by key.
CREATE TABLE postern.log_counters (
    space_id text PRIMARY KEY REFERENCES postern.spaces (id) ON DELETE CASCADE,
    written  bigint NOT NULL
);

CREATE TABLE postern.logs (
    space_id text NOT NULL REFERENCES postern.log_counters ON DELETE CASCADE,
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
