"""Hooks beside PocketBase's, what they cost others, and a thousand spaces that have some."""

import os
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import app
import servers
from gateway import Gateway
from load import NO_CACHE, Load, Request
from rig import Rig, percentile, posts_of, require_same, table
from servers import Server

USER, POSTS, SPACES = 7, 2_000, 1_000
TIMES = 1.5
# Two measurements of the same thing differ by less than this.
NOISE = 0.07
BUDGET = 384 * 1.048576

ROUTE = """routerAdd("GET", "/post/{id}", (e) => {
  return e.json(200, $app.findRecordById("posts", e.request.pathValue("id")))
})
"""
HOOK = """%s((e) => {
  e.record.set("score", e.record.getString("title").length)
  e.next()
}, "%s")
"""
GREETING = """routerAdd("GET", "/hello", (e) => {
  return e.json(200, [$os.getenv("NUMBER"), $app.countRecords("_superusers")])
})
"""


def put(client: Gateway, space: str, source: str, **env: str) -> None:
    """Give a space one file of hooks."""
    body = {"files": {"main.pb.js": source}, "env": env}
    client.call("PUT", f"/admin/v1/spaces/{space}/hooks", body)


def beside_pocketbase(rig: Rig, ours: app.App, space: str) -> Iterator[list[object]]:
    """Run the same file in both servers, and check that they agree."""
    read = f"/post/{app.record_id('p', USER)}"
    for name, source, headers in (
        ("A route that reads one record", ROUTE, NO_CACHE),
        ("The same, with the record cached", ROUTE, {}),
        ("Create, with onRecordCreate", HOOK % ("onRecordCreate", "posts"), {}),
        ("Create, with a request hook", HOOK % ("onRecordCreateRequest", "posts"), {}),
    ):
        folder = rig.folder()
        (folder / "pb_hooks").mkdir()
        (folder / "pb_hooks/main.pb.js").write_text(source)
        put(rig.node.client(), space, source)
        with servers.pocketbase(folder) as pocketbase:
            loads = {}
            theirs = app.in_pocketbase(pocketbase, app.data(POSTS))
            for server, it in (("Postern", ours), ("PocketBase", theirs)):
                request = Request(it.prefix + read, headers)
                if source is not ROUTE:
                    request = it.sign_in(USER).create()
                loads[server] = Load(it.server, [request])
            # A new post's id is the server's own choice.
            require_same(name, (posts_of(it.reply())[0][1:] for it in loads.values()))
            first, second = rig.pace.compare(loads).values()
        times = first / second
        yield [name, first, second, rig.judged(f"{times:.1f}x", times >= TIMES, name)]


def unhooked(rig: Rig, hooked: app.App, space: str) -> Iterator[list[object]]:
    """Load the posts in a space whose teams have hooks, and in one that has none."""
    names = ("onRecordCreate", "onRecordViewRequest", "onRecordEnrich")
    put(rig.node.client(), space, ROUTE + "".join(HOOK % (it, "teams") for it in names))
    plain, _ = app.in_postern(rig.node, rig.database, "bench/hooks/plain", POSTS)
    for name, request in (("View one", app.User.view), ("Create", app.User.create)):
        loads = {
            it.prefix: Load(rig.node, [request(it.sign_in(USER))])
            for it in (hooked, plain)
        }
        first, second = rig.pace.compare(loads).values()
        share = first / second
        figure = rig.judged(f"{share:.0%}", share > 1 - NOISE, f"{name}, no hook")
        yield [name, first, second, figure]


def name_of(number: int) -> str:
    """Give the nth space. Each has an org of its own, and so shares no worker."""
    return f"hooks{number}/app/main"


def create(client: Gateway, numbers: range) -> None:
    """Create spaces that have a route."""
    for number in numbers:
        app.create_space(client, name_of(number))
        put(client, name_of(number), GREETING, NUMBER=str(number))


def megabytes(node: Server) -> float:
    """Give the memory of a node and its workers, with what they share counted once."""
    pids = (int(it) for it in os.listdir("/proc") if it.isdigit())
    parent = f"PPid:\t{node.pid}\n"
    workers = [pid for pid in pids if parent in servers.proc(pid, "status")]
    sizes = (servers.megabytes(pid, "status", "RssAnon") for pid in workers)
    return node.megabytes() + sum(sizes)


def many(rig: Rig) -> list[list[object]]:
    """Create the spaces through one node, and then use them all through a new one."""
    with rig.database.hurried(), ThreadPoolExecutor() as pool:
        halves = (range(start, SPACES, 2) for start in (0, 1))
        list(pool.map(lambda numbers: create(rig.node.client(), numbers), halves))
    cold, peak = [], 0.0
    with rig.new_node() as node:
        client = node.client()
        for number in range(SPACES):
            started = time.perf_counter()
            reply = client.call("GET", f"/t/{name_of(number)}/hello", None, {})
            cold.append((time.perf_counter() - started) * 1000)
            require_same("a greeting", [[str(number), 0], reply])
            if number % 50 == 49:
                peak = max(peak, megabytes(node))
    p99 = percentile(cold, 99)
    return [
        ["Node and workers, MB", rig.judged(f"{peak:.0f}", peak < BUDGET, "Workers")],
        ["A cold space's first reply: p50, ms", f"{percentile(cold, 50):.1f}"],
        ["p99, ms", rig.judged(f"{p99:.1f}", p99 < 50, "A cold space with hooks")],
        ["Longest, ms", f"{max(cold):.0f}"],
    ]


def run(rig: Rig) -> None:
    """Print the three tables."""
    space = "bench/hooks/main"
    ours, schema = app.in_postern(rig.node, rig.database, space, POSTS)
    title = "requests a second (p50 and p99, ms)"
    head = ["Load", "Postern", "PocketBase", "To PocketBase"]
    table(f"Hooks, {title}", head, beside_pocketbase(rig, ours, space))
    rig.forget_new_posts([schema])
    head = ["Load", "Others have hooks", "None has", "Share"]
    table(f"A collection without hooks, {title}", head, unhooked(rig, ours, space))
    table(f"{SPACES:,} spaces with hooks", ["What", "Figure"], many(rig))
