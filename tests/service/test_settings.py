import pytest
from pydantic import ValidationError

from service.settings import Settings
from tests.support.calls import assert_error, put_market
from tests.support.cases import EXAMPLE
from tests.support.servers import Redis, Service


def test_secrets_are_read_from_files(running, tmp_path):
    redis = running(Redis(tmp_path, "--requirepass", "sesame", password="sesame"))
    secrets = {
        "api_keys_file": "old\nnew\n",
        "read_keys_file": "reader",
        "redis_url_file": redis.url.replace("//", "//:sesame@") + "\n",
    }
    for name, text in secrets.items():
        (tmp_path / name).write_text(text)
    files = {name: tmp_path / name for name in secrets}
    api = running(Service(tmp_path, allow_anonymous=True, api_keys="", **files)).client

    assert_error(api.get("/v1/markets"), 401, "unauthorized")
    api.headers["authorization"] = "Bearer reader"
    assert_error(api.put("/v1/markets/m", json=EXAMPLE), 403, "forbidden")
    api.headers["authorization"] = "Bearer new"
    put_market(api, "m", EXAMPLE)
    assert redis.client.dbsize()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ["a,b", "a\r\nb\r\n", "#\n# Zoë's\n a ,\n\nb\t\n", "a\rb"])
def test_a_file_of_keys_means_the_same_however_it_was_saved(tmp_path, encoding, text):
    (tmp_path / "keys").write_bytes(text.encode(encoding))
    keys = Settings(api_keys_file=tmp_path / "keys").api_keys
    assert [key.get_secret_value() for key in keys] == ["a", "b"]


@pytest.mark.parametrize(
    ("content", "others", "words"),
    [
        (None, {}, "API_KEYS_FILE names: No such file"),
        (b" ,\n# none yet\n", {}, "API_KEYS_FILE names is empty"),
        (b"secret\xff", {}, "not text"),
        (b"secret key", {}, "without spaces"),
        (b"secret", {"api_keys": "secret-too"}, "not both"),
    ],
)
def test_a_file_that_gives_no_sure_keys_stops_the_service(tmp_path, content, others, words):
    if content:
        (tmp_path / "keys").write_bytes(content)
    with pytest.raises(ValidationError, match=words) as refusal:
        Settings(api_keys_file=tmp_path / "keys", **others)
    assert "secret" not in str(refusal.value)


@pytest.mark.parametrize(
    "setting",
    [
        {"root_path": "https://prices.example/pricing"},
        {"root_path": "/a/../b"},
        {"root_path": "/v1"},
        {"allowed_hosts": "one.example two.example"},
    ],
    ids=str,
)
def test_a_prefix_or_host_that_cannot_work_is_refused(setting):
    with pytest.raises(ValidationError, match=r"expected|own paths"):
        Settings(**setting)


def test_only_a_variable_that_means_nothing_is_warned_of(running, tmp_path):
    address = "tcp://10.0.0.1:80"
    kubernetes = {"port": address, "service_host": "10.0.0.1", "service_port_http": 80}
    kubernetes |= {"port_80_tcp": address, "port_80_tcp_addr": "10.0.0.1", "redis_port": address}
    commands = {"url": "http://127.0.0.1", "key": "k"}
    service = running(Service(tmp_path, apikeys="secret", redis_host="r", **kubernetes, **commands))
    misspelt, unknown = (e["message"] for e in service.log_entries() if e["level"] == "warning")
    assert "SPOTBAND_APIKEYS" in misspelt
    assert "Did you mean SPOTBAND_API_KEYS?" in misspelt
    assert "SPOTBAND_REDIS_HOST" in unknown
    assert "secret" not in service.log.read_text()
