"""What the parts of the benchmark share: the servers, and the report with its targets."""

import statistics
import sys
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import app
import fleet
import servers
from fleet import Hosted
from load import Load, Pace, Together
from servers import Database, PocketBase, Server


@dataclass(frozen=True)
class Extent:
    """The letters of the floods to send, and the sizes of the parts that have one."""

    floods: str
    soak: int
    dump: int
    transfers: int
    spaces: int
    scale: int


class Rig:
    """Starts a server when a part first needs it, and stops them all with `stack`."""

    def __init__(
        self, stack: ExitStack, programs: Path, pace: Pace, extent: Extent
    ) -> None:
        self.stack, self.programs = stack, programs
        self.pace, self.extent = pace, extent
        self.missed: list[str] = []
        self.node, self.database = self.new_installation(stack)
        self.database.set("synchronous_commit", "off")

    @property
    def postern(self) -> Path:
        """Give the program that is measured."""
        return self.programs / "postern"

    def folder(self) -> Path:
        """Make a folder that lasts as long as the run."""
        folder = tempfile.TemporaryDirectory(prefix="postern-bench-")
        return Path(self.stack.enter_context(folder))

    def new_installation(
        self, stack: ExitStack, launcher: Sequence[str] = ()
    ) -> tuple[Server, Database]:
        """Run a node and its private PostgreSQL with their default settings."""
        folder = self.folder()
        node = stack.enter_context(
            servers.postern(self.postern, folder, None, launcher)
        )
        return node, Database((folder / "database.url").read_text().strip())

    def new_node(self) -> AbstractContextManager[Server]:
        """Run one more node on the same database."""
        return servers.postern(self.postern, self.folder(), self.database)

    def new_pocketbase(self) -> PocketBase:
        """Start an empty PocketBase."""
        return self.stack.enter_context(servers.pocketbase(self.folder()))

    @cached_property
    def space(self) -> tuple[app.App, str]:
        """Give the app in Postern, and its schema."""
        return app.in_postern(self.node, self.database, "bench/app/main", app.POSTS)

    @cached_property
    def one_space(self) -> Hosted:
        """Give one space that has the users and rows of all the many."""
        return fleet.in_one_space(
            *self.new_installation(self.stack), self.extent.spaces
        )

    @cached_property
    def pooled(self) -> Hosted:
        """Give the many spaces, in a pooled project."""
        return fleet.in_pool(*self.new_installation(self.stack), self.extent.spaces)

    @cached_property
    def pocketbase(self) -> PocketBase:
        """Give the PocketBase that holds the usual app."""
        return self.new_pocketbase()

    @cached_property
    def rival(self) -> app.App:
        """Give the app in PocketBase."""
        return app.in_pocketbase(self.pocketbase, app.data(app.POSTS))

    @cached_property
    def limit(self) -> Server:
        """Give the bare handler."""
        app.in_bare_tables(self.database)
        program = self.programs / "examples/limit"
        return self.stack.enter_context(servers.limit(program, self.database))

    def forget_new_posts(self, schemas: Iterable[str]) -> None:
        """Delete what a load has created, so that the next part finds the same data."""
        sql = f"{app.FORGET_NEW} VACUUM ANALYZE posts;"
        with self.database.hurried():
            self.database.run("".join(app.without_triggers(it, sql) for it in schemas))

    def judged(self, figure: str, holds: bool, target: str) -> str:
        """Give a figure for a table. One that misses its target fails the run."""
        if holds:
            return figure
        self.missed.append(target)
        return f"**{figure}**"


def table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is known."""
    print(f"\n## {title}\n\n| {' | '.join(head)} |\n{'|---' * len(head)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def percentile(values: Sequence[float], nth: int) -> float:
    """Give the value that n in a hundred do not exceed."""
    return statistics.quantiles(values, n=100, method="inclusive")[nth - 1]


def require_same(what: str, replies: Iterable[Any]) -> None:
    """End the run unless the replies are equal, and not empty."""
    first, *others = replies
    for other in others:
        if other != first or not first:
            sys.exit(f"The replies to {what} differ or are empty:\n{first}\n{other}")


def posts_of(reply: Any) -> list[list[object]]:
    """Give the values of the posts in a reply of any shape."""
    if isinstance(reply, dict):
        reply = reply.get("items", reply.get("data", [reply]))
    fields = ("id", "title", "body", "score", "author", "team")
    return [[post[field] for field in fields] for post in reply]


def require_same_posts(what: str, loads: Iterable[Load | Together]) -> None:
    """End the run unless the loads' first requests get the same posts."""
    # A new post's id is the server's own choice.
    replies = (posts_of(load.reply()) for load in loads)
    require_same(what, ([post[1:] for post in posts] for posts in replies))
