"""What a webhook costs a write, and how soon and how fast its deliveries arrive."""

import asyncio
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import app
from rig import Rig, percentile, table

SPACE = "bench/webhooks/run"
API = f"/t/{SPACE}/api"
PATIENCE = 60
SINGLE_WRITES = 100
BULK_ROWS = 10_000


@contextmanager
def endpoint(arrivals: queue.SimpleQueue[float]) -> Iterator[str]:
    """Accept every request on loopback, and note when it came."""

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        while line := await reader.readline():
            if line.lower().startswith(b"content-length:"):
                length = int(line.partition(b":")[2])
            elif line == b"\r\n":
                await reader.readexactly(length)
                arrivals.put(time.perf_counter())
                writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(asyncio.start_server(serve, "127.0.0.1", 0))
    threading.Thread(target=loop.run_forever, daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/"
    finally:
        loop.call_soon_threadsafe(server.close)


def insert_seconds(rig: Rig, schema: str, collection: str) -> float:
    """Time one statement that inserts the bulk of rows."""
    started = time.perf_counter()
    rows = f"SELECT n::text, 'item ' || n FROM generate_series(1, {BULK_ROWS}) AS n"
    rig.database.run(f"INSERT INTO {schema}.{collection} (id, item) {rows}")
    return time.perf_counter() - started


def run(rig: Rig) -> None:
    """Print the delay of single deliveries, and the rates of a bulk of them."""
    client = rig.node.client()
    space = client.call("PUT", f"/admin/v1/spaces/{SPACE}", {"rateLimit": None})
    schema = app.schema_of(space["space"]["id"])
    for name in ("plain", "followed"):
        fields = [{"name": "item", "type": "text"}]
        client.call("POST", f"{API}/collections", {"name": name, "fields": fields})
    arrivals: queue.SimpleQueue[float] = queue.SimpleQueue()
    with endpoint(arrivals) as url:
        webhook = {"url": url, "collections": ["followed"]}
        client.call("POST", f"{API}/webhooks", webhook)
        delays = []
        for _ in range(SINGLE_WRITES):
            started = time.perf_counter()
            client.call("POST", f"{API}/v1/followed", {"item": "one"})
            delays.append((arrivals.get(timeout=PATIENCE) - started) * 1000)
        plain, followed = (
            insert_seconds(rig, schema, it) for it in ("plain", "followed")
        )
        committed = time.perf_counter()
        last = max(arrivals.get(timeout=PATIENCE) for _ in range(BULK_ROWS))
    rig.node.client().call("DELETE", f"/admin/v1/spaces/{SPACE}")
    rows = [
        ["From a write to its request, p50", f"{percentile(delays, 50):.0f} ms"],
        ["From a write to its request, p99", f"{percentile(delays, 99):.0f} ms"],
        [
            "Added to each inserted row",
            f"{(followed - plain) / BULK_ROWS * 1e6:.0f} µs",
        ],
        [
            "Deliveries to one endpoint",
            f"{BULK_ROWS / (last - committed):,.0f} a second",
        ],
    ]
    table("Webhooks", ["What", "Measured"], rows)
