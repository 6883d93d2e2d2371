"""Build the Dockerfile on a bootstrapped Debian and run it, with no engine and no registry."""

import json
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.support.calls import post_policy, price, slow_problem
from tests.support.cases import EXAMPLE, ROOT
from tests.support.commands import run
from tests.support.servers import Service
from tests.support.traffic import assert_a_log_becomes_a_quoted_market


def debian_mirror():
    """The one that apt uses here."""
    targets = run("apt-get", "indextargets", "--format", "$(RELEASE) $(REPO_URI)").splitlines()
    return next(line.split()[1] for line in targets if re.match(r"[a-z]+ ", line))


@pytest.fixture(scope="module")
def buildah(tmp_path_factory):
    """The command, with storage that holds the built image as `spotband`."""
    folder = tmp_path_factory.mktemp("image")
    buildah = (
        "buildah",
        "--storage-driver",
        "vfs",
        "--root",
        folder / "a",
        "--runroot",
        folder / "b",
    )
    system, wheels = folder / "debian", folder / "wheels"
    packages = "--include=python3,python3-venv"
    run("debootstrap", "--variant=minbase", packages, "bookworm", system, debian_mirror())
    run(*buildah, "from", "--name", "base", "scratch")
    run(*buildah, "add", "base", system, "/")
    run(*buildah, "commit", "--rm", "base", "localhost/base")

    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())
    download = "download", "--only-binary=:all:", "--python-version=3.11", "--dest", wheels
    requirements = *needs["project"]["dependencies"], *needs["build-system"]["requires"]
    requirements += ("async-timeout",)  # redis needs it on this Debian's Python 3.11.2
    run(sys.executable, "-m", "pip", *download, "-c", ROOT / "constraints.txt", *requirements)
    (folder / "pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
    run(
        *(*buildah, "bud", "--isolation", "chroot", "--format", "docker", "--pull-never"),
        *("--volume", f"{wheels}:/wheels:ro", "--volume", f"{folder}/pip.conf:/etc/pip.conf:ro"),
        *("--build-arg", "BASE_IMAGE=localhost/base", "--tag", "spotband", ROOT),
    )
    run(*buildah, "from", "--pull-never", "--name", "running", "localhost/spotband")
    yield buildah
    shutil.rmtree(folder)


def test_the_image_serves_as_a_plain_user_and_passes_its_health_check(buildah, running, tmp_path):
    config = json.loads(run(*buildah, "inspect", "--type", "image", "spotband"))["Docker"]["config"]
    service = Service(tmp_path)
    inside = [*buildah, "run", "--isolation", "chroot", "--env", f"SPOTBAND_PORT={service.port}"]
    start = [*config["Entrypoint"], *config["Cmd"]]
    health_check = [*inside, "running", *config["Healthcheck"]["Test"][1:]]

    assert run(*inside, "running", "id", "-u").strip() == "10001"
    assert subprocess.run(health_check, capture_output=True).returncode == 1
    unguarded = subprocess.run([*inside, "running", *start], capture_output=True, timeout=60)
    assert (unguarded.returncode, b"SPOTBAND_API_KEYS" in unguarded.stderr) == (2, True)

    service.command = [*inside, "--env", "SPOTBAND_HOST=127.0.0.1", "running", *start]
    api = running(service).client
    run(*health_check)
    assert price(api, f"policies/{post_policy(api, EXAMPLE)}") == 2.5
    post_policy(api, slow_problem(1))  # in a solver process
    assert api.get("/readyz").is_success


# As compose runs it: nothing is writable but /tmp and the data.
READ_ONLY = """
mount --bind "$0" "$0" && mount -o remount,bind,ro "$0"
mount --rbind /dev "$0/dev" && mount --rbind /proc "$0/proc"
mount -t tmpfs tmp "$0/tmp" && mount -t tmpfs data "$0/data"
if touch "$0/written"; then exit 1; fi
exec chroot --userspec 10001:10001 "$0" env -i "$@"
"""


def test_with_a_read_only_root_a_log_becomes_a_quoted_market(buildah, running, tmp_path):
    config = json.loads(run(*buildah, "inspect", "--type", "image", "spotband"))["Docker"]["config"]
    root, service = run(*buildah, "mount", "running").strip(), Service(tmp_path)
    settings = *config["Env"], "SPOTBAND_HOST=127.0.0.1", f"SPOTBAND_PORT={service.port}"
    service.command = ["unshare", "--mount", "sh", "-ec", READ_ONLY, root, *settings]
    service.command += [*config["Entrypoint"], *config["Cmd"]]
    assert_a_log_becomes_a_quoted_market(running(service).client)
