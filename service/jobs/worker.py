"""A worker process that runs one job at a time for the pool.

Each worker has its own pipe, so killing a worker fails only its own job. The standard library's
pool would fail every job in flight.
"""

import errno
import multiprocessing
import os
import pickle
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from time import monotonic
from typing import Any

Job = tuple[Callable[..., Any], tuple[Any, ...]]

# How compiled libraries, the loader and threads say that an allocation failed.
_NO_MEMORY = re.compile("malloc|(allocate|enough) memory|map segment|start new thread", re.I)


class NeverReached(EOFError):
    """The worker process ended before it received the job."""


class Worker:
    def __init__(self, *, yields: bool) -> None:
        """Start the worker process.

        With `yields`, it gets the lowest priority, and so uses only CPU time that quotes leave.
        """
        self.yields, self.born = yields, monotonic()
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self.process = context.Process(target=_work, args=(far_end,), daemon=True)
        self.process.start()
        far_end.close()
        self._about = Path("/proc", str(self.process.pid))
        if yields:  # set by the parent, so that even the child's imports run at low priority
            os.setpriority(os.PRIO_PROCESS, self.process.pid or 0, 19)
        with suppress(OSError):  # if memory runs out, Linux then kills this worker, not the service
            (self._about / "oom_score_adj").write_text("1000")

    def call(self, job: Job) -> Any:
        """Run a job, a (function, arguments) pair, in the worker process, and block until it ends.

        Returns the job's result, or the exception that it raised.
        """
        reached = False
        try:
            self._pipe.send(job)
            reached = self._pipe.recv()
            return self._pipe.recv()
        except (EOFError, OSError):
            self.process.join(1)
            if self.process.exitcode == errno.ENOMEM:
                raise MemoryError from None
            raise EOFError if reached else NeverReached from None

    def processor_seconds(self) -> float | None:
        """The processor time that this worker has used, or None if the system does not say."""
        try:
            fields = (self._about / "stat").read_text().rpartition(")")[2].split()
        except OSError:
            return None
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _work(pipe: Connection) -> None:
    # A signal to the service's process group must not end the jobs that it is waiting for.
    os.setpgrp()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        while True:
            pipe.send(_run_next(pipe))
    except (EOFError, ConnectionError):
        return
    except MemoryError:
        os._exit(errno.ENOMEM)  # there may be no room even to say so


def _run_next(pipe: Connection) -> Any:
    message = pipe.recv_bytes()
    pipe.send(True)
    try:
        function, arguments = pickle.loads(message)
        del message
        return function(*arguments)
    except MemoryError:
        raise
    except (ImportError, OSError, RuntimeError) as error:
        if _NO_MEMORY.search(f"{error} {error.__context__}"):
            raise MemoryError from None
        return error
    except Exception as error:
        return error


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
