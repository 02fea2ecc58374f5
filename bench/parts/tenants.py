"""The same users and rows in one space, in many pooled spaces, and in a schema for each."""

from collections.abc import Iterator
from contextlib import ExitStack

import fleet
from fleet import Hosted
from rig import Rig, require_same_posts, table

POOLED, SCHEMAS = "pooled", "a schema each"
# The share of one space's rate that each layout must reach.
TARGETS = {
    fleet.VIEW: {POOLED: 0.8, SCHEMAS: 0.35},
    fleet.LIST: {POOLED: 0.8, SCHEMAS: 0.6},
    fleet.CREATE: {POOLED: 0.8, SCHEMAS: 0.45},
}


def rows(rig: Rig, fleets: dict[str, Hosted]) -> Iterator[list[object]]:
    """Measure each load with the reply cache off."""
    for case, targets in TARGETS.items():
        loads = {name: it.load(case) for name, it in fleets.items()}
        require_same_posts(case, loads.values())
        # PostgreSQL plans each schema's statement six times on a connection before it keeps a plan.
        loads[SCHEMAS].run(3 * rig.pace.seconds)
        rates = rig.pace.in_short_turns().compare(loads)
        row: list[object] = [case, rates["one"]]
        for layout, target in targets.items():
            share = rates[layout] / rates["one"]
            figure = rig.judged(f"{share:.0%}", share >= target, f"{case}, {layout}")
            row += [rates[layout], figure]
        yield row


def run(rig: Rig) -> None:
    """Print the rates beside those of one space."""
    spaces = rig.extent.spaces
    head = ["Load", "One space", "Pooled", "Share", "A schema each", "Share"]
    fleets = {"one": rig.one_space, POOLED: rig.pooled}
    with ExitStack() as stack:
        schemas = fleet.in_schemas(*rig.new_installation(stack), spaces)
        title = f"{spaces:,} spaces in each layout"
        table(title, head, rows(rig, fleets | {SCHEMAS: schemas}))
    for it in fleets.values():
        it.forget_new_posts()
