"""examples/kubernetes and examples/prometheus, as far as they can be tried with no cluster."""

import gzip
import json
import os
import re
import shutil
import signal
import subprocess
from contextlib import ExitStack

import kubernetes_validate
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.support.calls import put_market, quote
from tests.support.cases import EXAMPLE, ROOT
from tests.support.commands import BIN, run, spotband
from tests.support.servers import Redis, Service, eventually, free_port

RULES = ROOT / "examples/prometheus/alerts.yaml"


@pytest.fixture(scope="module")
def resources(tmp_path_factory):
    """What kustomize builds, by kind and name. kubectl is told of no cluster but a closed port."""
    config = tmp_path_factory.mktemp("kubectl") / "config"
    cluster = {"name": "none", "cluster": {"server": f"http://127.0.0.1:{free_port()}"}}
    context = {"name": "none", "context": {"cluster": "none"}}
    settings = {"clusters": [cluster], "contexts": [context], "current-context": "none"}
    config.write_text(json.dumps(settings))
    env = {"PATH": os.environ["PATH"], "HOME": config.parent, "KUBECONFIG": config}
    built = yaml.safe_load_all(run("kubectl", "kustomize", ROOT / "examples/kubernetes", env=env))
    return {(each["kind"], each["metadata"]["name"]): each for each in built}


def templates(resources):
    """The pod template of each workload, by its container's name."""
    specs = [each["spec"].get("jobTemplate", each)["spec"] for each in resources.values()]
    found = [spec["template"] for spec in specs if "template" in spec]
    return {template["spec"]["containers"][0]["name"]: template for template in found}


class Pod:
    """A pod's command and variables, with a folder for each volume and nowhere else to write."""

    def __init__(self, template, folder, secret):
        (self.container,) = template["spec"]["containers"]
        volumes = {volume["name"]: volume for volume in template["spec"]["volumes"]}
        self.mounts = {}
        for mount in self.container["volumeMounts"]:
            self.mounts[mount["mountPath"]] = place = folder / mount["name"]
            place.mkdir(parents=True)
            for item in volumes[mount["name"]].get("secret", {}).get("items", ()):
                (place / item["path"]).write_text(secret[item["key"]])
        words = self.container.get("command", ["spotband"]) + self.container.get("args", [])
        self.command = list(map(self.placed, words))
        image = dict(re.findall(r"([A-Z_]+)=(\S+)", (ROOT / "Dockerfile").read_text()))
        given = {each["name"]: each["value"] for each in self.container["env"]}
        self.env = {name: self.placed(value) for name, value in (image | given).items()}
        self.env |= {"PATH": f"{BIN}:/usr/bin:/bin", "TMPDIR": self.placed("/tmp")}
        self.env |= {"HOME": "/dev/null", "SPOTBAND_DATA_DIR": "/dev/null/data"}

    def placed(self, text):
        mounts = rf"(?<![\w/])({'|'.join(self.mounts)})\b"
        return re.sub(mounts, lambda found: str(self.mounts[found[0]]), text)

    def run(self):
        return subprocess.run(self.command, env=self.env, capture_output=True, text=True)


@pytest.fixture(scope="module")
def cluster(resources, tmp_path_factory):
    """The Deployment's process on a Redis, and the pods of the two jobs."""
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        redis = stack.enter_context(Redis(folder))
        secret = {"redis-url": redis.url, "api-keys": "publish\naudit\n", "read-keys": "read\n"}
        secret["audit-key"] = "audit\n"
        pods = {name: Pod(t, folder / name, secret) for name, t in templates(resources).items()}
        server = Service(folder)
        loopback = {"SPOTBAND_HOST": "127.0.0.1", "SPOTBAND_PORT": str(server.port)}
        server.command, server.env = pods["server"].command, pods["server"].env | loopback
        stack.enter_context(server).client.headers["Authorization"] = "Bearer publish"
        put_market(server.client, "cell", EXAMPLE)
        yield server, redis, pods


@pytest.mark.parametrize("version", ["1.31", "1.36"])
def test_every_resource_follows_the_schemas(resources, version):
    assert len(resources) == 7
    for resource in resources.values():
        kubernetes_validate.validate(resource, version, strict=True)


def test_the_resources_refer_to_each_other(resources):
    pods, service = templates(resources), resources["Service", "spotband"]["spec"]
    budget = resources["PodDisruptionBudget", "spotband"]["spec"]["selector"]["matchLabels"]
    for selector in (service["selector"], budget):
        chosen = [n for n, p in pods.items() if selector.items() <= p["metadata"]["labels"].items()]
        assert chosen == ["server"]
    (port,), (listening,) = service["ports"], pods["server"]["spec"]["containers"][0]["ports"]
    assert port["targetPort"] == listening["name"]
    assert f"SPOTBAND_PORT={listening['containerPort']} " in (ROOT / "Dockerfile").read_text()
    assert f"'http://spotband:{port['port']}'" in str(pods["audit"])
    for pod in pods.values():
        assert pod["spec"]["containers"][0]["securityContext"]["readOnlyRootFilesystem"]
        for claim in filter(None, (v.get("persistentVolumeClaim") for v in pod["spec"]["volumes"])):
            assert ("PersistentVolumeClaim", claim["claimName"]) in resources


def test_the_server_knows_its_variables_and_takes_its_keys_from_the_secret(cluster):
    server, _, _ = cluster
    assert "is not a setting" not in server.log.read_text()
    statuses = [
        server.client.get("/v1/markets", headers={"Authorization": f"Bearer {key}"}).status_code
        for key in ("read", "other")
    ]
    assert statuses == [200, 401]


def test_the_jobs_store_an_audit_and_a_backup_that_restores(cluster, resources, tmp_path):
    server, _, pods = cluster
    # For eight weeks, nobody accepts the price.
    hours = range(0, 56 * 24 * 3600, 900)
    rows = "".join(f"{1_780_000_000 + second},2.5,false,,,cell\n" for second in hours)
    export = gzip.compress(f"time,price,accepted,duration,evicted,cell\n{rows}".encode())
    (pods["audit"].mounts["/sales"] / "sales.csv.gz").write_bytes(export)
    pods["audit"].env["SPOTBAND_URL"] = server.url
    result = pods["audit"].run()
    assert "1 short" in result.stdout, result.stderr
    job = resources["CronJob", "spotband-audit"]["spec"]["jobTemplate"]["spec"]
    assert result.returncode in job["podFailurePolicy"]["rules"][0]["onExitCodes"]["values"]
    eventually(lambda: server.metric('spotband_markets{verdict="short"}') == 1)

    for _ in range(2):
        assert pods["backup"].run().returncode == 0
    (backup,) = pods["backup"].mounts["/backups"].iterdir()
    assert re.fullmatch(r"[A-Z][a-z]{2}\.backup", backup.name)
    assert "Restored 1 market" in spotband("restore", backup, data_dir=tmp_path).stdout


def test_the_rules_pass_their_own_tests():
    run("promtool", "check", "rules", "--lint-fatal", RULES)
    run("promtool", "test", "rules", RULES.with_suffix(".test.yaml"))


def test_every_series_that_a_rule_names_is_exported_and_every_alert_has_a_runbook(cluster):
    server, _, _ = cluster
    quote(server.client, "markets/cell").raise_for_status()
    rules = yaml.safe_load(RULES.read_text())["groups"][0]["rules"]
    named = re.findall(r"(?<!:)(spotband_\w+)(?:\{(\w+)=~?\"(.*?)\"\})?", str(rules))
    assert len({name for name, _, _ in named}) == 6

    def exported(name, label, pattern):
        families = text_string_to_metric_families(server.client.get("/metrics").text)
        labels = [s.labels for family in families for s in family.samples if s.name == name]
        return any(re.fullmatch(pattern, each.get(label, "")) for each in labels)

    for name, label, values in named:
        for value in values.split("|"):
            eventually(lambda series=(name, label, value): exported(*series))
    assert exported("spotband_http_request_duration_seconds_bucket", "le", "0.025")
    headings = re.findall(r"^## (\w+)$", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE)
    assert headings == [rule["alert"] for rule in rules if "alert" in rule]


def test_without_the_store_a_pod_stays_in_service_but_a_new_one_would_not_start(cluster):
    server, redis, pods = cluster
    container = pods["server"].container
    assert shutil.which(container["lifecycle"]["preStop"]["exec"]["command"][0])

    def passing():
        paths = {k: container[k]["httpGet"]["path"] for k in container if k.endswith("Probe")}
        no_key = {"Authorization": ""}
        return {
            k for k, path in paths.items() if server.client.get(path, headers=no_key).is_success
        }

    eventually(lambda: passing() == {"startupProbe", "readinessProbe", "livenessProbe"})
    redis.process.send_signal(signal.SIGSTOP)
    try:
        assert passing() == {"readinessProbe", "livenessProbe"}
        assert quote(server.client, "markets/cell").json()["price"] == 2.5
    finally:
        redis.process.send_signal(signal.SIGCONT)
    eventually(lambda: "startupProbe" in passing())
