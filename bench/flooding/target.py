"""A new node on a new database, with its memory capped, and the spaces that floods use."""

import asyncio
import math
import os
import secrets
import signal
import subprocess
from collections.abc import AsyncIterator, Awaitable, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import app
import servers
from flooding.client import Message, encode
from rig import Rig
from servers import Database, Server

T = TypeVar("T")

CAP_MB = 1000
# The kernel rounds a limit down to whole pages, which are at most 64 KiB.
CAP_BYTES = CAP_MB * 10**6 // 65536 * 65536
SCOPE = ["systemd-run", "--user", "--scope", "--quiet"]
SCOPE += [f"--property=MemoryMax={CAP_BYTES}", "--property=MemorySwapMax=0"]
READABLE = {"listRule": "", "viewRule": ""}
WRITABLE = READABLE | {"createRule": "", "updateRule": ""}
EMAIL, PASSWORD = "ann@example.com", "only-for-the-benchmark"
READYZ = Message("GET", "/readyz")


@cache
def has_cgroup() -> bool:
    """Say whether systemd gives this user a cgroup whose memory limit takes effect."""
    if not Path("/run/systemd/system").is_dir():
        return False
    script = 'cat "/sys/fs/cgroup$(sed -n s/^0:://p /proc/self/cgroup)/memory.max"'
    done = subprocess.run(
        [*SCOPE, "sh", "-c", script], capture_output=True, text=True, check=False
    )
    return done.stdout.strip() == str(CAP_BYTES)


def describe_cap() -> str:
    """Say how the cap is enforced on this machine."""
    means = "a cgroup" if has_cgroup() else "watching its `VmHWM`, not by a cgroup"
    return f"The node's memory is capped at {CAP_MB:,} MB by {means}."


@dataclass
class Space:
    """A space without a rate limit, and the schema that holds its tables."""

    target: "Target"
    prefix: str
    schema: str

    def call(self, method: str, path: str, body: object) -> Any:
        """Send a request as the operator. It must succeed."""
        return self.target.node.client().call(method, self.prefix + path, body)

    def collection(self, name: str, /, **types: str) -> None:
        """Create a collection with these fields, which guests may read and write."""
        fields = [{"name": field, "type": kind} for field, kind in types.items()]
        definition = {"name": name, "fields": fields, **WRITABLE}
        self.call("POST", "/api/collections", definition)

    def allow(self, table: str, rules: dict[str, str]) -> None:
        """Set the rules of an attached table."""
        self.call("PATCH", f"/api/collections/{table}", rules)

    def account(self) -> Message:
        """Create `users` with one account, and give the request that signs in to it."""
        self.call("POST", "/api/collections", {"name": "users", "type": "auth"})
        account = {"email": EMAIL, "password": PASSWORD, "passwordConfirm": PASSWORD}
        self.call("POST", "/api/collections/users/records", account)
        path = "/api/collections/users/auth-with-password"
        return self.message("POST", path, {"identity": EMAIL, "password": PASSWORD})

    def message(self, method: str, path: str, body: object = None) -> Message:
        """Give a guest's request to this space."""
        encoded = b"" if body is None else encode(body)
        return Message(method, self.prefix + path, encoded)

    def load(self, sql: str) -> None:
        """Fill its tables in SQL."""
        self.target.database.run(app.without_triggers(self.schema, sql))

    def numbers(self, query: str) -> list[int]:
        """Give the integers that a query of its tables returns."""
        rows = self.target.database.run(f"SET search_path = {self.schema}; {query}")
        return [int(row) for row in rows.split()]


class Session:
    """A `psql` that keeps its connection, and so its transaction, between statements."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin and process.stdout
        self.input, self.output = process.stdin, process.stdout

    async def run(self, sql: str) -> None:
        """Run statements, and wait until they have finished."""
        self.input.write(f"{sql};\n\\echo finished\n".encode())
        await self.output.readuntil(b"finished\n")


@dataclass
class Target:
    """A node that is flooded."""

    rig: Rig
    node: Server
    database: Database
    # Set when time is up, so that the floods that take minutes finish at once.
    is_closing: bool = False

    def space(self) -> Space:
        """Create an empty space."""
        return self._create({})

    def schema(self, sql: str) -> str:
        """Run SQL in a new schema, and give its name."""
        name = f"app_{secrets.token_hex(4)}"
        self.database.run(f"CREATE SCHEMA {name}; SET search_path = {name}; {sql}")
        return name

    def attached(self, schema: str, *, watch: bool = False) -> Space:
        """Create a space that serves a schema."""
        space = self._create({"attach": [{"schema": schema, "watch": watch}]})
        return Space(self, space.prefix, schema)

    def _create(self, options: dict[str, object]) -> Space:
        name = f"bench/floods/s{secrets.token_hex(4)}"
        path, options = f"/admin/v1/spaces/{name}", {"rateLimit": None, **options}
        created = self.node.client().call("PUT", path, options)["space"]
        return Space(self, f"/t/{name}", app.schema_of(created["id"]))

    @asynccontextmanager
    async def session(self) -> AsyncIterator[Session]:
        """Connect to the database. What is not committed in the block is rolled back."""
        pipe = asyncio.subprocess.PIPE
        command = self.database.psql()
        process = await asyncio.create_subprocess_exec(
            *command, stdin=pipe, stdout=pipe
        )
        session = Session(process)
        try:
            yield session
        finally:
            session.input.close()
            await process.wait()

    def peak_megabytes(self) -> float:
        """Give the node's peak, which is infinite once the node has died."""
        return servers.megabytes(self.node.pid, "status", "VmHWM") or math.inf

    def run(self, work: Awaitable[T]) -> T:
        """Do asynchronous work. If the node passes the cap, it is killed as in a cgroup."""

        async def enforce() -> None:
            while self.peak_megabytes() < CAP_MB:
                await asyncio.sleep(0.05)
            os.kill(self.node.pid, signal.SIGKILL)

        async def capped() -> T:
            enforcing = asyncio.create_task(enforce())
            try:
                return await work
            finally:
                enforcing.cancel()

        return asyncio.run(capped())

    @contextmanager
    def sibling(self) -> Iterator["Target"]:
        """Run another new node on the same database."""
        with on_database(self.rig, self.database) as target:
            yield target


@contextmanager
def on_database(rig: Rig, database: Database) -> Iterator[Target]:
    """Run a node with the default settings."""
    launcher = SCOPE if has_cgroup() else []
    with servers.postern(rig.postern, rig.folder(), database, launcher) as node:
        yield Target(rig, node, database)


@contextmanager
def new_target(rig: Rig) -> Iterator[Target]:
    """Run a node on an empty database, whose backends are therefore new as well."""
    with rig.database.sibling() as database, on_database(rig, database) as target:
        yield target
