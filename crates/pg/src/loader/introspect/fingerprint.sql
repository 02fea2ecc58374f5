-- A count and a sum over the versions of the catalog rows that describe the schemas $1.
WITH RECURSIVE object(oid) AS (
    SELECT d.objid
    FROM pg_catalog.pg_namespace n
    JOIN pg_catalog.pg_depend d ON d.refclassid = 'pg_catalog.pg_namespace'::regclass
                               AND d.refobjid = n.oid
                               AND d.classid IN ('pg_catalog.pg_class'::regclass, 'pg_catalog.pg_proc'::regclass)
    WHERE n.nspname = ANY ($1::text[]::name[])
),
-- The types of the columns and parameters, and the types that those contain, in any schema. An OID
-- below 16384 belongs to one of PostgreSQL's own objects, which do not change.
used(oid) AS (
    SELECT type.oid
    FROM object, LATERAL (
        SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = object.oid AND attnum > 0
        UNION ALL
        SELECT unnest(coalesce(proallargtypes, proargtypes::oid[]) || prorettype)
        FROM pg_catalog.pg_proc WHERE oid = object.oid
    ) AS type(oid)
    WHERE type.oid >= 16384
    UNION
    SELECT part.oid
    FROM used, LATERAL (
        SELECT unnest(
            ARRAY[typelem, typbasetype]
            || ARRAY(SELECT atttypid FROM pg_catalog.pg_attribute WHERE attrelid = typrelid)
        )
        FROM pg_catalog.pg_type WHERE oid = used.oid
    ) AS part(oid)
    WHERE part.oid >= 16384
),
version(xmin) AS (
    SELECT of_object.xmin
    FROM object, LATERAL (
        SELECT xmin FROM pg_catalog.pg_class WHERE oid = object.oid
        UNION ALL SELECT xmin FROM pg_catalog.pg_proc WHERE oid = object.oid
        UNION ALL SELECT xmin FROM pg_catalog.pg_attribute WHERE attrelid = object.oid AND attnum > 0
        UNION ALL SELECT xmin FROM pg_catalog.pg_attrdef WHERE adrelid = object.oid
        UNION ALL SELECT xmin FROM pg_catalog.pg_constraint WHERE conrelid = object.oid
        UNION ALL SELECT xmin FROM pg_catalog.pg_index WHERE indrelid = object.oid
        UNION ALL SELECT xmin FROM pg_catalog.pg_trigger WHERE tgrelid = object.oid
        UNION ALL SELECT xmin FROM pg_catalog.pg_rewrite WHERE ev_class = object.oid
        UNION ALL SELECT xmin FROM pg_catalog.pg_inherits WHERE inhparent = object.oid
    ) AS of_object
    UNION ALL
    SELECT unnest(
        ARRAY(SELECT xmin FROM pg_catalog.pg_namespace WHERE oid = t.typnamespace)
        || ARRAY(SELECT xmin FROM pg_catalog.pg_enum WHERE enumtypid = t.oid)
        || ARRAY(SELECT xmin FROM pg_catalog.pg_attribute WHERE attrelid = t.typrelid)
        || t.xmin
    )
    FROM pg_catalog.pg_type t WHERE t.oid = ANY (ARRAY(SELECT oid FROM used))
    -- The types that a client may cast to, and the casts that represent domains.
    UNION ALL
    SELECT t.xmin
    FROM pg_catalog.pg_namespace n
    JOIN pg_catalog.pg_depend d ON d.refclassid = 'pg_catalog.pg_namespace'::regclass
                               AND d.refobjid = n.oid
                               AND d.classid = 'pg_catalog.pg_type'::regclass
    JOIN pg_catalog.pg_type t ON t.oid = d.objid
    WHERE n.nspname = ANY ($1::text[]::name[])
    UNION ALL
    SELECT unnest(c.xmin || ARRAY(SELECT xmin FROM pg_catalog.pg_proc WHERE oid = c.castfunc))
    FROM pg_catalog.pg_cast c
    WHERE c.oid >= 16384 AND ARRAY[c.castsource, c.casttarget] && ARRAY(SELECT oid FROM used)
    UNION ALL
    SELECT xmin FROM pg_catalog.pg_collation WHERE oid >= 16384 AND NOT collisdeterministic
)
SELECT count(*) || ':' || coalesce(sum(xmin::text::int8), 0) FROM version
