"""A node's resident memory: idle, under load, and for the largest requests."""

import json
import time
from collections.abc import Iterator

import app
from app import App
from load import Load
from rig import Rig, require_same, table

CACHE_MB = 128 * 1.048576


def under_load(rig: Rig) -> Iterator[list[object]]:
    """Load a new node with more distinct lists than its cache holds."""
    with rig.new_node() as node:
        time.sleep(1)
        idle = node.megabytes()
        yield ["Idle", rig.judged(f"{idle:.0f}", idle < 30, "Idle memory")]
        space = App(node, rig.space[0].prefix)
        users = [space.sign_in(n) for n in range(app.USERS)]
        for name, cached, most in (
            ("Uncached lists", False, 100),
            ("Lists that overflow the cache of 128 MiB", True, 100 + CACHE_MB),
        ):
            filters = (f"&skipTotal=1&filter=score%3E{n}" for n in range(200))
            # Each comes four times, so that its whole reply is kept as well as its rows.
            requests = [
                it.list(more, cached=cached) for more in filters for it in users * 4
            ]
            Load(node, requests).run(4 * rig.pace.seconds)
            peak = node.peak_megabytes()
            yield [name, rig.judged(f"{peak:.0f}", peak < most, name)]


def large_requests(rig: Rig) -> Iterator[list[object]]:
    """Send each request to a new node."""
    path = f"{rig.space[0].prefix}/rest/v1/posts"
    with rig.new_node() as node:
        posts = node.client().call("GET", f"{path}?limit=10000")
        require_same("the large reply", [10_000, len(posts)])
        yield [f"A reply of 10,000 rows, {size(posts)}", f"{node.peak_megabytes():.0f}"]
    with rig.new_node() as node:
        post = app.new_post(7) | {"body": app.BODY[:40]}
        posts = [post] * 100_000
        node.client().call("POST", path, posts)
        yield [
            f"An insert of 100,000 rows, {size(posts)}",
            f"{node.peak_megabytes():.0f}",
        ]
    rig.forget_new_posts([rig.space[1]])


def size(value: object) -> str:
    """Give the size of a value as JSON."""
    return f"{len(json.dumps(value)) / 1e6:.0f} MB"


def run(rig: Rig) -> None:
    """Print the peaks."""
    rig.space[0].list_under(app.OWN)
    rows = (row for part in (under_load, large_requests) for row in part(rig))
    table("Memory of a node", ["While", "Peak, MB"], rows)
