"""Decoding many recordings at once: in processes of this machine, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

from sdr_pws import __version__
from sdr_pws.errors import InputError
from sdr_pws.events import Event

# A recording's events, or why it could not be decoded.
Result = list[Event] | str
Task = Callable[[Path], Result]
Results = Generator[tuple[Path, Result], None, None]

CONNECT_S = 10
_DIED = "its worker died, perhaps for lack of memory"


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _serve(connection: Any, task: Task) -> None:
    with suppress(EOFError, OSError):  # The parent has gone.
        while True:
            connection.send(task(connection.recv()))


def on_this_machine(task: Task, paths: Sequence[Path], jobs: int) -> Results:
    """Results as they come. A pool is not used, as one worker's death would fail the files of all."""
    context = multiprocessing.get_context("spawn")
    waiting = deque(paths)
    processes: dict[Any, Any] = {}
    busy: dict[Any, Path] = {}

    def start() -> Any:
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs, task), daemon=True)
        # Ctrl-C reaches every process of the terminal, and is the parent's to act on. A child inherits this.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            process.start()
            processes[ours] = process
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()
        return ours

    def end(connection: Any) -> None:
        process = processes.pop(connection)
        process.kill()
        process.join()
        connection.close()

    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                connection = next((idle for idle in processes if idle not in busy), None) or start()
                busy[connection] = waiting.popleft()
                with suppress(OSError):  # Its death shows below.
                    connection.send(busy[connection])
            ready: list[Any] = wait(list(busy))
            for connection in ready:
                try:
                    result = connection.recv()
                except (EOFError, OSError):
                    result = _DIED
                    end(connection)
                yield busy.pop(connection), result
    finally:
        for connection in list(processes):
            end(connection)


def _release() -> str:
    return __version__


def on_cluster(task: Task, paths: Sequence[Path], address: str, tell: Callable[[str], None]) -> Results:
    """Results as they come. The workers must have this release, and see the files under the same paths."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with: pip install distributed") from None
    for handler in logging.getLogger("distributed").handlers:  # It would print a traceback for what we tell in a line.
        handler.setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r:.80} ({error}); write tcp://HOST:8786") from None
    with client:
        if not client.nthreads():
            tell("The cluster has no workers yet; waiting for one.")
        try:
            releases = set(client.run(_release).values())
        except ImportError:
            releases = {"none"}
        if releases - {__version__}:
            raise InputError(f"each worker needs sdr-pws {__version__}, and they have: {', '.join(sorted(releases))}")
        futures = dict(zip(client.map(task, paths, key="decode", pure=False), paths, strict=True))
        for future in as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except KilledWorker:
                result = _DIED
            except Exception as error:
                if future.status != "error":
                    raise InputError(f"the Dask scheduler at {address} was lost; run this again to go on") from None
                result = f"its worker failed: {error!r}"
            yield futures.pop(future), result
            future.release()
