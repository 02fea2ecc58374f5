# shellcheck shell=bash
# Runs the Compose file's gateway and database without a container engine, for check-image.sh, which
# describes these functions. What a service runs is read from the Compose file and from its image.

((EUID == 0)) || fail "No Docker engine answers. Start one, or run this as root to use Buildah."
scripts/install.sh rust buildah debootstrap ip pgrep yq

# The stand-ins have the names of real images, so they are kept out of Buildah's usual store. The
# folder stays, with Cargo's cache, to make the next run quick.
store=$(realpath --canonicalize-missing "${IMAGE_DIR:-target/image}")
mkdir -p "$store/tmp"
work=$(mktemp --directory "$store/run.XXXXXX")
buildah=(env "TMPDIR=$store/tmp" buildah --root "$store/images" --runroot "$store/state")

compose_file=$(yq . docker-compose.yml)
declare -A pids=()

# setting SERVICE FILTER
setting() { jq --raw-output --arg name "$1" ".services[\$name] | $2" <<<"$compose_file"; }
image_of() { setting "$1" '.image // "postern"'; }

image_setting() {
    "${buildah[@]}" inspect --type image "$(image_of "$1")" | jq --raw-output ".Docker.config | $2"
}

source scripts/image/stand-ins.sh

build() {
    make_stand_ins
    # Buildah's default limits are more than a confined machine lets a process ask for.
    "${buildah[@]}" bud --isolation chroot --pull-never --format docker \
        --ulimit nofile=1024:20000 --ulimit nproc=4096:4096 \
        --tag "$(image_of gateway)" "$(setting gateway .build)"
}

# A key that Docker would act on must not be passed over in silence.
refuse_unknown_keys() {
    local unknown
    unknown=$(setting "$1" 'keys
        - ["build", "image", "command", "environment", "volumes", "healthcheck", "depends_on", "ports"]
        - ["cap_drop", "security_opt", "stop_grace_period"]
        - ["networks", "network_mode", "restart", "shm_size"] # Known to have no effect here.
        | join(", ")')
    [[ -z $unknown ]] || fail "${BASH_SOURCE[0]} cannot apply these keys of $1: $unknown"
}

# Makes a service's container and network, and stores the command line that runs a program in them.
create() {
    local service=$1 name=${project:?}-$1 root volume target
    refuse_unknown_keys "$service"
    "${buildah[@]}" from --pull-never --name "$name" \
        --ulimit nofile=1024:20000 --ulimit nproc=4096:4096 "$(image_of "$service")" >/dev/null
    root=$("${buildah[@]}" mount "$name")

    # A chroot would share the machine's network, and the gateway listens on every address.
    ip netns add "$name"
    ip -netns "$name" link set lo up

    {
        echo nsenter && echo "--net=/run/netns/$name"
        setting "$service" '.security_opt[]? | select(. == "no-new-privileges:true") | "setpriv", "--no-new-privs"'
        printf '%s\n' "${buildah[@]}" run --isolation chroot
        setting "$service" '.cap_drop[]? | "--cap-drop=\(.)"'
        # A variable without a value would come from the shell, where the test has unset it.
        setting "$service" '.environment | to_entries[] | select(.value != null) | "--env=\(.key)=\(.value)"'
        while IFS=: read -r volume target; do
            # /var/run is an absolute link, which must be followed in the image and not on the machine.
            target=$(chroot "$root" realpath --canonicalize-missing "$target")
            volume=$work/volumes/$volume
            # As in Docker, a new volume takes its owner and its mode from the image.
            if [[ ! -d $volume ]]; then
                mkdir -p "$volume"
                [[ ! -d $root$target ]] || cp --archive "$root$target/." "$volume"
            fi
            echo "--volume=$volume:$target"
        done < <(setting "$service" '.volumes[]?')
        printf '%s\n' -- "$name"
    } >"$work/$service.run"
}

inside() {
    local run
    mapfile -t run <"$work/$1.run"
    "${run[@]}" "${@:2}"
}

start() {
    local service=$1 run entrypoint command
    create "$service"
    mapfile -t run <"$work/$service.run"
    mapfile -t entrypoint < <(image_setting "$service" '.Entrypoint[]?')
    mapfile -t command < <(setting "$service" '.command[]')
    echo "Starting $service: ${entrypoint[*]} ${command[*]}"
    "${run[@]}" "${entrypoint[@]}" "${command[@]}" </dev/null >>"$work/$service.log" 2>&1 &
    pids[$service]=$!
    wait_until_healthy "$service" "$(setting "$service" '.healthcheck.test[]')"
}

# wait_until_healthy SERVICE TEST, where the test has a word on each line.
wait_until_healthy() {
    local service=$1 test deadline=$((SECONDS + 60))
    mapfile -t test <<<"$2"
    [[ ${test[0]} == CMD ]] || fail "Expected a health check of $service in the form CMD."
    until inside "$service" "${test[@]:1}" </dev/null >"$work/health" 2>&1; do
        kill -0 "${pids[$service]}" 2>/dev/null || fail "$service exited before it was healthy."
        ((SECONDS < deadline)) || fail "$service did not pass '${test[*]:1}' in time. $(<"$work/health")"
        sleep 0.5
    done
    echo "ok: $service passes ${test[*]:1}"
}

up() {
    local service
    for service in $(setting gateway '.depends_on | keys[]') gateway; do start "$service"; done
    # The Compose file overrides the image's own check, which `docker run` and the cluster rely on.
    wait_until_healthy gateway "$(image_setting gateway '.Healthcheck.Test[]')"
}

# A published port does not reach a server that listens only on 127.0.0.1. Nor does 127.0.0.2.
request() {
    local port
    port=$(setting gateway '.ports[0] | split(":")[-1]')
    nsenter "--net=/run/netns/$project-gateway" curl "http://127.0.0.2:$port$1" "${@:2}"
}

# Sends the image's stop signal to a service's program, and fails unless it exits cleanly in time.
stop() {
    local service=$1 pid=${pids[$1]} deadline
    deadline=$((SECONDS + $(setting "$service" '.stop_grace_period // "10s" | rtrimstr("s") | tonumber')))
    # Buildah runs the program under copies of itself, and would kill it on getting a signal.
    while [[ $(ps -o args= -p "$pid") == buildah* ]]; do
        pid=$(pgrep --parent "$pid") || fail "$service is not running."
    done
    kill -s "$(image_setting "$service" '.StopSignal // "SIGTERM"')" "$pid"
    while kill -0 "${pids[$service]}" 2>/dev/null; do
        ((SECONDS < deadline)) || fail "$service did not stop within its grace period."
        sleep 0.1
    done
    wait "${pids[$service]}" || fail "$service exited with status $?."
    echo "ok: $service stops cleanly"
}

remove() {
    # The processes in a service's network are Buildah's own and the container's.
    {
        ip netns pids "$project-$1" | xargs --no-run-if-empty kill -KILL
        [[ ! -v pids[$1] ]] || wait "${pids[$1]}"
    } 2>/dev/null || true
    ip netns delete "$project-$1"
    "${buildah[@]}" rm "$project-$1" >/dev/null
    unset "pids[$1]"
}

down() {
    local service
    for service in gateway $(setting gateway '.depends_on | keys[]'); do
        stop "$service"
        remove "$service"
    done
}

logs() { find "$work" -maxdepth 1 -name '*.log' -exec tail --verbose --lines 50 {} +; }

clean_up() {
    local service
    for service in $(jq --raw-output '.services | keys[]' <<<"$compose_file"); do
        [[ ! -e /run/netns/$project-$service ]] || remove "$service"
    done
    "${buildah[@]}" rm --all >/dev/null
    "${buildah[@]}" rmi --prune >/dev/null
    rm -rf --one-file-system "$work"
}
