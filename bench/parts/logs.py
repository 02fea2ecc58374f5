"""What it costs to keep every request in the spaces' logs."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain

import fleet
from fleet import Hosted
from rig import Rig, require_same_posts, table
from servers import Database, Server

LEAST_SHARE = 0.9


def keep_every_request(it: Hosted, homes: int) -> None:
    """Change the settings of the spaces that hold the fleet."""
    settings = {"logs": {"minLevel": 0}}
    path = "/t/{}/api/settings"
    fleet.for_each(
        it.server,
        homes,
        lambda client, n: client.call("PATCH", path.format(fleet.name_of(n)), settings),
    )


def rows(
    rig: Rig, usual: Hosted, make: Callable[[Server, Database, int], Hosted], homes: int
) -> Iterator[list[object]]:
    """Measure a fleet with default settings beside a twin that logs everything."""
    with ExitStack() as stack:
        logged = make(*rig.new_installation(stack), rig.extent.spaces)
        keep_every_request(logged, homes)
        for case in fleet.UNCACHED:
            loads = {"usual": usual.load(case), "logged": logged.load(case)}
            require_same_posts(case, loads.values())
            # The entries of a second are written in the next, so a turn of one second would pass
            # their cost on to the other node's turn.
            before, after = rig.pace.in_long_turns().compare(loads).values()
            share, target = after / before, f"{case}, logged in {homes} spaces"
            verdict = rig.judged(f"{share:.0%}", share > LEAST_SHARE, target)
            yield [f"{homes:,}", case, before, after, verdict]
    usual.forget_new_posts()


def run(rig: Rig) -> None:
    """Print the rates of one space, and of many pooled ones."""
    one = rows(rig, rig.one_space, fleet.in_one_space, 1)
    many = rows(rig, rig.pooled, fleet.in_pool, rig.extent.spaces)
    head = ["Spaces", "Load", "Default", "Every request", "Share"]
    table("Keeping every request in the log", head, chain(one, many))
