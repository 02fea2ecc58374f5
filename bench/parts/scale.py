"""A hundred thousand spaces in one pooled project, on one node."""

import statistics
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from subprocess import PIPE, Popen

import app
import fleet
from background import repeating
from fleet import Hosted
from gateway import Gateway
from rig import Rig, percentile, require_same, require_same_posts, table
from servers import Database, Server, megabytes

ROWS_OF_LARGE_FOR_EACH_SPACE = 10
# Two rates of the same load differ by up to this much.
NOISE = 0.1
NOTES = {"name": "notes", "fields": [{"name": "text", "type": "text"}], "listRule": ""}


@contextmanager
def watching_backends(database: Database) -> Iterator[list[float]]:
    """Note the private memory of the node's backends every second, since they come and go."""
    # This script's own sessions load rows in bulk, and are not the node's.
    sql = """SELECT string_agg(pid::text, ' ') FROM pg_stat_activity
        WHERE backend_type = 'client backend' AND application_name <> 'psql';"""
    sizes: list[float] = []
    # One session does all the asking, as a new one each time would slow what is timed.
    with Popen(database.psql(), stdin=PIPE, stdout=PIPE, text=True) as psql:

        def watch() -> None:
            assert psql.stdin and psql.stdout
            print(sql, file=psql.stdin, flush=True)
            pids = psql.stdout.readline().split()
            sizes.extend(megabytes(int(it), "status", "RssAnon") for it in pids)

        with repeating(watch, 1):
            yield sizes


def make(client: Gateway, number: int) -> tuple[str, float]:
    """Create a space, and give its id and the milliseconds that it took."""
    started = time.perf_counter()
    made = app.put_space(client, fleet.name_of(number))
    return made, (time.perf_counter() - started) * 1000


def use_all(node: Server, database: Database, schema: str, ids: list[str]) -> None:
    """Give every space one note, and check that each lists its own and no other."""
    node.client().call("POST", f"{fleet.app_of(node, 0).prefix}/api/collections", NOTES)
    notes = f"""INSERT INTO notes (_space, id, text)
        SELECT it, '{app.record_id("n", 0)}', it FROM unnest('{{{",".join(ids)}}}'::text[]) it;"""
    fleet.fill(database, {schema: notes})

    def use(client: Gateway, number: int) -> None:
        path = f"{fleet.app_of(node, number).prefix}/api/collections/notes/records"
        found = client.call("GET", path, None, {})["items"]
        require_same(path, [[ids[number]], [it["text"] for it in found]])

    fleet.for_each(node, len(ids), use)


def grow(small: Hosted, space: str, posts: int) -> None:
    """Fill a further space, with as many users as that many posts have elsewhere."""
    spaces = max(1, posts // (fleet.USERS_EACH * fleet.POSTS_OF_USER))
    fleet.fill(small.database, {small.schemas[0]: fleet.data(spaces, ids=[space])})


def lists(rig: Rig, small: Hosted, when: str) -> tuple[list[object], float]:
    """Measure the small spaces' lists in turns with one space's, and give their share."""
    loads = {"small": small.load(fleet.LIST), "one": rig.one_space.load(fleet.LIST)}
    require_same_posts(fleet.LIST, loads.values())
    ours, one = rig.pace.in_short_turns().compare(loads, warm_up=2).values()
    return [when, ours, one, f"{ours / one:.0%}"], ours / one


def add_field(node: Server, last: int) -> float:
    """Add a field through the first space, and give the seconds until the last has it."""
    client, path = node.client(), "/api/collections/posts"
    first = fleet.app_of(node, 0).prefix + path
    fields = [*client.call("GET", first)["fields"], {"name": "added", "type": "text"}]
    started = time.perf_counter()
    client.call("PATCH", first, {"fields": fields})
    found = client.call("GET", fleet.app_of(node, last).prefix + path)["fields"]
    seconds = time.perf_counter() - started
    require_same(
        "the new field",
        [["added"], [it["name"] for it in found if it["name"] == "added"]],
    )
    return seconds


def report_making(rig: Rig, times: list[float]) -> None:
    """Print how long the spaces took to make."""
    p99, last = percentile(times, 99), times[-max(1, len(times) // 100) :]
    row = [
        f"{statistics.median(times):.1f}",
        rig.judged(f"{p99:.1f}", p99 < 10, "Making a pooled space"),
        f"{max(times):.0f}",
        f"{statistics.median(last):.1f}",
    ]
    head = ["p50", "p99", "Longest", "p50 of the last hundredth"]
    table(f"Making each of {len(times):,} pooled spaces, ms", head, [row])


def run(rig: Rig) -> None:
    """Make the spaces, use them all, let one grow large, and then add a field."""
    count, busy = rig.extent.scale, rig.extent.spaces
    posts = count * ROWS_OF_LARGE_FOR_EACH_SPACE
    with ExitStack() as stack:
        node, database = rig.new_installation(stack)
        sizes = stack.enter_context(watching_backends(database))
        schema = fleet.create_pool(node.client())
        made = fleet.for_each(node, count, make)
        report_making(rig, [milliseconds for _, milliseconds in made])
        ids = [space for space, _ in made]
        small = fleet.fill_pool(node, database, schema, ids[:busy])
        use_all(node, database, schema, ids)
        used = node.megabytes()
        before, share_before = lists(rig, small, "Before")
        grow(small, ids[-1], posts)
        after, share_after = lists(rig, small, "After")
        seconds, peak = add_field(node, count - 1), node.peak_megabytes()
    head = ["When", f"{busy:,} small spaces", "One space on another node", "Share"]
    table(f"Lists, as another space gets {posts:,} posts", head, [before, after])
    kept, backend = share_after / share_before, max(sizes)
    rows = [
        ["The node after each space was used, MB", f"{used:.0f}"],
        ["The node's peak, MB", rig.judged(f"{peak:.0f}", peak < 300, "Pooled memory")],
        [
            "The largest backend's private memory, MB",
            rig.judged(f"{backend:.0f}", backend < 100, "A backend's memory"),
        ],
        ["Adding a field, s", rig.judged(f"{seconds:.2f}", seconds < 1, "A new field")],
        [
            "The small spaces' share, after to before",
            rig.judged(f"{kept:.0%}", kept >= 1 - NOISE, "Lists beside a large space"),
        ],
    ]
    table(f"{count:,} pooled spaces", ["What", "Figure"], rows)
