"""What each speed mechanism is worth: a node that has it, beside one that has it off."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

import fleet
from fleet import Hosted
from rig import Rig, require_same_posts, table

# The loads whose requests pass through each mechanism.
MECHANISMS = {
    "response-cache": [fleet.CACHED],
    "batched-lookups": [fleet.VIEW],
    "batched-inserts": [fleet.CREATE],
    "pipelining": fleet.UNCACHED,
    "freshness-check": fleet.UNCACHED,
}
LEAST_WORTH = 0.15


def pairs(rig: Rig, mechanism: str) -> Iterator[tuple[str, Hosted, Hosted]]:
    """Give each fleet, and a twin that has the mechanism off.

    The twin has its own database, since two nodes on one would check the feed for every request.
    """
    launcher, spaces = ["env", f"POSTERN_ABLATE={mechanism}"], rig.extent.spaces
    with ExitStack() as stack:
        on = rig.one_space
        off = fleet.in_one_space(*rig.new_installation(stack, launcher), spaces)
        yield "One user", with_one_user(on), with_one_user(off)
        yield "One space", on, off
    with ExitStack() as stack:
        off = fleet.in_pool(*rig.new_installation(stack, launcher), spaces)
        yield f"{spaces:,} pooled", rig.pooled, off


def with_one_user(it: Hosted) -> Hosted:
    """Give the same space, with requests from its first user only."""
    return replace(it, users=it.users[:1])


def rows(rig: Rig, best: dict[str, float]) -> Iterator[list[object]]:
    """Measure each mechanism under each load, and note the most that it adds."""
    # There are many pairs to measure, so each gets fewer turns than elsewhere.
    pace = replace(rig.pace.in_short_turns(), rounds=rig.pace.rounds + 2)
    for mechanism, cases in MECHANISMS.items():
        for name, *twins in pairs(rig, mechanism):
            for case in cases:
                loads = {it.server.url: it.load(case) for it in twins}
                require_same_posts(case, loads.values())
                on, off = pace.compare(loads).values()
                worth = on / off - 1
                best[mechanism] = max(worth, best.get(mechanism, worth))
                yield [mechanism, name, case, on, off, f"{worth:+.0%}"]
            for it in twins if fleet.CREATE in cases else ():
                it.forget_new_posts()


def run(rig: Rig) -> None:
    """Print every pair of rates, and then each mechanism's best."""
    best: dict[str, float] = {}
    head = ["Mechanism", "Callers", "Load", "On", "Off", "Worth"]
    table("Each mechanism switched off", head, rows(rig, best))
    verdicts = (
        [name, rig.judged(f"{worth:+.0%}", worth >= LEAST_WORTH, f"Worth of {name}")]
        for name, worth in best.items()
    )
    table("The most that each adds", ["Mechanism", "Worth"], verdicts)
