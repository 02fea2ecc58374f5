#!/usr/bin/env bash
# The entry point of the stand-in for PostgreSQL's image. At the first start it makes a cluster and a
# database from the variables that the Compose file sets for the real image.
set -euo pipefail

if [[ ! -f $PGDATA/PG_VERSION ]]; then
    read -ra options <<<"${POSTGRES_INITDB_ARGS:-}"
    initdb --username "$POSTGRES_USER" --auth-host "$POSTGRES_HOST_AUTH_METHOD" --auth-local trust "${options[@]}"
    postgres --single postgres <<<"CREATE DATABASE \"${POSTGRES_DB:-$POSTGRES_USER}\"" >/dev/null
fi
exec "$@"
