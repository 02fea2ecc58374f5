"""Lists as the table grows."""

from collections.abc import Iterator

import app
from app import App, User
from load import Load, Request
from rig import Rig, posts_of, require_same, table

USER = 7
HEAVY = {
    "List with totals": "",
    "List with a two-level `expand`": "&skipTotal=1&expand=team.lead",
}


def deep_page(space: App, user: User, posts: int) -> Request:
    """Give the page that starts four fifths of the way through the user's posts."""
    client, cursor = space.server.client(), ""
    for _ in range(posts // app.USERS * 4 // 5 // 200):
        path = user.list(f"&cursor={cursor}").path.replace("perPage=30", "perPage=200")
        cursor = client.call("GET", path, None, user.headers)["nextCursor"]
    return user.list(f"&cursor={cursor}")


def indexed(rig: Rig, spaces: dict[int, App]) -> Iterator[list[object]]:
    """Measure the first page and a deep one at both sizes."""
    users = {posts: space.sign_in(USER) for posts, space in spaces.items()}
    cases = {
        "First page": [user.list() for user in users.values()],
        "Deep `cursor` page": [deep_page(spaces[n], it, n) for n, it in users.items()],
    }
    for name, requests in cases.items():
        loads = {str(n): Load(rig.node, [it]) for n, it in zip(spaces, requests)}
        require_same(name, [30, *(len(posts_of(it.reply())) for it in loads.values())])
        small, large = rig.pace.compare(loads).values()
        times = small / large
        yield [name, small, large, rig.judged(f"{times:.2f}x", times <= 1.5, name)]


def heavy(rig: Rig, pairs: dict[int, tuple[App, App]]) -> Iterator[list[object]]:
    """Measure the lists that do more work, in both servers."""
    for name, more in HEAVY.items():
        for posts, pair in pairs.items():
            loads = {
                it.prefix: Load(it.server, [it.sign_in(USER).list(more)]) for it in pair
            }
            require_same(name, (load.reply() for load in loads.values()))
            ours, theirs = rig.pace.compare(loads).values()
            yield [name, f"{posts:,}", ours, theirs, f"{ours / theirs:.1f}x"]


def compare_sizes(rig: Rig, posts: int) -> App:
    """Print the indexed lists at the usual size and at this one, and give the larger app."""
    small = rig.space[0]
    small.list_under(app.OWN)
    large, _ = app.in_postern(rig.node, rig.database, f"bench/app/n{posts}", posts)
    head = ["Load", f"{app.POSTS:,} posts", f"{posts:,} posts", "Time"]
    table("More rows", head, indexed(rig, {app.POSTS: small, posts: large}))
    return large


def run(rig: Rig) -> None:
    """Measure ten times the rows, beside PocketBase too."""
    posts = 10 * app.POSTS
    large = compare_sizes(rig, posts)
    rig.rival.list_under(app.OWN)
    pairs = {
        app.POSTS: (rig.space[0], rig.rival),
        posts: (large, app.in_pocketbase(rig.new_pocketbase(), app.data(posts))),
    }
    head = ["Load", "Posts", "Postern", "PocketBase", "To PocketBase"]
    table("Totals and expand", head, heavy(rig, pairs))


def run_millions(rig: Rig) -> None:
    """Measure a hundred times the rows."""
    compare_sizes(rig, 100 * app.POSTS)
