"""Clients that offer HTTP/2 on a plain connection, as Java's does unless it is told not to."""

import json

from tests.support.cases import EXAMPLE
from tests.support.commands import run

JAVA = """
import java.net.URI;
import java.net.http.*;

class Post {
    public static void main(String[] arguments) throws Exception {
        var request = HttpRequest.newBuilder(URI.create(arguments[0]))
            .header("Content-Type", "application/json")
            .POST(HttpRequest.BodyPublishers.ofString(arguments[1]));
        var client = HttpClient.newHttpClient();
        for (var waits : new boolean[] {false, true, false}) {
            var sent = request.expectContinue(waits).build();
            System.out.println(client.send(sent, HttpResponse.BodyHandlers.ofString()).body());
        }
    }
}
"""


def prices_at_three_calls(output):
    return [json.loads(line)["prices"][3] for line in output.splitlines()]


def test_javas_default_client_can_post(service, tmp_path):
    (source := tmp_path / "Post.java").write_text(JAVA)
    output = run("java", source, f"{service.url}/v1/policies", json.dumps(EXAMPLE), timeout=120)
    assert prices_at_three_calls(output) == [2.5] * 3


def test_curl_can_post_while_it_offers_http2(service):
    url, options = f"{service.url}/v1/policies", ("--silent", "--noproxy", "*", "--write-out", "\n")
    output = run("curl", "--http2", *options, "--json", json.dumps(EXAMPLE), url, url, timeout=120)
    assert prices_at_three_calls(output) == [2.5] * 2
