#!/usr/bin/env bash
# Installs those of the named tools that are missing, from the system's packages.
set -euo pipefail

has() { command -v "$1" >/dev/null; }

# Prints the major version and the path of the server that Postern would start. Its programs are
# often not on PATH.
find_postgresql() {
    local program
    for program in "$(command -v postgres)" "$(pg_config --bindir 2>/dev/null)/postgres" \
        /usr/lib/postgresql/*/bin/postgres /usr/pgsql-*/bin/postgres; do
        [[ -x $program && $("$program" --version) =~ ([0-9]+) ]] || continue
        ((BASH_REMATCH[1] >= 15)) && echo "${BASH_REMATCH[1]} $(realpath "$program")" && return
    done
    return 1
}

has_postgis() {
    local program
    read -r _ program < <(find_postgresql) || return
    [[ -f $("${program%/*}/pg_config" --sharedir)/extension/postgis.control ]]
}

is_installed() {
    case $1 in
    postgresql) has psql && find_postgresql >/dev/null ;;
    postgis) has_postgis ;;
    rust) has cc ;;
    valkey) has valkey-server || has redis-server ;;
    pgbouncer | haproxy) PATH=$PATH:/usr/sbin has "$1" ;;
    node) has node && has npm ;;
    python) python3 -c 'import ensurepip' 2>/dev/null ;;
    *) has "$1" ;;
    esac
}

packages() {
    case $1:$2 in
    apt-get:rust) echo build-essential ;;
    apt-get:python) echo python3-venv ;;
    apt-get:ip) echo iproute2 ;;
    apt-get:pgrep) echo procps ;;
    apt-get:luacheck) echo lua-check ;;
    apt-get:valkey) echo redis-server ;;
    apt-get:postgis) echo "postgresql-$(find_postgresql | cut -d ' ' -f 1)-postgis-3"{,-scripts} ;;
    dnf:rust) echo gcc ;;
    dnf:python) echo python3 ;;
    dnf:postgresql) echo postgresql-server postgresql-contrib ;;
    brew:postgresql) echo postgresql@17 ;;
    apt-get:node | dnf:node) echo nodejs npm ;;
    *) echo "$2" ;;
    esac
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

install() {
    local manager names
    for manager in apt-get dnf brew none; do has $manager && break; done
    read -ra names <<<"$(packages "$manager" "$1")"
    echo "Installing ${names[*]}"
    case $manager in
    apt-get)
        as_root apt-get update -qq
        as_root env DEBIAN_FRONTEND=noninteractive \
            apt-get install -qq --yes --no-install-recommends "${names[@]}"
        ;;
    dnf) as_root dnf install --assumeyes "${names[@]}" ;;
    brew) brew install "${names[@]}" && brew link --force "${names[@]}" ;;
    esac
}

for tool in "$@"; do
    if [[ $tool == rust ]] && ! has cargo; then
        echo "Rust is missing: install it from https://rustup.rs" >&2
        exit 1
    fi
    is_installed "$tool" || install "$tool"
    if ! is_installed "$tool"; then
        echo "Could not install a recent enough $tool: please install it, and try again." >&2
        exit 1
    fi
done
