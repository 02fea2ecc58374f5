-- Takes numbers for $2 more entries in the log of each space of $1, and drops the oldest beyond $3.
-- It returns the number of the last entry that each log had before.
WITH added AS (
    SELECT * FROM unnest($1::text[], $2::int8[]) AS added (space_id, entries)
), living AS (
    -- A space that is being deleted is left out, so that it does not fail the others.
    SELECT id FROM postern.spaces WHERE id = ANY ($1) FOR KEY SHARE SKIP LOCKED
), counters AS (
    -- In order, so that two nodes cannot deadlock.
    INSERT INTO postern.log_counters AS counter (space_id, written)
    SELECT space_id, entries FROM added JOIN living ON id = space_id ORDER BY space_id
    ON CONFLICT (space_id) DO UPDATE SET written = counter.written + excluded.written
    RETURNING space_id, written
), numbered AS (
    SELECT space_id, written - entries AS before, written FROM counters JOIN added USING (space_id)
), evicted AS (
    DELETE FROM postern.logs AS log USING numbered
    WHERE written > $3::int8 AND log.space_id = numbered.space_id
      AND log.id > lpad(greatest(before - $3, 0)::text, 15, '0')
      AND log.id <= lpad((written - $3)::text, 15, '0')
)
SELECT space_id, before FROM numbered
