"""What the service loads, and when: a late import on the event loop holds up every quote."""

import json
import sys

import pytest

from tests.support.cases import EXAMPLE, linear, table
from tests.support.commands import run
from tests.support.servers import environment

SOLVE_IN_PLACE = """
import asyncio, json, sys, threading
import service.app
from service.policies.solved import is_quick, solve_in_place
from solver import Problem

def watch(event, arguments):
    if event == "import" and threading.current_thread() is threading.main_thread():
        print(arguments[0])

async def main():
    await asyncio.to_thread(int)  # asyncio imports its executor on first use
    sys.addaudithook(watch)
    problem = Problem(**json.loads(sys.argv[1]))
    assert is_quick(problem)
    await solve_in_place(problem)

asyncio.run(main())
"""

SERVE_UNTIL_NUMPY = """
import os, sys
from service.cli.commands import main

def watch(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        sys.exit(print(os.environ.get("OPENBLAS_NUM_THREADS")))

os.environ.pop("OPENBLAS_NUM_THREADS", None)
sys.addaudithook(watch)
main(["serve", "--workers", sys.argv[1]])
"""


def test_a_service_on_sqlite_starts_without_the_libraries_that_it_may_never_need():
    program = "import sys, service.app; service.app.create_app().openapi(); print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", program, env=environment()).split())
    slow = {"redis", "scipy.optimize", "scipy.sparse", "scipy.special"}
    assert loaded & {"scipy.linalg", *slow} == {"scipy.linalg"}


@pytest.mark.parametrize(
    "demand",
    [
        linear(4, 4),
        {"kind": "exponential", "max_rate": 4, "mean_price": 2, "max_price": 4},
        table((0, 4), (1, 3), (4, 0)),
    ],
    ids=lambda demand: demand["kind"],
)
def test_a_solve_in_place_imports_nothing_on_the_event_loop(demand):
    problem = json.dumps(EXAMPLE | {"demand": demand})
    assert run(sys.executable, "-c", SOLVE_IN_PLACE, problem).split() == []


@pytest.mark.parametrize("workers", [1, 2])
def test_serve_limits_linear_algebra_to_one_thread_before_numpy_is_imported(workers, tmp_path):
    env = environment(data_dir=tmp_path, port=0)
    assert run(sys.executable, "-c", SERVE_UNTIL_NUMPY, workers, env=env, timeout=120) == "1\n"
