-- Tells the main database from a copy that was restored from a dump, which must not act on the
-- sources of the original unasked. A restore gives every table a new oid, and keeps this number. A
-- failover and pg_upgrade keep both.
ALTER TABLE postern.sources
    ADD registered_in oid NOT NULL DEFAULT 'postern.sources'::regclass::oid;
