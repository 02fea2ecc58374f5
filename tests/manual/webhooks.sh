# The endpoint is the gateway itself, so that the page sends nothing to another host.
export ENDPOINT=$BASE/api/health
