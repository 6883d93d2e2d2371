"""The command line, and other programs, as the tests run them."""

import os
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from service.cli.commands import main
from tests.support.servers import SPOTBAND, environment

BIN = Path(sys.executable).parent


def spotband(*arguments, stdin=None, status=0, **settings):
    """In this process, and with no SPOTBAND_* settings but those given in lower case."""
    env = dict.fromkeys(os.environ) | environment(**settings)
    result = CliRunner().invoke(main, list(map(str, arguments)), stdin, env, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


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
    """A virtual environment with nothing else in it. Returns its `bin`."""
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin/pip", "install", "--quiet", *requirements, cwd=folder)
    return folder / "bin"
