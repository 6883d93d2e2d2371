"""Long solves run beside the serving process, and cannot take it down."""

import signal
from concurrent.futures import ThreadPoolExecutor, as_completed

import psutil
import pytest

from tests.support.calls import assert_error, new_problem, post_policy, price, slow_problem
from tests.support.servers import Service, eventually


@pytest.fixture
def post():
    """Posts a problem in the background."""
    with ThreadPoolExecutor(4) as threads:
        yield lambda to, problem: threads.submit(to.client.post, "/v1/policies", json=problem)


def test_a_full_queue_is_refused_while_quick_work_goes_on(post, running, tmp_path):
    service = running(Service(tmp_path, solver_processes=1, solver_queue=1))
    solves = [post(service, slow_problem(100_000)) for _ in range(3)]
    assert_error(next(as_completed(solves)).result(), 503, "solver_busy")
    assert price(service.client, f"policies/{post_policy(service.client, new_problem())}") == 2.5
    assert sum(solve.done() for solve in solves) == 1


def test_a_solve_past_its_deadline_is_ended(running, tmp_path):
    service = running(Service(tmp_path, solver_deadline_seconds=0.5))
    response = service.client.post("/v1/policies", json=slow_problem(100_000))
    assert_error(response, 503, "deadline_exceeded", "0.5 seconds")
    eventually(lambda: not service.solvers())


def test_a_solver_that_dies_fails_only_its_own_request(post, running, tmp_path):
    service = running(Service(tmp_path, solver_processes=2))
    solves = [post(service, slow_problem(20_000)) for _ in range(3)]
    eventually(lambda: len(service.solvers()) == 2)
    service.solvers()[0].kill()
    *done, failed = sorted((solve.result() for solve in solves), key=lambda r: r.status_code)
    assert [response.status_code for response in done] == [200, 200]
    assert_error(failed, 503, "solver_failed")

    for idle in service.solvers():
        idle.kill()
    eventually(lambda: not service.solvers())
    assert post(service, slow_problem(1)).result().status_code == 200


@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_finishes_the_requests_in_flight(post, running, tmp_path, workers):
    service = running(Service(tmp_path, workers=workers))
    solve = post(service, slow_problem(20_000))
    (solver,) = eventually(service.solvers)
    service.process.send_signal(signal.SIGTERM)
    assert solve.result().headers["cache-status"] == "spotband; fwd=miss; stored"
    assert service.process.wait(30) == 0
    assert not solver.is_running()


def test_a_solver_does_not_outlive_a_killed_service(post, running, tmp_path):
    service = running(Service(tmp_path))
    post(service, slow_problem(100_000) | {"channels": 2000})
    (solver,) = eventually(service.solvers)
    service.process.kill()

    def gone():
        try:
            return solver.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(gone)
    assert service.process.wait() == -signal.SIGKILL
