"""Puts a server under load with wrk."""

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from servers import Server

CONNECTIONS = 32
# One thread of wrk cannot keep the bare handler busy.
THREADS = 2
NO_CACHE = {"Cache-Control": "no-cache"}


@dataclass(frozen=True)
class Request:
    """A GET, or a POST if it has a body."""

    path: str
    headers: dict[str, str] = field(default_factory=dict)
    body: object = None

    @property
    def method(self) -> str:
        """Give its HTTP method."""
        return "GET" if self.body is None else "POST"

    def wire(self) -> bytes:
        """Give it as it is sent."""
        headers, body = {"Host": "localhost", **self.headers}, ""
        if self.body is not None:
            body = json.dumps(self.body)
            headers["Content-Type"] = "application/json"
            headers["Content-Length"] = str(len(body))
        head = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        return f"{self.method} {self.path} HTTP/1.1\r\n{head}\r\n{body}".encode()


@dataclass(frozen=True)
class Rate:
    """Requests a second, and the milliseconds that they took."""

    per_second: float
    p50: float
    p99: float

    def __str__(self) -> str:
        """Give the rate, then p50 and p99 in brackets."""
        return f"{self.per_second:,.0f} ({self.p50:.1f}, {self.p99:.1f})"

    def __truediv__(self, other: "Rate") -> float:
        """Give how many times as fast this is."""
        return self.per_second / other.per_second


@dataclass
class Load:
    """Requests that are sent to a server in turn, over and over."""

    server: Server
    requests: Sequence[Request]
    connections: int = CONNECTIONS

    def reply(self) -> Any:
        """Give the JSON that answers the first request."""
        it = self.requests[0]
        return self.server.client().call(it.method, it.path, it.body, it.headers)

    def run(self, seconds: int) -> Rate:
        """Measure it. Any error or timeout ends the benchmark."""
        return drive([self], min(THREADS, self.connections), self.connections, seconds)


@dataclass
class Together:
    """Loads on servers of their own, which run at once and count as one."""

    loads: Sequence[Load]

    def reply(self) -> Any:
        """Give the JSON that answers the first request."""
        return self.loads[0].reply()

    def run(self, seconds: int) -> Rate:
        """Measure them, with about as many connections in all as one load has."""
        # A thread of wrk talks to one server, and all threads have equally many connections.
        threads = max(THREADS, len(self.loads))
        each = max(1, round(CONNECTIONS / threads))
        return drive(self.loads, threads, threads * each, seconds)


def drive(loads: Sequence[Load], threads: int, connections: int, seconds: int) -> Rate:
    """Run wrk, whose threads are dealt out to the loads."""
    command = ["wrk", f"--threads={threads}", f"--connections={connections}"]
    command += [f"--duration={seconds}", "--timeout=30"]
    command += [f"--script={Path(__file__).with_suffix('.lua')}"]
    command += [loads[0].server.url, str(threads)]
    with tempfile.TemporaryDirectory() as folder:
        for index, load in enumerate(loads):
            file = Path(folder, str(index))
            file.write_bytes(b"".join(it.wire() + b"\0" for it in load.requests))
            command += [str(urlsplit(load.server.url).port), str(file)]
        result = json.loads(subprocess.check_output(command).splitlines()[-1])
    if result["errors"] or not result["requests"]:
        sys.exit(f"{loads[0].requests[0].path} failed under load: {result}")
    per_second = result["requests"] / result["microseconds"] * 1e6
    return Rate(per_second, result["p50"] / 1000, result["p99"] / 1000)


@dataclass(frozen=True)
class Pace:
    """For how long loads are measured."""

    rounds: int
    seconds: int

    def in_short_turns(self) -> "Pace":
        """Give more and shorter turns, so that a slow spell of the machine hits all loads."""
        return Pace(self.in_long_turns().rounds, max(1, self.seconds // 3))

    def in_long_turns(self) -> "Pace":
        """Give more turns of the usual length, for ratios that are slow to settle."""
        return Pace(2 * self.rounds + 1, self.seconds)

    def compare(
        self, loads: Mapping[str, Load | Together], warm_up: int = 1
    ) -> dict[str, Rate]:
        """Warm the loads up, run them in turn each round, and give the medians."""
        for load in loads.values():
            load.run(warm_up)
        rounds = [
            {name: load.run(self.seconds) for name, load in loads.items()}
            for _ in range(self.rounds)
        ]
        return {name: median([rates[name] for rates in rounds]) for name in loads}


def median(rates: Sequence[Rate]) -> Rate:
    """Give the median of each figure."""
    return Rate(
        statistics.median(rate.per_second for rate in rates),
        statistics.median(rate.p50 for rate in rates),
        statistics.median(rate.p99 for rate in rates),
    )
