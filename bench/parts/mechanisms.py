"""What each speed mechanism is worth: a node that has it, beside one that has it off."""

from collections.abc import Iterator
from dataclasses import replace

import fleet
import servers
from fleet import Hosted
from load import Rate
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


def measure(rig: Rig, it: Hosted, mechanism: str) -> Iterator[tuple[str, Rate, Rate]]:
    """Give each load's rate with the mechanism and without it, on the same database."""
    # There are many pairs to measure, so each gets fewer turns than elsewhere.
    pace = replace(rig.pace.in_short_turns(), rounds=rig.pace.rounds + 2)
    launcher = ["env", f"POSTERN_ABLATE={mechanism}"]
    with servers.postern(rig.postern, rig.folder(), it.database, launcher) as node:
        # The new node has yet to load the spaces and their users.
        it.load(fleet.VIEW, node).run(rig.pace.seconds)
        for case in MECHANISMS[mechanism]:
            loads = {"on": it.load(case), "off": it.load(case, node)}
            require_same_posts(case, loads.values())
            on, off = pace.compare(loads).values()
            yield case, on, off
    if fleet.CREATE in MECHANISMS[mechanism]:
        it.forget_new_posts()


def rows(
    rig: Rig, fleets: dict[str, Hosted], best: dict[str, float]
) -> Iterator[list[object]]:
    """Measure each mechanism in each fleet, and note the most that it adds."""
    for mechanism in MECHANISMS:
        for name, it in fleets.items():
            for case, on, off in measure(rig, it, mechanism):
                worth = on / off - 1
                best[mechanism] = max(worth, best.get(mechanism, worth))
                yield [mechanism, name, case, on, off, f"{worth:+.0%}"]


def run(rig: Rig) -> None:
    """Print every pair of rates, and then each mechanism's best."""
    fleets = {"One": rig.one_space, f"{rig.extent.spaces:,} pooled": rig.pooled}
    best: dict[str, float] = {}
    head = ["Mechanism", "Spaces", "Load", "On", "Off", "Worth"]
    table("Each mechanism switched off", head, rows(rig, fleets, best))
    verdicts = (
        [name, rig.judged(f"{worth:+.0%}", worth >= LEAST_WORTH, f"Worth of {name}")]
        for name, worth in best.items()
    )
    table("The most that each adds", ["Mechanism", "Worth"], verdicts)
