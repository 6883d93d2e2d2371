from tests.support.servers import eventually


def test_a_request_id_is_echoed_and_logged_as_text(service):
    sent = 'trace "7" \\n{}'
    response = service.client.get("/v1/no%0Awhere", headers={"x-request-id": sent})
    assert response.headers["x-request-id"] == sent
    (entry,) = eventually(lambda: [e for e in service.log_entries() if e.get("request_id") == sent])
    assert (entry["method"], entry["path"], entry["status"]) == ("GET", "/v1/no\nwhere", 404)


def test_a_request_without_a_usable_id_gets_one_of_its_own(api):
    sent = [{}, {}, {"x-request-id": "x" * 5000}]
    ids = {api.get("/healthz", headers=each).headers["x-request-id"] for each in sent}
    assert len(ids) == 3
    assert all(len(each) < 40 for each in ids)


def test_callers_cannot_add_label_values(service):
    service.client.get("/v1/markets/unusual/quote?x=1&y=1")
    service.client.get("/unusual")
    service.client.request("PROPFIND", "/v1/policies")
    text = service.client.get("/metrics").text
    assert 'method="GET",route="/v1/markets/{name}/quote",status="404"' in text
    assert "unusual" not in text
    assert "PROPFIND" not in text
