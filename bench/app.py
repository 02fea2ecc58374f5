"""The app that is measured: its collections, rules and data, the same in every server."""

from dataclasses import dataclass
from typing import Any

from gateway import Gateway
from load import NO_CACHE, Request
from servers import Database, PocketBase, Server

USERS, TEAMS, MEMBERSHIPS_EACH, POSTS = 200, 250, 3, 50_000
BODY = "0123456789" * 15
TITLE_OF_NEW = "A new post"
FORGET_NEW = f"DELETE FROM posts WHERE title = '{TITLE_OF_NEW}';"

SIGNED_IN = "@request.auth.id != ''"
OWN = "author = @request.auth.id"
OF_TEAMS = (
    "@collection.memberships.usr ?= @request.auth.id"
    " && @collection.memberships.team ?= team"
)
HIGH_LIMIT = {"rateLimit": {"perSecond": 1_000_000, "burst": 2_000_000}}


def record_id(kind: str, number: int) -> str:
    """Give the id of the nth record of a kind."""
    return f"{kind}{number:014}"


def id_in_sql(kind: str, number: str) -> str:
    """Write `record_id` in SQL."""
    return f"'{kind}' || substr('' || (100000000000000 + {number}), 2)"


def _collection(name: str, fields: list[Any], **more: object) -> dict[str, object]:
    return {"id": f"id_{name}", "name": name, "type": "base", "fields": fields, **more}


def _field(name: str, kind: str, **more: object) -> dict[str, object]:
    return {"id": f"id_{name}", "name": name, "type": kind, **more}


def _relation(name: str, target: str) -> dict[str, object]:
    return _field(name, "relation", collectionId=f"id_{target}", maxSelect=1)


COLLECTIONS = [
    _collection("users", [_field("name", "text")], type="auth", viewRule=SIGNED_IN),
    _collection(
        "teams",
        [_field("name", "text"), _relation("lead", "users")],
        viewRule=SIGNED_IN,
    ),
    _collection("memberships", [_relation("usr", "users"), _relation("team", "teams")]),
    _collection(
        "posts",
        [
            _field("title", "text"),
            _field("body", "text"),
            _field("score", "number"),
            _relation("author", "users"),
            _relation("team", "teams"),
        ],
        indexes=[
            "CREATE INDEX posts_by_author ON posts (author, score)",
            "CREATE INDEX posts_by_team ON posts (team, score)",
        ],
        listRule=OWN,
        viewRule=OWN,
        createRule=OWN,
    ),
]


def insert(table: str, count: int, values: dict[str, str]) -> str:
    """Write SQL that both PostgreSQL and SQLite take. `n` counts the rows from 0."""
    columns = ", ".join(f'"{name}"' for name in values)
    return f"""
        WITH RECURSIVE numbers(n) AS (
            SELECT CAST(0 AS bigint) UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {count})
        INSERT INTO {table} ({columns}) SELECT {", ".join(values.values())} FROM numbers;
        ANALYZE {table};"""


def data(posts: int) -> str:
    """Write the SQL that fills the app. Post n is by user n % 200, and scores are unique."""
    users = {
        "id": id_in_sql("u", "n"),
        "name": "'User ' || n",
        "email": "'user' || n || '@example.com'",
        "tokenKey": f"'{BODY[:40]}' || n",
    }
    teams = {
        "id": id_in_sql("t", "n"),
        "name": "'Team ' || n",
        "lead": id_in_sql("u", f"n % {USERS}"),
    }
    memberships = {
        "id": id_in_sql("m", "n"),
        "usr": id_in_sql("u", f"n / {MEMBERSHIPS_EACH}"),
        "team": id_in_sql("t", f"n * 83 % {TEAMS}"),
    }
    rows = {
        "id": id_in_sql("p", "n"),
        "title": "'Post ' || n",
        "body": f"'{BODY}'",
        "score": f"n * 7919 % {posts}",
        "author": id_in_sql("u", f"n % {USERS}"),
        "team": id_in_sql("t", f"(n + n / {USERS} * 7) % {TEAMS}"),
    }
    return (
        insert("users", USERS, users)
        + insert("teams", TEAMS, teams)
        + insert("memberships", USERS * MEMBERSHIPS_EACH, memberships)
        + insert("posts", posts, rows)
    )


def new_post(user: int) -> dict[str, object]:
    """Give the body that creates a post."""
    author, team = record_id("u", user), record_id("t", user)
    return {
        "title": TITLE_OF_NEW,
        "body": BODY,
        "score": -1,
        "author": author,
        "team": team,
    }


@dataclass
class App:
    """The app behind PocketBase's API, in either server."""

    server: Server
    prefix: str = ""
    superuser: dict[str, str] | None = None

    def install(self, client: Gateway) -> None:
        """Create the collections."""
        path, body = "/api/collections/import", {"collections": COLLECTIONS}
        client.call("PUT", self.prefix + path, body, self.superuser)

    def list_under(self, rule: str, client: Gateway | None = None) -> None:
        """Set the posts' list rule."""
        path = f"{self.prefix}/api/collections/posts"
        client = client or self.server.client()
        client.call("PATCH", path, {"listRule": rule}, self.superuser)

    def sign_in(self, number: int, client: Gateway | None = None) -> "User":
        """Get a token for a user."""
        user = record_id("u", number)
        path = f"{self.prefix}/api/collections/users/impersonate/{user}"
        client = client or self.server.client()
        token = client.call("POST", path, {}, self.superuser)["token"]
        return User(number, self.prefix, {"Authorization": f"Bearer {token}"})


@dataclass
class User:
    """A signed-in user, and the requests that it makes."""

    number: int
    prefix: str
    headers: dict[str, str]

    def view(self, nth: int = 0, users: int = USERS) -> Request:
        """Read one of the user's own posts, which are dealt out to so many users."""
        post = record_id("p", self.number + nth * users)
        return Request(f"{self._posts}/{post}", self.headers | NO_CACHE)

    def list(self, more: str = "&skipTotal=1", *, cached: bool = False) -> Request:
        """Read the 30 best posts that the rule shows."""
        headers = self.headers if cached else self.headers | NO_CACHE
        return Request(f"{self._posts}?perPage=30&sort=-score{more}", headers)

    def create(self) -> Request:
        """Write a post."""
        return Request(self._posts, self.headers | NO_CACHE, new_post(self.number))

    @property
    def _posts(self) -> str:
        return f"{self.prefix}/api/collections/posts/records"


def schema_of(owner: str) -> str:
    """Give the schema of the space or the pooled project that has this id."""
    return f'"postern_{owner.lower()}"'


def put_space(client: Gateway, name: str) -> str:
    """Create a space whose rate limit is on but out of reach, and give its id."""
    return str(
        client.call("PUT", f"/admin/v1/spaces/{name}", HIGH_LIMIT)["space"]["id"]
    )


def create_space(client: Gateway, name: str) -> str:
    """Create such a space, and give its schema."""
    return schema_of(put_space(client, name))


def without_triggers(schema: str, sql: str) -> str:
    """Run SQL in a schema, with no triggers but the change feed's."""
    # VACUUM marks no page as visible to all until its rows' commit has been written.
    settings = "SET session_replication_role = replica; SET synchronous_commit = on;"
    return f"SET search_path = {schema}; {settings} {sql}"


def in_postern(
    server: Server, database: Database, name: str, posts: int
) -> tuple[App, str]:
    """Put the app in a new space, and give its schema too."""
    client = server.client()
    schema, app = create_space(client, name), App(server, f"/t/{name}")
    app.install(client)
    with database.hurried():
        database.run(without_triggers(schema, data(posts) + "VACUUM posts;"))
    return app, schema


def in_pocketbase(pocketbase: PocketBase, rows: str) -> App:
    """Put the app and rows in a new PocketBase, in place of the users that it comes with."""
    client = pocketbase.server.client()
    client.call("DELETE", "/api/collections/users", None, pocketbase.superuser)
    app = App(pocketbase.server, "", pocketbase.superuser)
    app.install(client)
    pocketbase.run(rows + "PRAGMA wal_checkpoint(TRUNCATE);")
    return app


def in_bare_tables(database: Database) -> None:
    """Put the app in the tables of the bare handler, which have no triggers."""
    key = 'id text COLLATE "C" PRIMARY KEY'
    user, team = (f'text COLLATE "C" REFERENCES {it}' for it in ("users", "teams"))
    database.run(f"""
        CREATE SCHEMA bare; SET search_path = bare;
        CREATE TABLE users ({key}, name text, email text, "tokenKey" text);
        CREATE TABLE teams ({key}, name text, lead {user});
        CREATE TABLE memberships ({key}, usr {user}, team {team});
        CREATE TABLE posts ({key} DEFAULT left(md5(random()::text), 15),
                            title text, body text, score float8, author {user}, team {team});
        CREATE INDEX ON memberships (usr);
        CREATE INDEX ON posts (author, score);
        CREATE INDEX ON posts (team, score);
        {without_triggers("bare", data(POSTS))}
        VACUUM posts;""")
