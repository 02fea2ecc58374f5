"""The app spread over many spaces: the same users and rows, in each way of keeping them.

User n, team n and post n are in space n % spaces.
"""

import random
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import app
from app import App, User
from gateway import Gateway
from load import Load, Request
from servers import Database, Server

T = TypeVar("T")

USERS_EACH, POSTS_OF_USER = 2, 100
VIEWED_OF_USER = 4
CLIENTS = 2
PROJECT = "bench/fleet"

VIEW, LIST, CACHED, CREATE = "View one", "List own", "List own, cached", "Create"
UNCACHED = (VIEW, LIST, CREATE)


def requests_of(user: User, case: str, spaces: int) -> list[Request]:
    """Give what one user asks in a load."""
    if case == VIEW:
        return [user.view(n, spaces * USERS_EACH) for n in range(VIEWED_OF_USER)]
    return [user.create() if case == CREATE else user.list(cached=case == CACHED)]


def shuffled(server: Server, requests: Iterable[Request]) -> Load:
    """Give a load in a random order but for the first request, whose reply is compared."""
    first, *others = requests
    random.Random(0).shuffle(others)
    return Load(server, [first, *others])


@dataclass
class Fleet:
    """A server that holds the app for some spaces, and their users, all signed in."""

    server: Server
    users: list[User]
    spaces: int

    def load(self, case: str) -> Load:
        """Give every user's requests."""
        asked = (it for u in self.users for it in requests_of(u, case, self.spaces))
        return shuffled(self.server, asked)


@dataclass
class Hosted(Fleet):
    """A fleet in Postern, with a PostgreSQL that serves nothing else."""

    database: Database
    schemas: list[str]

    def forget_new_posts(self) -> None:
        """Delete what a load has created, so that the next one finds the same data."""
        fill(self.database, dict.fromkeys(self.schemas, app.FORGET_NEW))


def data(spaces: int, only: int | None = None, ids: Sequence[str] = ()) -> str:
    """Write the SQL for the rows of all spaces, or `only` one. Shared tables need the `ids`."""
    n, count = ("n", spaces) if only is None else (f"(n * {spaces} + {only})", 1)
    users = spaces * USERS_EACH
    tables = {
        "users": {
            "id": app.id_in_sql("u", n),
            "name": f"'User ' || {n}",
            "email": f"'user' || {n} || '@example.com'",
            "tokenKey": f"'{app.BODY[:40]}' || {n}",
        },
        "teams": {
            "id": app.id_in_sql("t", n),
            "name": f"'Team ' || {n}",
            "lead": app.id_in_sql("u", n),
        },
        "posts": {
            "id": app.id_in_sql("p", n),
            "title": f"'Post ' || {n}",
            "body": f"'{app.BODY}'",
            "score": f"{n} * 7919 % {users * POSTS_OF_USER}",
            "author": app.id_in_sql("u", f"{n} % {users}"),
            "team": app.id_in_sql("t", f"{n} % {users}"),
        },
    }
    space = (
        {"_space": f"('{{{','.join(ids)}}}'::text[])[n % {len(ids)} + 1]"}
        if ids
        else {}
    )
    each = {
        "users": USERS_EACH,
        "teams": USERS_EACH,
        "posts": USERS_EACH * POSTS_OF_USER,
    }
    return "".join(
        app.insert(it, count * each[it], space | tables[it]) for it in tables
    )


def fill(database: Database, sql: dict[str, str]) -> None:
    """Change the rows in some schemas, and leave nothing for autovacuum to do under load."""
    with database.hurried():
        database.run("".join(app.without_triggers(*it) for it in sql.items()))
        database.run("VACUUM ANALYZE")


def for_each(node: Server, count: int, work: Callable[[Gateway, int], T]) -> list[T]:
    """Do something for each number, through a few connections, and give the results in order."""

    def share(nth: int) -> list[T]:
        client = node.client()
        return [work(client, n) for n in range(nth, count, CLIENTS)]

    with ThreadPoolExecutor() as pool:
        shares = list(pool.map(share, range(CLIENTS)))
    return [shares[n % CLIENTS][n // CLIENTS] for n in range(count)]


def name_of(number: int) -> str:
    """Give the name of the nth space."""
    return f"{PROJECT}/s{number}"


def app_of(node: Server, number: int) -> App:
    """Give the app in the nth space."""
    return App(node, f"/t/{name_of(number)}")


def sign_in(node: Server, spaces: int, homes: int) -> list[User]:
    """Sign in the users of all spaces, which are kept in so many of the node's."""
    return for_each(
        node, spaces * USERS_EACH, lambda it, n: app_of(node, n % homes).sign_in(n, it)
    )


def in_one_space(node: Server, database: Database, spaces: int) -> Hosted:
    """Put all the users and rows in a single space."""
    client = node.client()
    schema = app.create_space(client, name_of(0))
    app_of(node, 0).install(client)
    fill(database, {schema: data(spaces)})
    return Hosted(node, sign_in(node, spaces, 1), spaces, database, [schema])


def in_schemas(node: Server, database: Database, spaces: int) -> Hosted:
    """Give each space a schema of its own."""

    def create(client: Gateway, number: int) -> str:
        schema = app.create_space(client, name_of(number))
        app_of(node, number).install(client)
        return schema

    with database.hurried():
        schemas = for_each(node, spaces, create)
    fill(database, {it: data(spaces, n) for n, it in enumerate(schemas)})
    return Hosted(node, sign_in(node, spaces, spaces), spaces, database, schemas)


def create_pool(client: Gateway) -> str:
    """Create the project as a pooled one, and give its schema."""
    client.call("PUT", f"/admin/v1/orgs/{PROJECT.split('/')[0]}", {})
    reply = client.call("PUT", f"/admin/v1/projects/{PROJECT}", {"layout": "pooled"})
    return app.schema_of(reply["project"]["id"])


def fill_pool(node: Server, database: Database, schema: str, ids: list[str]) -> Hosted:
    """Put the app in the pooled project, and rows in its first spaces, which have the `ids`."""
    spaces = len(ids)
    app_of(node, 0).install(node.client())
    fill(database, {schema: data(spaces, ids=ids)})
    return Hosted(node, sign_in(node, spaces, spaces), spaces, database, [schema])


def in_pool(node: Server, database: Database, spaces: int) -> Hosted:
    """Put the spaces in a pooled project."""
    schema = create_pool(node.client())
    ids = for_each(node, spaces, lambda client, n: app.put_space(client, name_of(n)))
    return fill_pool(node, database, schema, ids)


def bare_id(number: int) -> str:
    """Give the bare handler's id of the nth space, which is as long as Postern's."""
    return f"{number:026}"


def in_bare_tables(database: Database, spaces: int) -> None:
    """Put the spaces in hand-made shared tables, which have no triggers."""
    text = 'text COLLATE "C"'
    key = f"_space {text}, PRIMARY KEY (_space, id), id {text}"

    def relation(name: str, target: str) -> str:
        return f"{name} {text}, FOREIGN KEY (_space, {name}) REFERENCES {target}"

    database.run(f"""
        CREATE SCHEMA shared; SET search_path = shared;
        CREATE TABLE users ({key}, name text, email text, "tokenKey" text);
        CREATE TABLE teams ({key}, name text, {relation("lead", "users")});
        CREATE TABLE posts ({key} DEFAULT left(md5(random()::text), 15),
                            title text, body text, score float8,
                            {relation("author", "users")}, {relation("team", "teams")});
        CREATE INDEX ON posts (_space, author, score);
        CREATE INDEX ON posts (_space, team, score);""")
    ids = [bare_id(n) for n in range(spaces)]
    fill(database, {"shared": data(spaces, ids=ids)})


def bare_requests_of(user: int, case: str, spaces: int) -> list[Request]:
    """Give what one user asks of the bare handler, which has no cache."""
    space, who = f"/shared/{bare_id(user % spaces)}", app.record_id("u", user)
    if case == VIEW:
        posts = (user + n * spaces * USERS_EACH for n in range(VIEWED_OF_USER))
        return [Request(f"{space}/view/{who}/{app.record_id('p', it)}") for it in posts]
    if case == CREATE:
        return [Request(f"{space}/create", {}, app.new_post(user))]
    return [Request(f"{space}/own/{who}")]
