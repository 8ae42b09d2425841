"""What ships: the wheel, and the container files as far as they can be tried with no Docker engine."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import uv
import yaml

import dlmp
from tests.service.deployment import Process, clean_environment, own_servers, wait_for
from tests.service.trading import ok, open_market, publish
from tests.support import ROOT

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text().splitlines()


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path):

    subprocess.run([uv.find_uv_bin(), "build", "--quiet", "--wheel", "--out-dir", tmp_path, ROOT], check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name.partition("/")[0] for name in wheel.namelist()} == {
            *("dlmp", "dlmp_app", "dlmp_worker"),
            f"dlmp-{dlmp.__version__}.dist-info",
        }
        page = [ROOT / "app/dlmp_app/web/report.html", *(ROOT / "app/dlmp_app/web/static").iterdir()]
        assert {path.relative_to(ROOT / "app").as_posix() for path in page} <= set(wheel.namelist())
        wheel.extractall(tmp_path / "site", [name for name in wheel.namelist() if not name.startswith("dlmp/")])

    # The library stays the checkout's, whose kernels are compiled already. The demo must ignore the database here.
    (tmp_path / "dlmp_worker.py").write_text("raise SystemExit('a module of the user')")
    environment = clean_environment() | {"PYTHONPATH": str(tmp_path / "site"), "DLMP_DATABASE_URL": "nonsense"}
    code = "import dlmp_app.cli as cli; assert 'site' in cli.__file__; cli.main()"
    command = [sys.executable, "-P", "-c", code, "demo", "--once", "--port", "0"]
    demo = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert demo.returncode == 0, demo.stderr
    assert "23:00" in demo.stdout
    assert "Dashboard       http://127.0.0.1:" in demo.stdout


def test_the_image_runs_as_a_user_with_its_kernels_compiled():
    [user] = [index for index, line in enumerate(DOCKERFILE) if line.startswith("USER")]
    assert DOCKERFILE[user] == "USER 10001"
    [compiling] = [line for line in DOCKERFILE[user:] if line.startswith("RUN python -c")]
    assert "compile_all()" in compiling
    exec(shlex.split(compiling)[-1], {})
    assert json.loads(DOCKERFILE[-1].removeprefix("CMD")) == SERVICES["api"]["command"]
    copied = [line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")]
    assert all((ROOT / path).exists() for path in copied)


def test_compose_publishes_only_the_api_and_has_no_default_password():
    assert set(SERVICES) == {"api", "worker", "migrate", "postgres", "redis"}
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert [name for name, service in SERVICES.items() if "healthcheck" not in service] == ["migrate"]
    assert SERVICES["postgres"]["volumes"]
    for service in SERVICES.values():
        for name, value in service.get("environment", {}).items():
            assert "PASSWORD" not in name or value.startswith("${POSTGRES_PASSWORD:?")


def compose():
    for command in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(command[0]):
            asked = subprocess.run([*command, "version", "--short"], capture_output=True, text=True)
            version = [int(number) for number in re.findall(r"\d+", asked.stdout)]
            if asked.returncode == 0 and (not version or version >= [2, 24]):  # conda-forge's build has no number.
                return command
    return pytest.skip("Docker Compose 2.24 or later is not available")


@pytest.mark.parametrize(
    "given",
    [
        {},
        {
            "DLMP_DATABASE_URL": "postgresql://me@a:5432,b:5432/market?sslmode=require",
            "DLMP_BROKER_URL": "rediss://queue:6380/2?ssl_cert_reqs=required&socket_timeout=5",
            "DLMP_QUEUE": "north",
        },
    ],
)
def test_compose_takes_settings_from_its_env_file(tmp_path, given):
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    (tmp_path / ".env").write_text("POSTGRES_PASSWORD=hunter2\n" + "".join(f"{k}={v}\n" for k, v in given.items()))
    config = subprocess.check_output([*compose(), "config"], cwd=tmp_path, env=clean_environment())
    bundled = {"DLMP_DATABASE_URL": "postgresql://dlmp@postgres:5432/dlmp", "DLMP_BROKER_URL": "redis://redis:6379/0"}
    expected = {"PGPASSWORD": "hunter2"} | bundled | given
    for name in ("api", "worker", "migrate"):
        assert expected.items() <= yaml.safe_load(config)["services"][name]["environment"].items()


def test_the_image_has_every_dependency_and_the_importers():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    [lock] = [line.split()[-1] for line in DOCKERFILE if "--require-hashes" in line]
    locked = set(re.findall(r"^([\w-]+)==", (ROOT / lock).read_text(), re.MULTILINE))
    for needs in (project["dependencies"], project["optional-dependencies"]["importers"]):
        assert {re.match(r"[\w.-]+", need)[0].replace(".", "-") for need in needs} <= locked


def test_the_probe_of_the_first_compose_file_works_in_the_image(deploy, tmp_path):
    """The Dockerfile's own step, on an environment that borrows the packages of this one."""
    image = tmp_path / "image"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", image], check=True)
    [packages] = image.glob("lib/*/site-packages")
    borrowed = [sysconfig.get_path("purelib"), ROOT / "app"]
    (packages / "borrowed.pth").write_text("".join(f"{path}\n" for path in borrowed))
    (packages / "dlmp").symlink_to(ROOT / "dlmp")
    [step] = [line.removeprefix("RUN ") for line in DOCKERFILE if line.startswith("RUN") and "worker/health" in line]
    subprocess.run(step.replace("/opt/dlmp", str(image)), shell=True, cwd=ROOT, check=True)

    site = deploy()
    probe = [image / "bin/python", "-m", "worker.health"]
    for change, status in (({}, 0), ({"DLMP_DATABASE_URL": "nonsense"}, 1)):
        ended = subprocess.run(probe, env=site.environment | change, cwd=tmp_path, capture_output=True, text=True)
        assert (ended.returncode, ended.stderr.startswith("DLMP_DATABASE_URL")) == (status, bool(status)), ended.stderr


def test_the_commands_and_health_checks_of_compose_work(tmp_path):
    """Only the addresses differ from the file's."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])

    def here(command):
        return [word.replace("8000", port).replace("0.0.0.0", "127.0.0.1") for word in command]

    with own_servers("production", tmp_path) as servers, ExitStack() as stack:
        addresses = {f"DLMP_{name.upper()}": value for name, value in servers.items()}
        assert SERVICES["api"]["environment"].keys() - addresses.keys() == {"PGPASSWORD"}
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        place = {"env": clean_environment() | addresses | {"PATH": path}, "cwd": tmp_path, "capture_output": True}

        subprocess.run(SERVICES["migrate"]["command"], check=True, **place)
        for name in ("api", "worker"):
            process = Process(here(SERVICES[name]["command"])[1:], place["env"], tmp_path)
            stack.callback(process.wait)
            stack.callback(process.signal_all, 9)
        key = subprocess.run(["dlmp", "keys", "create", "dso", "--role", "operator"], check=True, text=True, **place)
        for name in ("worker", "api"):
            check = here(SERVICES[name]["healthcheck"]["test"][1:])
            wait_for(lambda check=check: subprocess.run(check, **place).returncode == 0, what=f"a healthy {name}")

        headers = {"Authorization": f"Bearer {key.stdout.strip()}"}
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=60) as operator:
            market = open_market(operator)
            publish(operator, market)
            assert len(ok(operator.get(f"{market}/prices"))["items"]) == 12
