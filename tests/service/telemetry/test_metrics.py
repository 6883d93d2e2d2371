import httpx

from tests.support.calls import post_policy, quote
from tests.support.cases import EXAMPLE
from tests.support.servers import Service, eventually

REASONS = ("open", "priced_out", "full")


def quotes_by_reason(service):
    return [service.metric(f'spotband_quotes_total{{reason="{each}"}}') for each in REASONS]


def test_every_quote_is_counted_once_by_its_reason(service):
    api, policy_id = service.client, post_policy(service.client, EXAMPLE)
    before = quotes_by_reason(service)
    # Of the example's 7 channels, the last is not for sale. 8 calls are an error.
    occupancies = [0, 1, 2, 6, 6, 7, 8]
    for spelling in ("{}", "{}.0"):  # the second is left to the routes
        for x in occupancies:
            quote(api, f"policies/{policy_id}", spelling.format(x), 0)
    for number in (int, str):
        states = [{"policy_id": policy_id, "x": number(x), "y": 0} for x in occupancies]
        api.post("/v1/quotes", json={"quotes": [*states, {"market": "nowhere", "x": 0, "y": 0}]})
    after = quotes_by_reason(service)
    assert [a - b for a, b in zip(after, before, strict=True)] == [12, 8, 4]


def test_two_workers_share_ids_and_add_up_their_metrics(running, tmp_path):
    service = running(Service(tmp_path, workers=2))
    assert 'spotband_quotes_total{reason="full"} 0.0' in service.client.get("/metrics").text
    policy_id, workers, sent = post_policy(service.client, EXAMPLE), set(), []
    no_reuse = httpx.Limits(max_keepalive_connections=0)

    def quoted_by_both():
        sent.append(client.get(f"/v1/policies/{policy_id}/quote?x=2&y=1"))
        workers.add(sent[-1].headers["x-request-id"].split("-")[0])
        return len(workers) == 2

    with httpx.Client(base_url=service.url, limits=no_reuse, trust_env=False) as client:
        eventually(quoted_by_both)
    assert {response.json()["price"] for response in sent} == {2.5}
    quotes = 'spotband_http_requests_total{method="GET",route="/v1/policies/{id}/quote"'
    eventually(lambda: service.metric(quotes) == len(sent))
    eventually(lambda: quotes_by_reason(service) == [len(sent), 0, 0])
    timed = 'spotband_http_request_duration_seconds_count{route="/v1/policies/{id}/quote"}'
    eventually(lambda: service.metric(timed) == len(sent))
