-- The types $1, and those that their domains, arrays and attributes are made of.
WITH RECURSIVE used(oid) AS (
    SELECT unnest($1::oid[])
    UNION
    SELECT part.oid
    FROM used JOIN pg_type t USING (oid), LATERAL (
        SELECT CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.typelem END
        UNION ALL SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0
    ) AS part(oid)
),
-- The implicit casts that users have made. PostgreSQL's own have an OID below 16384.
conversion(source, target, function) AS (
    SELECT c.castsource, c.casttarget, ARRAY[n.nspname::text, p.proname::text]
    FROM pg_cast c
    JOIN pg_proc p ON p.oid = c.castfunc
    JOIN pg_namespace n ON n.oid = p.pronamespace
    WHERE c.oid >= 16384 AND c.castcontext = 'i' AND p.pronargs = 1
)
SELECT t.oid,
       n.nspname::text AS schema,
       t.typname::text AS name,
       CASE WHEN t.typtype = 'd' THEN 'domain'
            WHEN t.typinput = 'array_in'::regproc THEN 'array'
            WHEN t.typtype = 'e' THEN 'enum'
            WHEN t.typtype = 'c' THEN 'composite'
            WHEN t.typcategory = 'S' THEN 'text'
            ELSE 'other' END AS sort,
       CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.typelem END AS inner,
       ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder)
           || attribute.names AS members,
       coalesce(attribute.types, '{}') AS member_types,
       t.typdelim::text AS delimiter,
       -- The C function that reads the type says what it is, whatever it has been renamed to.
       (SELECT prosrc FROM pg_proc WHERE oid = t.typinput) AS input,
       CASE WHEN n.nspname = 'pg_catalog' AND t.oid < 16384 THEN '{}' ELSE ARRAY(
           SELECT oprname::text FROM pg_operator
           WHERE oprleft = t.oid AND oprright = t.oid AND oprnamespace = n.oid
           UNION ALL
           SELECT proname::text FROM pg_proc
           WHERE proname IN ('min', 'max', 'sum', 'avg') AND prokind = 'a'
             AND pronargs = 1 AND proargtypes[0] = t.oid AND pronamespace = n.oid
       ) END AS operations,
       coalesce(to_json.function, '{}') AS to_json,
       coalesce(from_json.function, '{}') AS from_json,
       coalesce(from_text.function, '{}') AS from_text
FROM used
JOIN pg_type t USING (oid)
JOIN pg_namespace n ON n.oid = t.typnamespace
LEFT JOIN conversion to_json ON to_json.source = t.oid AND to_json.target = 'json'::regtype
LEFT JOIN conversion from_json ON from_json.target = t.oid AND from_json.source = 'json'::regtype
LEFT JOIN conversion from_text ON from_text.target = t.oid AND from_text.source = 'text'::regtype
CROSS JOIN LATERAL (
    SELECT array_agg(attname::text ORDER BY attnum) AS names,
           array_agg(atttypid ORDER BY attnum) AS types
    FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped
) AS attribute
