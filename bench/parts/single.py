"""Five loads from one user of one space, on Postern, PocketBase and the bare handler."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import app
from app import User
from load import Load, Request
from rig import Rig, posts_of, require_same, table

USER = 7
WHO = app.record_id("u", USER)


@dataclass
class Case:
    """A load, and how many times PocketBase and what share of the limit it must reach."""

    name: str
    rule: str
    request: Callable[[User], Request]
    bare: Request | None
    times: float
    share: float


VIEW = Request(f"/view/{WHO}/{app.record_id('p', USER)}")
CREATE = Request("/create", {}, app.new_post(USER))
CASES = [
    Case("View one", app.OWN, User.view, VIEW, 3.5, 0.8),
    Case("List own", app.OWN, User.list, Request(f"/own/{WHO}"), 4.5, 0.8),
    Case("List by team", app.OF_TEAMS, User.list, Request(f"/teams/{WHO}"), 30, 0.8),
    Case("List own, cached", app.OWN, lambda it: it.list(cached=True), None, 30, 0.65),
    Case("Create", app.OWN, User.create, CREATE, 4, 0.6),
]


def loads(rig: Rig, case: Case) -> dict[str, Load]:
    """Prepare a case in each server, and check that they agree."""
    found = {}
    for name, it in (("Postern", rig.space[0]), ("PocketBase", rig.rival)):
        it.list_under(case.rule)
        found[name] = Load(it.server, [case.request(it.sign_in(USER))])
    if case.bare:
        found["The limit"] = Load(rig.limit, [case.bare])
    # A new post's id is the server's own choice.
    skip = int(case.bare is CREATE)
    replies = (posts_of(load.reply()) for load in found.values())
    require_same(case.name, ([post[skip:] for post in posts] for posts in replies))
    if not case.bare:
        size = len(json.dumps(found["Postern"].reply(), separators=(",", ":")))
        found["The limit"] = Load(rig.limit, [Request(f"/fixed/{size}")])
    return found


def rows(rig: Rig) -> Iterator[list[object]]:
    """Measure each case, and then the writes once more with a wait for the disk."""
    # These are ratios of three servers' rates, and so need more rounds to settle.
    pace = rig.pace.in_long_turns()
    for case in CASES:
        rates = pace.compare(loads(rig, case))
        ours, theirs, limit = rates.values()
        times, share = ours / theirs, ours / limit
        yield [
            case.name,
            *rates.values(),
            rig.judged(f"{times:.1f}x", times >= case.times, f"{case.name}, times"),
            rig.judged(f"{share:.0%}", share >= case.share, f"{case.name}, share"),
        ]
    rig.database.set("synchronous_commit", "on")
    durable = loads(rig, CASES[-1])
    del durable["PocketBase"]
    ours, limit = pace.compare(durable).values()
    rig.database.set("synchronous_commit", "off")
    yield ["Create, durable", ours, "", limit, "", f"{ours / limit:.0%}"]


def run(rig: Rig) -> None:
    """Print the table."""
    head = [
        "Load",
        "Postern",
        "PocketBase",
        "The limit",
        "To PocketBase",
        "To the limit",
    ]
    table("One user of one space", head, rows(rig))
    rig.forget_new_posts([rig.space[1]])
    rig.pocketbase.run(app.FORGET_NEW)
