"""The command line, and other programs, as the tests run them."""

import os
import pty
import select
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from click.testing import CliRunner

from service.cli.commands import main
from tests.support.servers import SPOTBAND, environment

BIN = Path(sys.executable).parent


def spotband(*arguments, stdin=None, status=0, **settings):
    """Run the command line in this process, assert its exit `status`, and return click's result.

    `settings` are its only SPOTBAND_* variables: `url=...` sets SPOTBAND_URL.
    """
    env = dict.fromkeys(os.environ) | environment(**settings)
    result = CliRunner().invoke(main, list(map(str, arguments)), stdin, env, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def on_a_terminal(*arguments, keys=b"", stdout=None, **settings):
    """Run `spotband` in a new process on a pseudo-terminal. Return its exit status and output.

    `keys` are typed at each [y/N] prompt; by default that is Ctrl-D.
    """
    screen, terminal = pty.openpty()
    streams = {"stdin": terminal, "stdout": stdout or terminal, "stderr": terminal}
    command, shown = [SPOTBAND, *map(str, arguments)], b""
    with subprocess.Popen(command, env=environment(**settings), **streams) as process:
        os.close(terminal)
        with suppress(OSError):  # how Linux says that the process has closed its end
            while select.select([screen], [], [], 120)[0] and (more := os.read(screen, 65536)):
                shown += more
                if shown.endswith(b"[y/N]: "):
                    os.write(screen, keys or b"\4")
        os.close(screen)  # this also ends a process that still waits for an answer
    return process.returncode, shown.decode()


def modules_loaded_by(*arguments, **settings):
    command = [sys.executable, "-X", "importtime", SPOTBAND, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, env=environment(**settings))
    assert result.returncode == 0, result.stderr[-5000:]
    return {line.split("|")[-1].strip().split(".")[0] for line in result.stderr.splitlines()}


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout[-20_000:] + result.stderr[-5000:]
    return result.stdout


def new_environment(folder, *requirements):
    """Make a virtual environment in `folder` with only `requirements`, and return its `bin`."""
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin/pip", "install", "--quiet", *requirements, cwd=folder)
    return folder / "bin"
