import asyncio

from service.telemetry.metrics import Metrics
from service.telemetry.tally import RequestCounts

DURATIONS = [0.00005, 0.0001, 61, 0.003, 0.003, 2.5, 0.0002]


def samples(metrics):
    lines = metrics.render().decode().splitlines()
    return {
        name: round(float(value), 9)
        for name, value in (line.rsplit(" ", 1) for line in lines if "spotband_http" in line[:13])
        if "_created" not in name
    }


def instruments(metrics):
    return metrics.requests.labels("GET", "/", 200), metrics.latency.labels("/")


def test_a_tally_gives_the_metrics_that_one_update_for_each_request_would():
    one_by_one, in_bulk = Metrics(), Metrics()
    requests, latency = instruments(one_by_one)
    for seconds in 2 * DURATIONS:
        requests.inc()
        latency.observe(seconds)

    async def two_turns():
        tally = RequestCounts(*instruments(in_bulk))
        for _ in range(2):
            for seconds in DURATIONS:
                tally.add(seconds)
            await asyncio.sleep(0)

    asyncio.run(two_turns())
    assert samples(in_bulk) == samples(one_by_one) != {}
