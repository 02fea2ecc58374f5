-- A space's backups. Each holds a file of postern.files, which has its size and its bucket.
CREATE TABLE postern.backups (
    space_id     text NOT NULL REFERENCES postern.spaces (id) ON DELETE CASCADE,
    key          text COLLATE "C" NOT NULL,
    file         text NOT NULL,
    is_scheduled boolean NOT NULL,
    -- False if a superuser uploaded it, who may not choose the space's hooks.
    is_trusted   boolean NOT NULL,
    PRIMARY KEY (space_id, key)
);

-- Sealed.
ALTER TABLE postern.settings ADD COLUMN backups_s3_secret text;

-- A schedule that was stored while it had no effect begins with one backup.
INSERT INTO postern.crons (space_id, id, expression, next_run)
SELECT space_id, '__pbAutoBackup__', expression, now()
FROM postern.settings,
     LATERAL (SELECT replace(document::text, '\u0000', '\u0020')::json #>> '{backups,cron}') AS cron(expression)
WHERE expression <> ''
ON CONFLICT DO NOTHING;
