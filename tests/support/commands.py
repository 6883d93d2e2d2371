"""Other programs, as the slower tests run them."""

import subprocess
import sys
from pathlib import Path

BIN = Path(sys.executable).parent


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout[-20_000:] + result.stderr[-5000:]
    return result.stdout


def new_environment(folder, *requirements):
    """A virtual environment with nothing else in it. Returns its `bin`."""
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin/pip", "install", "--quiet", *requirements, cwd=folder)
    return folder / "bin"
