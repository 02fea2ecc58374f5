-- The cron jobs that spaces' hooks have added, so that due ones are found without loading a space.
CREATE TABLE postern.crons (
    space_id   text NOT NULL REFERENCES postern.spaces (id) ON DELETE CASCADE,
    id         text COLLATE "C" NOT NULL,
    expression text NOT NULL,
    -- The source of a handler that a running hook added. NULL for one that the files register.
    handler    text,
    -- NULL if the expression matches no date.
    next_run   timestamptz,
    PRIMARY KEY (space_id, id)
);
CREATE INDEX crons_by_next_run ON postern.crons (next_run);
