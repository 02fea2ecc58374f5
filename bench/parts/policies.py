"""A view and a list under a row-level security policy, beside the bare handler."""

from collections.abc import Iterator

import app
from load import Load, Request
from rig import Rig, posts_of, require_same, table

SPACE = "bench/app/policies"
WHO, POST = app.record_id("u", 7), app.record_id("p", 7)
SHARE = 0.8

# The policy reads the claims in a subquery, and so once for each statement.
SCHEMA = """
    CREATE ROLE bench_user;
    CREATE SCHEMA secured; SET search_path = secured;
    CREATE TABLE posts (LIKE bare.posts INCLUDING ALL);
    INSERT INTO posts SELECT * FROM bare.posts;
    CREATE FUNCTION uid() RETURNS text LANGUAGE sql STABLE
        RETURN current_setting('request.jwt.claims', true)::jsonb ->> 'sub';
    ALTER TABLE posts ENABLE ROW LEVEL SECURITY;
    CREATE POLICY own ON posts TO bench_user USING (author = (SELECT uid()));
    GRANT USAGE ON SCHEMA secured TO bench_user;
    GRANT SELECT ON posts TO bench_user;
    VACUUM ANALYZE posts;"""

CASES = [
    ("View one", f"id=eq.{POST}", f"/policy/view/{WHO}/{POST}"),
    ("List own", "order=score.desc&limit=30", f"/policy/list/{WHO}"),
]


def sign_in(rig: Rig) -> dict[str, str]:
    """Attach the schema with roles, and give the headers of one of its users."""
    client, path = rig.node.client(), f"/admin/v1/spaces/{SPACE}"
    roles = {"user": "bench_user", "claim": "role", "allow": ["bench_user"]}
    attach = {"attach": [{"schema": "secured", "roles": roles}]}
    client.call("PUT", path, app.HIGH_LIMIT | attach)
    claims = {"sub": WHO, "role": "bench_user"}
    token = client.call("POST", f"{path}/tokens", {"claims": claims})["token"]
    return {"Authorization": f"Bearer {token}"}


def rows(rig: Rig) -> Iterator[list[object]]:
    """Measure each case in both servers, once they agree."""
    limit = rig.limit
    rig.database.run(SCHEMA)
    headers = sign_in(rig)
    pace = rig.pace.in_long_turns()
    for name, query, bare in CASES:
        request = Request(f"/t/{SPACE}/rest/v1/posts?{query}", headers)
        loads = {
            "Postern": Load(rig.node, [request]),
            "The limit": Load(limit, [Request(bare)]),
        }
        require_same(name, (posts_of(load.reply()) for load in loads.values()))
        ours, theirs = pace.compare(loads).values()
        share = ours / theirs
        verdict = rig.judged(f"{share:.0%}", share >= SHARE, f"{name}, under a policy")
        yield [name, ours, theirs, verdict]


def run(rig: Rig) -> None:
    """Print the table."""
    head = ["Load", "Postern", "The limit", "To the limit"]
    table("Requests a second under a policy (p50 and p99, ms)", head, rows(rig))
