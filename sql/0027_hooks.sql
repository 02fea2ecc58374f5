-- A space's hooks. The version before the current one is kept for the requests that began with it.
CREATE TABLE postern.hooks (
    space_id   text NOT NULL REFERENCES postern.spaces (id) ON DELETE CASCADE,
    version    text NOT NULL,
    is_current boolean NOT NULL DEFAULT true,
    -- The text of each file, by name.
    files      json NOT NULL,
    -- The sealed value of each variable, by name.
    env        json NOT NULL,
    -- What the files registered when they were loaded. It is NULL if there are no files.
    registry   json,
    PRIMARY KEY (space_id, version)
);

CREATE UNIQUE INDEX hooks_current ON postern.hooks (space_id) WHERE is_current;
