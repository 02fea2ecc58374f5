# shellcheck shell=bash
# Makes stand-ins for the images that the Dockerfile and the Compose file name, for buildah.sh. They
# come from the machine's Debian mirror and Rust toolchain, so that no image registry is needed.

in_store() { "${buildah[@]:?}" "$@"; }

base_named() { awk -v name="$1:" '$1 == "FROM" && index($2, name) == 1 { print $2 }' Dockerfile; }

# derive IMAGE PACKAGE... makes the container `stand-in` from the image, with the packages added.
derive() {
    in_store from --pull-never --name stand-in --ulimit nofile=1024:20000 --ulimit nproc=4096:4096 "$1" >/dev/null
    in_store run --isolation chroot --env DEBIAN_FRONTEND=noninteractive stand-in \
        sh -ec 'apt-get update -qq; apt-get install -qq --yes --no-install-recommends "$@"' sh "${@:2}" >/dev/null
}

commit_as() { in_store commit --quiet --rm --format docker stand-in "$1" >/dev/null; }

make_debian() {
    local image=$1 suite=${1#*:} root=${work:?}/debian mirror
    # shellcheck disable=SC2016 # apt expands the field.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    [[ -n $mirror ]] || fail "apt knows no Debian mirror. On Debian, run 'apt-get update' first."
    debootstrap --variant=minbase "${suite%-slim}" "$root" "$mirror" >"$work/debootstrap.log"
    rm "$work/debootstrap.log" "$root"/var/cache/apt/archives/*.deb
    # The machine's apt knows how the mirror is reached, through a proxy for instance.
    apt-config dump | sed -nE '/^Acquire::(https?::|Check-)/p' >"$root/etc/apt/apt.conf.d/50machine"
    # Installing a server must not start it, since a build shares the machine's network.
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
    chmod +x "$root/usr/sbin/policy-rc.d"

    in_store from --name stand-in scratch >/dev/null
    in_store copy --quiet stand-in "$root" /
    in_store config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin stand-in
    commit_as "$image"
}

make_rust() {
    local image=$1 debian=$2 sysroot config=${CARGO_HOME:-$HOME/.cargo}/config.toml
    sysroot=$(rustc --print sysroot)
    derive "$debian" gcc libc6-dev
    in_store copy --quiet stand-in "$sysroot/bin" /usr/local/bin
    in_store copy --quiet stand-in "$sysroot/lib" /usr/local/lib
    # Cargo gets its crates from where the machine's does, and trusts the same authorities.
    in_store copy --quiet stand-in "${SSL_CERT_FILE:-/etc/ssl/certs/ca-certificates.crt}" \
        /etc/ssl/certs/ca-certificates.crt
    [[ ! -f $config ]] || in_store copy --quiet stand-in "$config" /usr/local/cargo/config.toml
    # The real image has Cargo's home there, and the Dockerfile mounts a cache in it.
    in_store config --env CARGO_HOME=/usr/local/cargo stand-in
    commit_as "$image"
}

make_postgres() {
    local image=$1 debian=$2
    derive "$debian" postgresql
    in_store run --isolation chroot stand-in sh -ec '
        ln -s /usr/lib/postgresql/*/bin/* /usr/local/bin
        install --directory --owner postgres --mode 0700 /var/lib/postgresql/data'
    in_store copy --quiet stand-in scripts/image/postgres-entrypoint.sh /usr/local/bin/
    in_store config --user postgres --env PGDATA=/var/lib/postgresql/data --stop-signal SIGINT \
        --entrypoint '["postgres-entrypoint.sh"]' stand-in
    commit_as "$image"
}

make_stand_ins() {
    local debian rust postgres version inputs
    debian=$(base_named debian) rust=$(base_named rust) postgres=$(image_of postgres)
    version=$(rustc --version | cut -d ' ' -f 2)
    [[ $rust == "rust:${version%.*}-"* ]] || fail "The Dockerfile asks for $rust, but Rust here is $version."

    inputs="$debian $rust $postgres $version $(cat scripts/image/{stand-ins,postgres-entrypoint}.sh | cksum)"
    [[ ! -f ${store:?}/inputs || $(<"$store/inputs") != "$inputs" ]] || return 0
    rm -f "$store/inputs"
    echo "Making stand-ins for $debian, $rust and $postgres"
    make_debian "$debian"
    make_rust "$rust" "$debian"
    make_postgres "$postgres" "$debian"
    echo "$inputs" >"$store/inputs"
}
