#!/usr/bin/env bash
# Builds the Dockerfile, starts the Compose file's gateway and database, and uses them as the manual
# does. It uses Docker if an engine answers, and Buildah otherwise.
set -Eeuo pipefail
cd "$(dirname "$0")/.."

fail() {
    echo "$*" >&2
    exit 1
}

# expect WHAT EXPECTED COMMAND...
expect() {
    local printed
    printed=$("${@:3}") || fail "Could not get $1. $printed"
    [[ $printed == "$2" ]] || fail "Expected $1 to be '$2', but got '$printed'."
    echo "ok: $1"
}

# The settings of a real installation must not reach the test's containers.
unset "${!POSTERN_@}" "${!COMPOSE_@}"
project=postern-check-$$

# Each of the two files defines these functions:
#   build                   builds the image
#   up                      starts the gateway and its database, and waits until they are healthy
#   down                    stops and removes them, keeps their volumes, and fails on an unclean exit
#   inside SERVICE ARG...   runs a command in a service's container
#   request PATH ARG...     runs curl against the gateway's published port
#   logs                    prints what the services have written
#   clean_up                removes the containers and the volumes
if docker info >/dev/null 2>&1; then
    engine=Docker
    source scripts/image/docker.sh
else
    engine=Buildah
    source scripts/image/buildah.sh
fi

finish() {
    local status=$?
    trap - ERR
    set +e
    ((status == 0)) || logs >&2
    clean_up
    exit "$status"
}
trap finish EXIT
trap 'exit 130' INT TERM
trap 'echo "Failed: $BASH_COMMAND" >&2' ERR

api() { request "/t/acme/shop/prod/api$1" --silent --show-error --max-time 30 --noproxy '*' "${@:2}"; }
as_admin() { api "$@" --fail-with-body --header "Authorization: Bearer $admin_key"; }
status() { "$@" --output /dev/null --write-out '%{http_code}'; }

notes=/collections/notes/records
id=note00000000001

create_collection() {
    as_admin /collections --header 'Content-Type: application/json' --data '{"name": "notes", "fields": [
        {"name": "title", "type": "text"}, {"name": "body", "type": "file", "protected": false}]}' |
        jq --raw-output .name
}

write_note() {
    printf 'Kept in a volume' |
        as_admin $notes --form id=$id --form title=Grüße --form 'body=@-;filename=body.txt' | jq --raw-output .id
}

note_field() { as_admin $notes/$id | jq --raw-output ".$1"; }
note_file() { as_admin "/files/notes/$id/$(note_field body)"; }

# A hook runs in a sandboxed process, which the gateway must be able to start without privileges.
run_hook() {
    echo 'routerAdd("GET", "/api/sum", (e) => e.string(200, String(2 + 3)))' |
        inside gateway sh -ec 'mkdir /tmp/hooks; cat >/tmp/hooks/main.pb.js
            postern hooks push acme/shop/prod /tmp/hooks' >/dev/null && api /sum
}

dumped_notes() {
    inside postgres pg_dump --username postern --format=custom |
        inside postgres pg_restore --data-only --table=notes --file=- | grep --count $id
}

archived_file() { inside gateway tar -C /data -c storage | tar -xOf -; }
process_status() { inside gateway sed -n "s/^$1:\s*//p" /proc/self/status; }

# Buildah leaves CAP_SETUID, bit 7, in the bounding set, having used it to become the image's user.
capabilities() {
    local bounding
    bounding=$(process_status CapBnd) && echo $((16#$bounding & ~(1 << 7)))
}

build
up
expect "the gateway's user" 10001 inside gateway id -u
expect "its capabilities" 0 capabilities
expect "its ban on new privileges" 1 process_status NoNewPrivs
inside gateway test -s /etc/ssl/certs/ca-certificates.crt || fail "The image has no root certificates."
inside gateway postern space create acme/shop/prod >/dev/null
admin_key=$(inside gateway cat /data/admin.key)

expect "the new collection" notes create_collection
expect "the new record" $id write_note
expect "the record's title" Grüße note_field title
expect "the record's file" 'Kept in a volume' note_file
expect "the status for a guest" 403 status api $notes/$id
expect "the console's status" 200 status request /_/ --silent --max-time 30 --noproxy '*'
expect "a hook's answer" 5 run_hook
expect "the number of records in a dump" 1 dumped_notes
expect "the file in an archive" 'Kept in a volume' archived_file

# An upgrade replaces the containers, so the key, the record and the file must all be in volumes.
down
up
expect "the title in new containers" Grüße note_field title
expect "the file in new containers" 'Kept in a volume' note_file
down

echo "The image works under $engine."
