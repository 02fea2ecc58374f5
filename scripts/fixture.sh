#!/usr/bin/env bash
# Has the given postern binary write a small installation, and keeps it in FOLDER/VERSION for later
# releases to open: the database, the stored files, and what the gateway answered.
#
# Usage: fixture.sh BINARY [FOLDER], where FOLDER is tests/releases by default.
set -euo pipefail

# Each is a file in scripts/fixture, and has a check in tests/it/program/releases. Both run in this order.
parts=(fields hooks webhooks logs domains rate_limits roles pooled exports backups)

scripts=$(realpath "$(dirname "$0")")
POSTERN=$(realpath "$1")
VERSION=$("$POSTERN" --version)
VERSION=${VERSION##* }
releases=${2:-$scripts/../tests/releases}
mkdir -p "$releases"
fixture=$(realpath "$releases")/$VERSION
if git -C "$releases" ls-files --error-unmatch -- "$VERSION" &>/dev/null; then
    echo "Git tracks $fixture, and a release's fixture never changes. Set a new version first." >&2
    exit 1
fi

unset DATABASE_URL "${!POSTERN_@}"
export POSTERN_ADMIN_KEY=the-admin-key-of-the-fixture POSTERN_LISTEN=127.0.0.1:0 POSTERN_LOG=warn \
    POSTERN_OUTBOUND_ALLOW=127.0.0.1
work=$(mktemp -d)
cd "$work"
"$POSTERN" serve &
gateway=$!
trap 'kill "$gateway" && wait "$gateway"; rm -rf "$work"' EXIT
until [[ -f postern_data/gateway.url ]]; do
    kill -0 "$gateway"
    sleep 0.1
done
URL=$(<postern_data/gateway.url)
database=$(<postern_data/database.url)
# For the parts. What they put in OUT becomes part of the fixture.
export ADMIN=/admin/v1/spaces/acme/shop/prod SPACE=/t/acme/shop/prod OUT=$work/fixture
mkdir "$OUT"

# ask METHOD PATH [CURL OPTION...], as the holder of $token or else as the operator
ask() {
    curl --silent --show-error --fail --noproxy '*' --request "$1" "$URL$2" "${@:3}" \
        --header "Authorization: Bearer ${token:-$POSTERN_ADMIN_KEY}"
}

# write METHOD PATH, with JSON on standard input
write() { ask "$1" "$2" --json @- >/dev/null; }

# Runs the statements on standard input.
sql() { psql "$database" --quiet --no-psqlrc --set ON_ERROR_STOP=1; }

# sign_in PREFIX: prints a token of Ann's.
sign_in() {
    ask POST "$1/api/collections/users/auth-with-password" \
        --data identity=ann@example.com --data "password=ann's password" | jq --raw-output .token
}

# await PATH: waits until that list has an item.
await() {
    for _ in {1..300}; do
        ask GET "$1" | jq --exit-status '.items[0]' >/dev/null && return
        sleep 0.1
    done
    echo "$1 stayed empty." >&2
    return 1
}

# keep PATH...: notes requests whose replies a later release must still give. They are sent once
# everything is stored, since one part can change the replies of another.
keep() {
    for path; do
        echo "$path ${token:-$POSTERN_ADMIN_KEY}"
    done >>kept.txt
}

for part in base "${parts[@]}"; do
    echo "Storing $part"
    # shellcheck source=/dev/null
    (source "$scripts/fixture/$part.sh")
done
printf '%s\n' "${parts[@]}" >"$OUT/parts.txt"

while read -r path token; do
    reply=$(ask GET "$path")
    printf '{"path":"%s","token":"%s","reply":%s}\n' "$path" "$token" "$reply"
done <kept.txt >"$OUT/replies.jsonl"

cp -R postern_data/storage "$OUT"
# Git keeps no empty folder, and the fixture must be the same before it is committed.
find "$OUT" -type d -empty -delete
# Without psql's own commands, so that any client can run it.
pg_dump "$database" --inserts --no-owner | grep -vE '^(--|\\(un)?restrict )' | cat -s >>"$OUT/database.sql"
rm -rf "$fixture"
mv "$OUT" "$fixture"
echo "Wrote $fixture"
