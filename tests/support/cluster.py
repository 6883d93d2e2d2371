"""A real Dask scheduler and its workers, on loopback and with no dashboard."""

import os
import socket
from contextlib import suppress

from tests.support.commands import BIN
from tests.support.servers import Server, free_port

# Dask opens a port for health checks even with no dashboard, by default on every interface.
_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class _Dask(Server):
    def __init__(self, folder, *arguments, imports=None):
        """Prepare `dask` with `arguments`. Modules in the folder `imports` hide installed ones."""
        env = os.environ | {"OPENBLAS_NUM_THREADS": "1", "DASK_TEMPORARY_DIRECTORY": str(folder)}
        if imports:
            env["PYTHONPATH"] = str(imports)
        super().__init__([BIN / "dask", *arguments, *_LOOPBACK], folder, env)

    def __exit__(self, *_):
        self.kill()


class Scheduler(_Dask):
    def __init__(self, folder, **options):
        self.port = free_port()
        self.address = f"tcp://127.0.0.1:{self.port}"
        super().__init__(folder, "scheduler", "--port", self.port, **options)

    def answers(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False


class Worker(_Dask):
    """A Dask worker: one process with one thread. Nothing restarts it if it is killed."""

    def __init__(self, scheduler, **options):
        self.port = free_port()
        self.address = f"tcp://127.0.0.1:{self.port}"
        arguments = scheduler.address, "--worker-port", self.port, "--nthreads", 1, "--no-nanny"
        super().__init__(scheduler.folder, "worker", *arguments, **options)

    def answers(self):
        return "Registered to" in self.log.read_text()
