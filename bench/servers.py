"""Starts and stops the servers that are measured, all on the loopback interface."""

import os
import secrets
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit

from gateway import Gateway

PATIENCE = 60
LOG_LINES = 20
OPERATOR = ("operator@example.com", "only-for-the-benchmark")


def proc(pid: int, file: str) -> str:
    """Give a process's file in /proc, which is empty once the process has ended."""
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/{file}").read_text(errors="replace")
    return ""


def megabytes(pid: int, file: str, key: str) -> float:
    """Give a size from a process's file in /proc, or 0 once the process has ended."""
    lines = (it for it in proc(pid, file).splitlines() if it.startswith(f"{key}:"))
    return sum(int(line.split()[1]) for line in lines) * 1024e-6


def proportional_megabytes(pids: Iterable[int]) -> float:
    """Give the memory of some processes, counting once each page that they share."""
    return sum(megabytes(pid, "smaps_rollup", "Pss") for pid in pids)


@dataclass
class Server:
    """A process that answers HTTP."""

    url: str
    pid: int
    seconds_to_start: float

    def client(self) -> Gateway:
        """Open a connection to it."""
        return Gateway(self.url)

    def megabytes(self) -> float:
        """Give its resident memory."""
        return self._status("VmRSS")

    def peak_megabytes(self) -> float:
        """Give the most resident memory that it has had."""
        return self._status("VmHWM")

    def _status(self, key: str) -> float:
        size = megabytes(self.pid, "status", key)
        if not size:
            sys.exit(f"The server at {self.url} has ended.")
        return size


@dataclass
class Database:
    """A PostgreSQL database."""

    url: str

    def psql(self) -> list[str]:
        """Give the command that runs its input, and prints bare rows."""
        return ["psql", "-qAtX", "--set=ON_ERROR_STOP=1", self.url]

    def run(self, sql: str) -> str:
        """Run statements, each in a transaction of its own, and give their rows."""
        done = subprocess.run(
            self.psql(), input=sql, text=True, check=True, stdout=subprocess.PIPE
        )
        return done.stdout

    def set(self, name: str, value: str) -> None:
        """Change a setting for every session."""
        self.run(f"ALTER SYSTEM SET {name} = '{value}'; SELECT pg_reload_conf();")

    @contextmanager
    def hurried(self) -> Iterator[None]:
        """Skip the waits for the disk while data is prepared, and settle afterwards."""
        self.set("fsync", "off")
        yield
        self.run("CHECKPOINT")
        self.set("fsync", "on")
        os.sync()

    @contextmanager
    def sibling(self) -> Iterator["Database"]:
        """Give an empty database on the same server, whose commits wait for the disk."""
        name = f"bench_{secrets.token_hex(6)}"
        self.run(f"CREATE DATABASE {name}")
        try:
            self.run(f"ALTER DATABASE {name} SET synchronous_commit = on")
            yield Database(urlsplit(self.url)._replace(path=f"/{name}").geturl())
        finally:
            self.run(f"DROP DATABASE {name} WITH (FORCE)")

    def processes(self) -> list[int]:
        """Give the server's first process, and all that it has started."""
        first = self.run("SELECT split_part(pg_read_file('postmaster.pid'), E'\\n', 1)")
        others = self.run("SELECT pid FROM pg_stat_activity")
        return [int(it) for it in (first + others).split()]

    def backends(self) -> list[int]:
        """Give the processes that serve a sibling, which have its name in their titles."""
        name = urlsplit(self.url).path[1:]
        pids = (int(it) for it in os.listdir("/proc") if it.isdigit())
        return [pid for pid in pids if f" {name} " in proc(pid, "cmdline")]


@dataclass
class PocketBase:
    """A PocketBase server, its SQLite file and its superuser's credentials."""

    server: Server
    file: Path
    superuser: dict[str, str]

    def run(self, sql: str) -> None:
        """Run statements beside the server."""
        with closing(sqlite3.connect(self.file, timeout=PATIENCE)) as connection:
            connection.executescript(sql)


def free_address() -> str:
    """Give an address that nothing listens on."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


@contextmanager
def log_file() -> Iterator[IO[str]]:
    """Give a file for a server's log, and afterwards show what is more than news."""
    with tempfile.TemporaryFile("w+") as log:
        try:
            yield log
        finally:
            log.seek(0)
            # A flood leaves thousands of lines. The clients count its refusals.
            lines = [it for it in log if " INFO " not in it and "status=503" not in it]
            sys.stderr.writelines(lines[:LOG_LINES])
            if lines[LOG_LINES:]:
                print(f"And {len(lines) - LOG_LINES:,} more lines.", file=sys.stderr)


@contextmanager
def serving(command: list[str], address: str, probe: str) -> Iterator[Server]:
    """Run a command, from when `probe` answers 200."""
    started = time.perf_counter()
    with (
        log_file() as log,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log) as process,
    ):
        try:
            while not is_ready(f"http://{address}", probe):
                if process.poll() is not None:
                    sys.exit(f"{command[0]} ended with status {process.returncode}.")
                if time.perf_counter() - started > PATIENCE:
                    sys.exit(f"{command[0]} was not ready in {PATIENCE} s.")
                time.sleep(0.002)
            yield Server(
                f"http://{address}", process.pid, time.perf_counter() - started
            )
        finally:
            process.terminate()


def is_ready(url: str, probe: str) -> bool:
    """Say whether a server answers yet."""
    with closing(Gateway(url).connection) as connection:
        try:
            connection.request("GET", probe)
            return connection.getresponse().status == 200
        except ConnectionError:
            return False


@contextmanager
def postern(
    program: Path, folder: Path, database: Database | None, launcher: Sequence[str] = ()
) -> Iterator[Server]:
    """Run a node, which a launcher must `exec`. Without a database, it starts its own."""
    address = free_address()
    command = [str(program), "serve", f"--listen={address}", f"--data-dir={folder}"]
    command += ["--outbound-allow=127.0.0.1"]
    command += [f"--database-url={database.url}"] if database else []
    with serving([*launcher, *command], address, "/readyz") as server:
        yield server


@contextmanager
def limit(program: Path, database: Database) -> Iterator[Server]:
    """Run the bare handler."""
    address = free_address()
    with serving([str(program), address, database.url], address, "/fixed/0") as server:
        yield server


@contextmanager
def pocketbase(folder: Path) -> Iterator[PocketBase]:
    """Run PocketBase with its request log off."""
    program, address = os.environ["POCKETBASE_BIN"], free_address()
    flags = [f"--dir={folder}/pb_data", "--automigrate=false"]
    subprocess.run(
        [program, "superuser", "upsert", *OPERATOR, *flags],
        check=True,
        stdout=subprocess.DEVNULL,
    )
    command = [program, "serve", f"--http={address}", *flags]
    with serving(command, address, "/api/health") as server:
        client = server.client()
        credentials = {"identity": OPERATOR[0], "password": OPERATOR[1]}
        path = "/api/collections/_superusers/auth-with-password"
        superuser = {
            "Authorization": client.call("POST", path, credentials, {})["token"]
        }
        client.call("PATCH", "/api/settings", {"logs": {"maxDays": 0}}, superuser)
        yield PocketBase(server, folder / "pb_data/data.db", superuser)
