-- Adds entries to the logs of many spaces, and drops the oldest of each beyond $6.
WITH entries AS (
    SELECT *, row_number() OVER (PARTITION BY space_id ORDER BY position) AS n
    FROM unnest($1::text[], $2::int8[], $3::int4[], $4::text[], $5::text[])
        WITH ORDINALITY AS entry (space_id, millis, level, message, data, position)
), added AS (
    SELECT space_id, count(*) AS entries FROM entries GROUP BY space_id
), living AS (
    -- A space that is being deleted is left out, so that it does not fail the others.
    SELECT id FROM postern.spaces WHERE id IN (SELECT space_id FROM added) FOR KEY SHARE SKIP LOCKED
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
    WHERE written > $6::int8 AND log.space_id = numbered.space_id
      AND log.id > lpad(greatest(before - $6, 0)::text, 15, '0')
      AND log.id <= lpad((written - $6)::text, 15, '0')
)
INSERT INTO postern.logs (space_id, id, created, level, message, data)
SELECT space_id, lpad((before + n)::text, 15, '0'), 'epoch'::timestamptz + millis * interval '1 ms',
       level, message, data::jsonb
FROM entries JOIN numbered USING (space_id)
