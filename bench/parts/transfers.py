"""A large space is backed up, restored and moved under writes, and its node is killed."""

import json
import os
import signal
import tarfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from http.client import HTTPException

import app
import servers
from background import repeating
from gateway import Gateway
from rig import Rig, table

SPACE = "bench/transfers/prod"
API = f"/t/{SPACE}/api"
ADMIN = f"/admin/v1/spaces/{SPACE}"
FIELDS = [{"name": "title", "type": "text"}, {"name": "rank", "type": "number"}]
# The node is killed after these parts of the time that a whole run took.
KILLS = (0.1, 0.3, 0.5, 0.7, 0.9)
GONE = (OSError, HTTPException)


@dataclass
class Tally:
    """What a client saw."""

    acknowledged: set[str] = field(default_factory=set)
    refused: int = 0
    failed: int = 0
    slowest_read: float = 0


class Node:
    """A node that is started again whenever it has been killed."""

    def __init__(self, rig: Rig, stack: ExitStack) -> None:
        self.rig, self.stack, self.folder = rig, stack, rig.folder()
        self.database = stack.enter_context(rig.database.sibling())
        self.other = stack.enter_context(rig.database.sibling())
        self.server = self._start()

    def _start(self) -> servers.Server:
        node = servers.postern(self.rig.postern, self.folder, self.database)
        return self.stack.enter_context(node)

    def call(self, method: str, path: str, body: object = None) -> None:
        """Send a request that must succeed."""
        self.server.client().call(method, path, body)

    def kill_during(self, path: str, body: object, seconds: float) -> None:
        """Post a request, kill the node, and wait until the space takes writes again."""
        with ThreadPoolExecutor() as pool:
            pool.submit(self.server.client().send, "POST", path, body)
            time.sleep(seconds)
            os.kill(self.server.pid, signal.SIGKILL)
        self.server = self._start()
        moves = "SELECT count(*) FROM postern.moves"
        write = ("POST", f"{API}/collections/ticks/records", {"title": "again"})
        while (
            int(self.database.run(moves)) or self.server.client().send(*write)[0] != 200
        ):
            time.sleep(0.2)

    def homes(self, schema: str) -> list[servers.Database]:
        """Give the databases that have the space's schema."""
        sql = f"SELECT to_regnamespace('{schema}') IS NOT NULL"
        return [it for it in (self.database, self.other) if it.run(sql).strip() == "t"]


def exchange(client: Gateway, tally: Tally) -> None:
    """Write one record, and read a page."""
    status, reply = client.send("POST", f"{API}/collections/ticks/records", {})
    if status == 200:
        tally.acknowledged.add(reply["id"])
    tally.refused += status == 503
    tally.failed += status not in (200, 503)
    started = time.perf_counter()
    fresh = f"skipTotal=1&filter=rank!={len(tally.acknowledged) + tally.refused}"
    status, reply = client.send("GET", f"{API}/collections/items/records?{fresh}")
    tally.slowest_read = max(tally.slowest_read, time.perf_counter() - started)
    tally.failed += status != 200 or not reply["items"]


@contextmanager
def traffic(node: Node) -> Iterator[Tally]:
    """Keep one client writing and reading."""
    tally = Tally()

    def work() -> None:
        with suppress(*GONE):
            exchange(node.server.client(), tally)

    with repeating(work, 0.005):
        yield tally


def fill(node: Node, rows: int) -> str:
    """Create the space with its rows, and give its schema."""
    schema = app.create_space(node.server.client(), SPACE)
    node.call("PUT", "/admin/v1/sources/other", {"url": node.other.url})
    for name in ("items", "ticks"):
        node.call("POST", f"{API}/collections", {"name": name, "fields": FIELDS})
    node.database.run(
        f"INSERT INTO {schema}.items (id, title, rank) SELECT lpad(n::text, 15, '0'), md5(n::text), n"
        f" FROM generate_series(1, {rows}) n"
    )
    return schema


def in_backups(node: Node) -> set[str]:
    """Give the ids of the writes that restores have backed up before replacing them."""
    found: set[str] = set()
    for file in (node.folder / "storage").glob("*/files/before_restore_*"):
        with tarfile.open(file) as archive:
            for member in archive:
                if member.name.startswith("records/ticks/"):
                    lines = archive.extractfile(member) or ()
                    found.update(json.loads(line)["id"] for line in lines)
    return found


def measure(rig: Rig, node: Node, schema: str, kind: str) -> list[object]:
    """Time one transfer, kill five more, and check that nothing was lost."""

    def request() -> tuple[str, object]:
        if kind == "Restore":
            return f"{API}/backups/bench.tar/restore", None
        is_in_main = node.homes(schema) == [node.database]
        return f"{ADMIN}/move", {"source": "other" if is_in_main else "main"}

    with traffic(node) as tally:
        started = time.perf_counter()
        node.call("POST", *request())
        seconds, slowest = time.perf_counter() - started, tally.slowest_read
        for part in KILLS:
            node.kill_during(*request(), seconds * part)
    home, *others = node.homes(schema)
    kept = set(home.run(f"SELECT id FROM {schema}.ticks").split()) | in_backups(node)
    lost = len(tally.acknowledged - kept)
    rows = int(home.run(f"SELECT count(*) FROM {schema}.items"))
    is_whole = rows == rig.extent.transfers and not others
    return [
        kind,
        rig.judged(f"{rows:,}", is_whole, f"{kind}: whole in one place"),
        f"{seconds:.1f}",
        f"{slowest * 1000:.0f}",
        f"{len(tally.acknowledged):,}",
        rig.judged(str(lost), not lost, f"{kind}: no write lost"),
        rig.judged(str(tally.failed), not tally.failed, f"{kind}: no request failed"),
    ]


def run(rig: Rig) -> None:
    """Back the space up, restore it and move it."""
    with ExitStack() as stack:
        node = Node(rig, stack)
        schema = fill(node, rig.extent.transfers)
        started = time.perf_counter()
        node.call("POST", f"{API}/backups", {"name": "bench.tar"})
        seconds = f"{time.perf_counter() - started:.1f}"
        rows: list[list[object]] = [
            ["Backup", f"{rig.extent.transfers:,}", seconds, *[""] * 4]
        ]
        rows += [measure(rig, node, schema, kind) for kind in ("Restore", "Move")]
    head = ["", "Rows", "Seconds", "Slowest read, ms", "Writes", "Lost", "Failed"]
    table("A large space under writes, and killed five times", head, rows)
