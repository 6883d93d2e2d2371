"""Long solves run beside the serving process, and cannot take it down."""

import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress

import psutil
import pytest

from solver import Problem
from tests.support.calls import assert_error, new_problem, post_policy, price, slow_problem
from tests.support.servers import Service, eventually

linux_only = pytest.mark.skipif(
    sys.platform != "linux", reason="needs what Linux tells of a process"
)


def long_problem():
    return slow_problem(100_000) | {"channels": 2000}


def idle_solver(service):
    post_policy(service.client, slow_problem(1))
    eventually(lambda: len(service.solvers()) == 1)
    return service.solvers()[0]


@pytest.fixture
def post():
    """Posts a problem in the background."""
    with ThreadPoolExecutor(4) as threads:
        yield lambda to, problem: threads.submit(to.client.post, "/v1/policies", json=problem)


def test_a_full_queue_is_refused_while_quick_work_goes_on(post, running, tmp_path):
    service = running(Service(tmp_path, solver_processes=1, solver_queue=1))
    solves = [post(service, long_problem()) for _ in range(3)]
    assert_error(next(as_completed(solves)).result(), 503, "solver_busy")
    assert price(service.client, f"policies/{post_policy(service.client, new_problem())}") == 2.5
    assert sum(solve.done() for solve in solves) == 1


def test_a_solve_past_its_deadline_is_ended(running, tmp_path):
    service = running(Service(tmp_path, solver_deadline_seconds=0.5))
    response = service.client.post("/v1/policies", json=slow_problem(100_000))
    assert_error(response, 503, "deadline_exceeded", "0.5 seconds")
    eventually(lambda: not service.solvers())


@linux_only
def test_a_solver_that_dies_fails_only_its_own_request(post, running, tmp_path):
    service = running(Service(tmp_path, solver_processes=2))
    doomed = post(service, long_problem())

    def settled_solver():
        """A starved job moves once, so after that its process is known on any machine."""
        service.signal_solvers(signal.SIGSTOP)
        with suppress(psutil.NoSuchProcess):
            moved = "starved" in service.log.read_text()
            return moved and [each for each in service.solvers() if each.nice() == os.nice(0)]

    (solver,) = eventually(settled_solver)
    others = [post(service, slow_problem(1)) for _ in range(2)]
    eventually(lambda: len(service.solvers()) > 1)
    solver.kill()
    assert_error(doomed.result(), 503, "solver_failed")
    assert [each.result().status_code for each in others] == [200, 200]


@pytest.mark.slow
def test_a_job_that_never_reached_a_live_solver_goes_to_a_new_one(post, running, tmp_path):
    service = running(Service(tmp_path))
    idle = idle_solver(service)
    idle.suspend()  # so that it looks alive when it is handed the job
    solve = post(service, slow_problem(1))
    time.sleep(0.3)
    with suppress(psutil.NoSuchProcess):
        idle.kill()
    assert solve.result().status_code == 200


@linux_only
@pytest.mark.slow
def test_a_job_that_runs_out_of_memory_says_so(running, tmp_path):
    service = running(Service(tmp_path))

    def refusal():
        solver = idle_solver(service)
        solver.rlimit(psutil.RLIMIT_AS, (solver.memory_info().vms + 2**20,) * 2)
        large = new_problem(channels=100_000, primary_rate=95_000)
        response = service.client.post("/v1/policies", json=large)
        return response.is_error and response  # unless the job was moved to a new process

    assert_error(eventually(refusal), 503, "out_of_memory", "memory")
    post_policy(service.client, slow_problem(1))


@pytest.mark.parametrize("kind", ["simulations", "solves"])
def test_abandoned_jobs_leave_the_queue(running, tmp_path, kind):
    service = running(Service(tmp_path, solver_processes=1, solver_queue=2))
    simulations = f"/v1/policies/{post_policy(service.client, new_problem())}/simulations"

    def job():
        if kind == "solves":
            return closing(service.begin("POST", "/v1/policies", slow_problem(1)))
        return closing(service.begin("POST", simulations, {"duration": 10}))

    def queue_is_full():
        service.signal_solvers(signal.SIGSTOP)  # so that no job leaves by being done
        return service.client.post("/v1/estimates/traffic").json()["code"] == "solver_busy"

    with closing(service.begin("POST", "/v1/policies", long_problem())):
        eventually(service.solvers)
        with job(), job():
            eventually(queue_is_full)
        eventually(lambda: not queue_is_full(), 20)
        eventually(lambda: [e.get("status") for e in service.log_entries()].count(499) == 2)


@pytest.mark.slow
def test_an_abandoned_simulation_is_ended_but_a_started_solve_is_kept(running, tmp_path):
    service = running(Service(tmp_path))
    simulations = f"/v1/policies/{post_policy(service.client, new_problem())}/simulations"
    with closing(service.begin("POST", simulations, {"duration": 3_000_000})):
        eventually(service.solvers)
    eventually(lambda: not service.solvers())

    problem = slow_problem(5000)
    with closing(service.begin("POST", "/v1/policies", problem)):
        eventually(service.solvers)
    eventually(lambda: service.metric('spotband_policy_loads_total{source="solver"}') == 2, 120)
    assert service.client.get(f"/v1/policies/{Problem(**problem).id}").status_code == 200


@linux_only
@pytest.mark.slow
def test_a_solve_finishes_while_quotes_fill_its_core(post, running, tmp_path):
    service, core = running(Service(tmp_path)), {min(os.sched_getaffinity(0))}
    source = f"policies/{post_policy(service.client, new_problem())}"
    os.sched_setaffinity(service.process.pid, core)

    def quote_until_solved():
        os.sched_setaffinity(0, core)  # of this thread alone
        while not solve.done():
            assert price(service.client, source) == 2.5

    solve = post(service, slow_problem(60_000))
    with ThreadPoolExecutor(1) as thread:
        thread.submit(quote_until_solved).result()
    assert solve.result().status_code == 200


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_sigterm_finishes_the_requests_in_flight(post, running, tmp_path, workers):
    service = running(Service(tmp_path, workers=workers))
    solve = post(service, slow_problem(5000))
    solver = eventually(service.solvers)[0]
    service.process.send_signal(signal.SIGTERM)
    assert solve.result().headers["cache-status"] == "spotband; fwd=miss; stored"
    assert service.process.wait(60) == 0
    assert not solver.is_running()


def test_a_solver_does_not_outlive_a_killed_service(post, running, tmp_path):
    service = running(Service(tmp_path))
    post(service, long_problem())
    solver = eventually(service.solvers)[0]
    service.process.kill()

    def gone():
        try:
            return solver.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(gone)
    assert service.process.wait() == -signal.SIGKILL
