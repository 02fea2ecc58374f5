#!/usr/bin/env bash
# Replays conformance suites against the debug build: those named, or else all that must pass.
#
#     conformance.sh [--through direct|pgbouncer|proxy] [SUITE...]
#
# `pgbouncer` puts PgBouncer in transaction mode behind the gateway. `proxy` deals the requests to
# two gateways in turn.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
PATH=$PATH:/usr/sbin

topology=direct
if [[ ${1-} == --through ]]; then
    topology=$2
    shift 2
fi

suites=(
    chinook
    pocketbase
    postgrest
    records
)
# It counts on one node's rate limits and cache.
[[ $topology == proxy ]] || suites+=(tenancy)
(($# == 0)) || suites=("$@")

postern=$(realpath "${CARGO_TARGET_DIR:-target}/debug/postern")
cd "${CONFORMANCE:-../shared/conformance}"
unset DATABASE_URL POSTERN_ADMIN_KEY

data=$(mktemp -d)
pooler=$(mktemp -d /tmp/postern-pooler-XXXXXX)
servers=()

stop() {
    for server in "${servers[@]}"; do
        kill "$server" || continue
        wait "$server" || true
    done
    rm -rf "$data" "$pooler"
}
trap stop EXIT

# Servers are stopped in the opposite order.
start() {
    "$@" &
    servers=("$!" "${servers[@]}")
}

await() {
    local deadline=$((SECONDS + 60))
    until timeout 10 "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || { echo "Gave up waiting for: $*" >&2 && return 1; }
        kill -0 "${servers[0]}"
        sleep 0.1
    done
}

free_address() {
    python3 -c 'import socket; print("%s:%d" % socket.create_server(("127.0.0.1", 0)).getsockname())'
}

# All of them share the data folder, and so the admin key and the files.
start_gateway() {
    address=$(free_address)
    start "$postern" serve --data-dir "$data" --listen "$address" --log warn "$@"
    await curl --fail --noproxy '*' "http://$address/readyz"
}

through_direct() { :; }

# On another database, so that the gateway that runs PostgreSQL has no part in it.
through_pgbouncer() {
    local sockets listen user=()
    psql "$database" -qXc 'CREATE DATABASE pooled'
    database=${database%/*}/pooled
    sockets=$(psql "$database" -qXAtc '\echo :HOST')
    listen=$(free_address)
    cat >"$pooler/pgbouncer.ini" <<END
[databases]
pooled = host=$sockets user=postern
[pgbouncer]
listen_addr = ${listen%:*}
listen_port = ${listen#*:}
unix_socket_dir =
auth_type = any
pool_mode = transaction
server_round_robin = 1
END
    if ((EUID == 0)); then
        user=(--user "$(stat -c %U "$sockets")")
        chown -R "${user[1]}" "$pooler"
        chmod o+x "$data"
    fi
    start pgbouncer --quiet "${user[@]}" "$pooler/pgbouncer.ini"
    await psql "postgres://postern@$listen/pooled" -Xc SELECT
    start_gateway --database-url "postgres://postern@$listen/pooled"
}

through_proxy() {
    export GATEWAY_A=$address GATEWAY_B PROXY_LISTEN
    start_gateway --database-url "$database"
    GATEWAY_B=$address
    address=$(free_address)
    PROXY_LISTEN=$address
    start haproxy -db -f "$root/deploy/haproxy.cfg"
    await curl --fail --noproxy '*' "http://$address/readyz"
}

start_gateway
database=$(<"$data/database.url")
"through_$topology"

replay() {
    python3 -B replay.py --url "http://$address" --admin-key "$(<"$data/admin.key")" \
        --database-url "$database" "$@"
}

replay "${suites[@]}" | sed "s/^/$topology: /"
# These two use managed collections, which a pooled project keeps in shared tables.
(($# > 0)) || replay --layout pooled pocketbase records | sed "s/^/$topology, pooled: /"
