"""Fit cells on a Dask cluster. Imported only for `--scheduler`, as Dask is an optional extra.

Dask itself reruns the cells of a lost worker. This module adds two things: a worker must have the
same Spotband version and fitting code as the command, and the command gives up if the scheduler or
all the workers are gone.
"""

import asyncio
import hashlib
import logging
import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any
from uuid import uuid4

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, KilledWorker

import solver
from service.cli.fitting.cells import CellJob, Outcome, WorkersUnusable, fit_cell
from service.cli.parsing import BadInput
from service.cli.terminal import plain, some_of

_CELLS_PER_THREAD = 2  # so that a worker's next cell is already there
_ANOTHER_SPOTBAND = ImportError, AttributeError  # raised by a worker with other code, or none


def _source_checksum() -> str:
    """Hash the source of the solver and of this package, to tell builds apart.

    Two installs from git can have the same version number and different code.
    """
    folders = Path(solver.__file__).parent, Path(__file__).parent
    texts = sorted(path.read_text("utf-8") for each in folders for path in each.rglob("[!.]*.py"))
    return hashlib.sha256("".join(texts).encode()).hexdigest()


_VERSION = version("spotband")
_BUILD = f"{_VERSION} {_source_checksum()}"


@contextmanager
def connected(address: str, jobs: int | None) -> Iterator["Cluster"]:
    """Connect to the Dask scheduler at `address`, and yield a `Cluster`.

    `jobs` is the most cells to submit at once; None means two per worker thread. Raises
    WorkersUnusable if the scheduler does not answer, has no workers, or has a worker whose Spotband
    version or code differs from this one.
    """
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)  # tracebacks would bury our message
    warnings.filterwarnings("ignore", "Sending large graph")  # jobs carry whole logs by design
    try:
        asyncio.run(asyncio.wait_for(_greet(address), _patience()))
        client = _client(address)
    except Exception as error:  # an address can be wrong in many ways, each with its own class
        cause = str(error).rstrip(".") or f"none answered within {_patience():g} seconds"
        message = plain(f"Cannot reach a Dask scheduler at {address!r}: {cause}.")
        raise WorkersUnusable(message) from None
    with client:
        cluster = Cluster(client, address, jobs)
        cluster.room()
        cluster.check_versions()
        yield cluster


async def _greet(address: str) -> None:
    """Check that a Dask scheduler answers at `address`, by opening and closing a connection.

    This is async so that the caller can time it out: Dask's blocking client hangs forever if it is
    given the dashboard's port by mistake.
    """
    client = _client(address, asynchronous=True)
    try:
        await client
    finally:
        await client.close()


def _client(address: str, **options: bool) -> Any:
    return Client(address, set_as_default=False, **options)  # type: ignore[no-untyped-call]


def _patience() -> float:
    """Return Dask's connect timeout: the seconds to wait for the scheduler or a first worker."""
    return float(parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))


class Cluster:
    """An implementation of the `Workers` protocol that fits cells through a Dask client."""

    def __init__(self, client: Any, address: str, jobs: int | None) -> None:
        self._client, self._address, self._jobs = client, address, jobs
        self._patience = _patience()

    def room(self) -> int:
        with self._scheduler():
            while not (threads := self._client.nthreads(callback_timeout=self._patience)):
                try:
                    self._client.wait_for_workers(1, self._patience)
                except TimeoutError:
                    raise WorkersUnusable(
                        f"The scheduler at {self._address} has had no workers for "
                        f"{self._patience:g} seconds. Start some with `dask worker`."
                    ) from None
        return self._jobs or _CELLS_PER_THREAD * sum(threads.values())

    def submit(self, cell: CellJob) -> Any:
        job = _sealed(_fit_with_build, _BUILD, pickle.dumps(cell))
        with self._scheduler():
            return self._client.submit(pickle.loads, job, key=f"spotband-{uuid4().hex}")

    def outcome(self, future: Any) -> Outcome:
        with self._scheduler():
            while True:
                try:
                    outcome: Outcome = future.result(self._patience)
                except TimeoutError:  # it was lost with its worker, and is being fitted again
                    self.room()
                except KilledWorker:
                    return BadInput("Each worker that tried it died, perhaps for lack of memory.")
                except _ANOTHER_SPOTBAND as error:
                    self.check_versions()
                    raise WorkersUnusable(f"A worker cannot run this Spotband: {error}") from None
                else:
                    return outcome

    def check_versions(self) -> None:
        """Raise WorkersUnusable, naming the workers, if any has other Spotband code, or none."""
        with self._scheduler():
            answers = self._client.run(pickle.loads, _sealed(_require, _BUILD), on_error="return")
            odd = sorted(w for w, a in answers.items() if isinstance(a, _ANOTHER_SPOTBAND))
            if not odd:
                return
            stated = self._client.run(version, "spotband", workers=odd, on_error="return")
        workers = some_of([f"{worker} has {_described(stated[worker])}" for worker in odd], 5)
        raise WorkersUnusable(
            f"Every worker needs this Spotband, {_VERSION}, but {workers}. "
            "Install the same one there, and start the workers again."
        )

    @contextmanager
    def _scheduler(self) -> Iterator[None]:
        """Raise WorkersUnusable in place of any error that means that the scheduler was lost."""
        try:
            yield
        except Exception as error:  # a client that has closed itself fails in many ways
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise WorkersUnusable(f"The scheduler at {self._address} was lost.") from None


def _described(stated: object) -> str:
    if not isinstance(stated, str):
        return "none"
    return f"another build of {stated}" if stated == _VERSION else stated


def _sealed(function: Callable[..., object], *arguments: object) -> bytes:
    """Return a pickle that calls `function(*arguments)` when it is unpickled.

    Dask then handles only bytes, so the scheduler does not need Spotband installed. A worker
    without Spotband answers with an ImportError, instead of failing to read its messages.
    """

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return function, arguments

    return pickle.dumps(Call())


def _require(build: str) -> None:
    if build != _BUILD:
        raise ImportError(f"it has {_described(_VERSION)}.")


def _fit_with_build(build: str, cell: bytes) -> Outcome:
    """Fit a pickled `CellJob` on a worker, and return the fit or the exception that it raised.

    `build` is the command's Spotband version and source hash; ImportError is raised if the worker's
    differ. Every job checks this, because a worker may join the cluster at any time.
    """
    _require(build)
    try:
        return fit_cell(pickle.loads(cell))
    except Exception as error:  # fail this cell only, and not the whole run
        return error
