"""The broker's URL means the same to each of its clients: the API's, Celery's and a shard's."""

import shutil
import subprocess
from contextlib import closing

import pytest

from dlmp import InputError
from dlmp_app.broker import BROKER_OUTAGES, Broker, celery_app
from dlmp_app.settings import Settings
from dlmp_worker import shard_channel
from tests.service.deployment import Deployment
from tests.service.servers import Redis, closed_port
from tests.service.trading import PUMP, ROOF, finished, ok, open_market, start_run, submit
from tests.support import require


def api(settings):
    with closing(Broker(settings)) as broker:
        broker.ping()


def publisher(settings):
    with closing(Broker(settings)) as broker:
        broker.offer_shard("withdrawn")


def consumer(settings):
    with celery_app(settings).connection_for_read() as connection:
        connection.ensure_connection(max_retries=0)


def shard(settings):
    with shard_channel.connect(settings) as server:
        assert server.blpop(["nothing"], 0.6) is None


CLIENTS = (api, publisher, consumer, shard)


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """An authority of our own, and what it has signed for 127.0.0.1."""
    require(shutil.which("openssl"), "openssl")
    folder = tmp_path_factory.mktemp("certificates")

    def make(name, options):
        key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
        command = f"openssl req -x509 {key} -subj /CN={name} -keyout {name}.key -out {name}.pem {options}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)

    make("ca", "-addext keyUsage=keyCertSign")
    make("leaf", "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE")
    return folder


def serve_tls(certificates, port, *options):
    files = {"cert-file": "leaf.pem", "key-file": "leaf.key", "ca-cert-file": "ca.pem"}
    paths = [word for option, name in files.items() for word in (f"--tls-{option}", certificates / name)]
    return Redis("--tls-port", str(port), *paths, *options)


@pytest.fixture(scope="module")
def tls_port(certificates):
    with closed_port() as port, serve_tls(certificates, port, "--tls-auth-clients", "no"):
        yield port


@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize(
    ("host", "query", "is_trusted"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "ssl_cert_reqs=CERT_REQUIRED", False),
        ("127.0.0.1", "ssl_ca_certs={ca}", True),
        ("127.0.0.1", "ssl_ca_certs={ca}&ssl_cert_reqs=CERT_REQUIRED", True),
        ("127.0.0.1", "ssl_ca_certs={ca}&ssl_cert_reqs=required", True),
        ("127.0.0.1", "ssl_cert_reqs=none", True),
        ("127.0.0.1", "ssl_cert_reqs=CERT_NONE", True),
        ("localhost", "ssl_ca_certs={ca}", False),
        ("localhost", "ssl_ca_certs={ca}&ssl_check_hostname=false", True),
    ],
)
def test_a_certificate_is_checked_unless_the_url_says_not_to(certificates, tls_port, client, host, query, is_trusted):
    settings = Settings(broker_url=f"rediss://{host}:{tls_port}/0?{query.format(ca=certificates / 'ca.pem')}")
    if is_trusted:
        client(settings)
    else:
        with pytest.raises(BROKER_OUTAGES, match="CERTIFICATE_VERIFY_FAILED"):
            client(settings)


def test_options_reach_every_client():
    with Redis("--requirepass", "a;b/c") as server:
        options = "password=a%3Bb/c&db=3&socket_timeout=0.4&socket_keepalive=true&health_check_interval=9&client_name=x"
        settings = Settings(broker_url=f"{server.url}?{options}")
        for client in CLIENTS:
            client(settings)
        with shard_channel.connect(settings) as own, celery_app(settings).connection_for_read() as connection:
            assert own.info("keyspace").keys() == {"db3"}
            assert own.llen(settings.queue) == 1
            celerys = connection.default_channel.client
            assert own.client_getname() == celerys.client_getname() == "x"
            assert celerys.connection_pool.connection_kwargs["socket_timeout"] == 0.4


@pytest.mark.parametrize(
    ("scheme", "rest", "named"),
    [
        ("redis", "/0?socket_timeout=soon", "socket_timeout"),
        ("redis", "/0?socket_timeout=-1", "socket_timeout"),
        ("redis", "/0?sockettimeout=1", "sockettimeout"),
        ("redis", "/0?ssl_cert_reqs=required", "rediss://"),
        ("redis", "/queue", "number"),
        ("redis", "x/0", "port"),
        ("rediss", "/0?ssl_cert_reqs=maybe", "ssl_cert_reqs"),
        ("rediss", "/0?ssl_ca_certs=/no/such.pem", "/no/such.pem"),
    ],
)
def test_a_bad_url_is_named_without_its_password(scheme, rest, named):
    with closed_port() as port, pytest.raises(InputError, match="DLMP_BROKER_URL") as error:
        Broker(Settings(broker_url=f"{scheme}://:hunter2@127.0.0.1:{port}{rest}"))
    assert named in str(error.value)
    assert "hunter2" not in str(error.value)


def test_a_run_in_shards_clears_over_tls_whatever_another_celery_left_in_the_environment(certificates, tmp_path):
    files = (
        f"ssl_ca_certs={certificates}/ca.pem&ssl_certfile={certificates}/leaf.pem&ssl_keyfile={certificates}/leaf.key"
    )
    with closed_port() as port, closed_port() as other, serve_tls(certificates, port):
        url = f"rediss://127.0.0.1:{port}/0?{files}&ssl_cert_reqs=CERT_REQUIRED&socket_timeout=5"
        with Deployment("embedded", tmp_path, shard_wait_seconds=180) as site:
            for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
                site.environment[f"CELERY_{name}"] = f"redis://127.0.0.1:{other}/0"
            for name in ("CELERY_CONFIG_MODULE", "CELERY_LOADER", "DJANGO_SETTINGS_MODULE"):
                site.environment[name] = "theirs.settings"
            site.environment["DLMP_BROKER_URL"] = url
            worker = site.spawn("worker", "--concurrency", "2")
            site.url = site.serve().url
            dso = site.client("dso", "operator")
            ok(dso.get("/ready"))
            market = open_market(dso)
            submit(dso, market, PUMP, ROOF)
            assert finished(dso, start_run(dso, market, shards=2))["status"] == "cleared"
            worker.wait_for_log(lambda line: line["message"] == "Took a shard.")
            assert "Django" not in worker.log_file.read_text()
