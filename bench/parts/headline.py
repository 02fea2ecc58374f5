"""Many busy spaces, beside one space, the bare handler and a PocketBase for each space."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import app
import chart
import fleet
import servers
from fleet import Fleet, Hosted
from load import THREADS, Load, Rate, Together
from rig import Rig, require_same_posts, table
from servers import Server, proportional_megabytes

CASES = (fleet.VIEW, fleet.LIST, fleet.CACHED, fleet.CREATE)


@dataclass
class Field:
    """The servers that are compared."""

    pooled: Hosted
    one_space: Hosted
    limit: Server
    rivals: list[Fleet]

    def loads(self, case: str) -> dict[str, Load | Together]:
        """Give a load for each, in the order of the table's columns."""
        spaces = self.pooled.spaces
        users = (user.number for user in self.pooled.users)
        bare = (it for n in users for it in fleet.bare_requests_of(n, case, spaces))
        rivals = Together([it.load(case) for it in self.rivals])
        return {
            f"Postern, {spaces:,} spaces": self.pooled.load(case),
            "Postern, one space": self.one_space.load(case),
            "The limit": fleet.shuffled(self.limit, bare),
            f"{len(self.rivals)} PocketBases": rivals,
        }


def postern_megabytes(it: Hosted) -> float:
    """Give the memory of a node and all of its PostgreSQL."""
    return proportional_megabytes([it.server.pid, *it.database.processes()])


def rivals_megabytes(rivals: list[Fleet]) -> float:
    """Give the memory of the PocketBase processes."""
    return proportional_megabytes(it.server.pid for it in rivals)


def new_rival(rig: Rig, stack: ExitStack, number: int) -> Fleet:
    """Start a PocketBase for one space, and use it so that it takes its working memory."""
    spaces = rig.extent.spaces
    pocketbase = stack.enter_context(servers.pocketbase(rig.folder()))
    space = app.in_pocketbase(pocketbase, fleet.data(spaces, number))
    users = [space.sign_in(number + n * spaces) for n in range(fleet.USERS_EACH)]
    rival = Fleet(space.server, users, spaces)
    requests = [it for case in fleet.UNCACHED for it in rival.load(case).requests]
    Load(rival.server, requests, THREADS).run(1)
    pocketbase.run(app.FORGET_NEW)
    return rival


def rivals_within(rig: Rig, stack: ExitStack, megabytes: float) -> list[Fleet]:
    """Start as many PocketBase processes as fit in the memory, and at least one."""
    rivals = [new_rival(rig, stack, 0)]
    while (count := len(rivals)) < rig.extent.spaces:
        if rivals_megabytes(rivals) * (count + 1) / count > megabytes:
            break
        rivals.append(new_rival(rig, stack, count))
    return rivals


def prepare(rig: Rig, stack: ExitStack) -> Field:
    """Start the servers. Postern is used first, since its memory decides PocketBase's."""
    pooled = rig.pooled
    for case in CASES:
        pooled.load(case).run(rig.pace.seconds)
    rivals = rivals_within(rig, stack, postern_megabytes(pooled))
    pooled.forget_new_posts()
    database = stack.enter_context(rig.database.sibling())
    fleet.in_bare_tables(database, pooled.spaces)
    limit = stack.enter_context(
        servers.limit(rig.programs / "examples/limit", database)
    )
    return Field(pooled, rig.one_space, limit, rivals)


def rows(
    rig: Rig, field: Field, results: dict[str, dict[str, Rate]]
) -> Iterator[list[object]]:
    """Measure each load."""
    for case in CASES:
        loads = field.loads(case)
        require_same_posts(case, loads.values())
        results[case] = rates = rig.pace.in_short_turns().compare(loads)
        ours, one, limit, theirs = rates.values()
        ratios = [f"{ours / one:.0%}", f"{ours / limit:.0%}", f"{ours / theirs:.1f}x"]
        yield [case, *rates.values(), *ratios]


def run(rig: Rig) -> None:
    """Print the rates and the memory that they took, and draw the rates."""
    results: dict[str, dict[str, Rate]] = {}
    with ExitStack() as stack:
        field = prepare(rig, stack)
        ratios = ["To one space", "To the limit", "To PocketBase"]
        head = ["Load", *field.loads(fleet.VIEW), *ratios]
        table("Requests a second (p50 and p99, ms)", head, rows(rig, field, results))
        ours, theirs = postern_megabytes(field.pooled), rivals_megabytes(field.rivals)
    memory = [
        ["Postern with its PostgreSQL", f"{field.pooled.spaces:,}", f"{ours:,.0f}"],
        ["PocketBase", f"{len(field.rivals):,}", f"{theirs:,.0f}"],
    ]
    table("Memory after those loads", ["Server", "Spaces served", "MB"], memory)
    (rig.programs / "performance.svg").write_text(chart.draw(results))
    field.pooled.forget_new_posts()
    field.one_space.forget_new_posts()
