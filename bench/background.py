"""Work that goes on beside a measurement."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager


@contextmanager
def repeating(step: Callable[[], None], pause: float) -> Iterator[None]:
    """Run `step` after each pause until the block ends, and then raise any error of it."""
    stop = threading.Event()

    def work() -> None:
        while not stop.wait(pause):
            step()

    with ThreadPoolExecutor() as pool:
        done = pool.submit(work)
        try:
            yield
        finally:
            stop.set()
        done.result()
