-- Leases at most one job, and every schedule that is due. Returns a row for each lease.
--   $1, $2      the queues that have a free slot: kind, and lease in seconds
--   $3, $4, $5  the node's running jobs: kind, space, and whether the space is at its limit
--   $6, $7, $8  the schedules: name, interval in seconds, and lease in seconds
WITH running AS (
    SELECT * FROM unnest($3::text[], $4::text[], $5::bool[]) AS running(kind, space, is_at_limit)
), moving AS (
    -- The jobs of such a space could not write. They wait, and go with it.
    SELECT space_id FROM postern.fences
), job AS (
    UPDATE postern.jobs j
    SET attempts = j.attempts + 1, due = now() + make_interval(secs => queue.lease)
    FROM unnest($1::text[], $2::float8[]) AS queue(kind, lease)
    -- A space with no running job goes first, so that the backlogs of others cannot starve it.
    -- `coalesce` runs the second subquery only if the first finds nothing.
    WHERE queue.kind = j.kind AND j.id = coalesce(
        (SELECT id FROM postern.jobs
         WHERE due <= now() AND kind = ANY ($1) AND coalesce(space_id, '') NOT IN (TABLE moving)
           AND (kind, coalesce(space_id, '')) NOT IN (SELECT kind, space FROM running)
         ORDER BY due LIMIT 1 FOR UPDATE SKIP LOCKED),
        (SELECT id FROM postern.jobs
         WHERE due <= now() AND kind = ANY ($1) AND coalesce(space_id, '') NOT IN (TABLE moving)
           AND (kind, coalesce(space_id, '')) NOT IN (
               SELECT kind, space FROM running WHERE is_at_limit)
         ORDER BY due LIMIT 1 FOR UPDATE SKIP LOCKED))
    RETURNING j.*
), schedule AS (
    UPDATE postern.schedules s
    SET runs = s.runs + 1,
        due = now() + make_interval(secs => known.every),
        leased_until = now() + make_interval(secs => known.lease)
    FROM unnest($6::text[], $7::float8[], $8::float8[]) AS known(name, every, lease)
    WHERE known.name = s.name AND s.name = ANY (ARRAY(
        SELECT name FROM postern.schedules
        WHERE name = ANY ($6) AND coalesce(leased_until, due) <= now()
        FOR UPDATE SKIP LOCKED))
    RETURNING s.name, s.runs
)
SELECT kind AS name, NULL::int8 AS run, id, space_id, payload, attempts FROM job
UNION ALL
SELECT name, runs, NULL, NULL, NULL, NULL FROM schedule
