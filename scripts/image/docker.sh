# shellcheck shell=bash
# Runs the Compose file in Docker, for check-image.sh, which describes these functions.

# A project of its own and no .env, so that an installation in this folder is left alone.
compose() { docker compose --project-name "${project:?}" --env-file /dev/null --file docker-compose.yml "$@"; }

docker compose version >/dev/null || fail "Docker's Compose plugin is missing: please install it."

build() { compose build gateway; }
up() { compose up --detach --wait gateway; }
inside() { compose exec -T "$@"; }
request() { curl "http://$(compose port gateway 8090)$1" "${@:2}"; }
logs() { compose logs --no-color --tail 50; }
clean_up() { compose down --volumes --rmi local; }

down() {
    local container
    container=$(compose ps --quiet gateway)
    compose stop gateway
    expect "the exit status of gateway" 0 docker inspect --format '{{.State.ExitCode}}' "$container"
    compose down
}
