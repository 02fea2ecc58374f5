"""Runs the benchmark, and prints its tables as Markdown. `make bench` builds what it needs.

A figure that misses its target is printed in bold, and fails the run.
"""

import argparse
import os
import secrets
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

from flooding.rows import LETTERS
from load import Pace
from parts import (
    coherence,
    dialects,
    dump,
    fairness,
    floods,
    headline,
    hooks,
    limits,
    logs,
    mechanisms,
    memory,
    neighbours,
    policies,
    rows,
    scale,
    sheet,
    single,
    soak,
    spaces,
    subscribers,
    tenants,
    transfers,
    webhooks,
)
from rig import Extent, Rig

USUAL = {
    "headline": headline.run,
    "tenants": tenants.run,
    "single": single.run,
    "dialects": dialects.run,
    "policies": policies.run,
    "rows": rows.run,
    "memory": memory.run,
    "coherence": coherence.run,
    "subscribers": subscribers.run,
    "webhooks": webhooks.run,
    "fairness": fairness.run,
}
ON_REQUEST = {
    "mechanisms": mechanisms.run,
    "scale": scale.run,
    "logs": logs.run,
    "hooks": hooks.run,
    "limits": limits.run,
    "millions": rows.run_millions,
    "spaces": spaces.run,
    "sheet": sheet.run,
    "floods": floods.run,
    "backends": floods.run_backends,
    "dump": dump.run,
    "transfers": transfers.run,
    "soak": soak.run,
    "neighbours": neighbours.run,
}
PARTS = USUAL | ON_REQUEST


def main() -> None:
    """Run the parts that are named, or else the usual ones."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", type=Path, help="cargo's folder of a release build")
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=int, default=3, help="of a load in a round")
    parser.add_argument("--floods", default="", help=f"some of the letters {LETTERS}")
    parser.add_argument("--soak", type=int, default=300, help="seconds of that part")
    parser.add_argument("--dump", type=int, default=10_000, help="spaces of that part")
    parser.add_argument(
        "--transfers", type=int, default=1_000_000, help="rows of that part"
    )
    parser.add_argument(
        "--spaces", type=int, default=1000, help="that are busy at the same time"
    )
    parser.add_argument(
        "--scale", type=int, default=100_000, help="spaces of that part"
    )
    options = parser.parse_intermixed_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    if unknown := set(options.floods) - set(LETTERS):
        parser.error(f"no such flood: {', '.join(unknown)}")
    if not 0 < options.spaces < options.scale:
        parser.error("--spaces must be at least 1, and less than --scale")

    # So that the servers are stopped whichever way the run ends.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("Stopped."))
    for name in list(os.environ):
        if name.startswith("POSTERN_") or name == "DATABASE_URL":
            del os.environ[name]
    os.environ["POSTERN_ADMIN_KEY"] = secrets.token_hex()
    with ExitStack() as stack:
        pace = Pace(options.rounds, options.seconds)
        extent = Extent(
            options.floods,
            options.soak,
            options.dump,
            options.transfers,
            options.spaces,
            options.scale,
        )
        rig = Rig(stack, options.programs.resolve(), pace, extent)
        for part in options.parts or USUAL:
            PARTS[part](rig)
    if rig.missed:
        sys.exit(f"\nMissed: {'; '.join(rig.missed)}.")


if __name__ == "__main__":
    main()
