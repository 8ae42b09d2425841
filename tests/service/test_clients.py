"""The generated clients."""

import gzip
import json
import pkgutil
import re
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from importlib import import_module
from io import BytesIO

import pytest

from tests.cases import price_error, solved_day
from tests.service.deployment import Deployment, wait_for
from tests.service.proxy import proxy
from tests.service.trading import MARKET_FIELDS
from tests.support import ROOT, require

DOCUMENT = json.loads((ROOT / "openapi/openapi.json").read_text())
SCHEMAS = DOCUMENT["components"]["schemas"]
OPERATIONS = {operation["operationId"] for path in DOCUMENT["paths"].values() for operation in path.values()}


def run(*command, **options):
    ended = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)
    assert ended.returncode == 0, ended.stdout[-5000:]
    return ended.stdout


def make(*arguments):
    """Runs a target with the packages of this Python. It must give no warning, other than npm's about itself."""
    output = run("make", "--silent", "--old-file=install-dev", f"VENV={sys.prefix}", *arguments, cwd=ROOT)
    assert not re.search("(?i)(?<!npm )warn|⚠", output), output


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    """The folder of the Python client, which is importable for as long as this lasts."""
    folder = tmp_path_factory.mktemp("generated")
    make("python-client", f"PYTHON_CLIENT={folder}")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield folder


@pytest.fixture(scope="module")
def routes(package):
    """Each route's module by its name."""
    names = (module.name for module in pkgutil.walk_packages([str(package / "dlmp_client/api")], "dlmp_client.api."))
    return {name.rpartition(".")[2]: import_module(name) for name in names if name.count(".") == 3}


@pytest.fixture(scope="module")
def models(package):
    return import_module("dlmp_client.models")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """What a reader of the pages has: `dlmp serve` on SQLite, with no market of another test, under a prefix."""
    with Deployment("embedded", tmp_path_factory.mktemp("clients")) as deployment:
        deployment.url = deployment.enter_context(proxy(deployment.start().url))
        yield deployment


@pytest.fixture
def caller(server, routes, models):
    """Makes a function that calls routes by name, with a key."""

    def connect(key):
        client = import_module("dlmp_client").AuthenticatedClient(
            server.url, key, raise_on_unexpected_status=True, httpx_args={"trust_env": False}
        )
        server.enter_context(client)

        def call(route, *path, refused=None, **arguments):
            answer = routes[route].sync(*path, client=client, **arguments)
            assert (answer.code if isinstance(answer, models.Problem) else None) == refused, answer
            return answer

        return call

    return connect


def holds(whole, part):
    """Whether a document holds all of another. It may have gained defaults, and have spelled out a `Z`."""
    if isinstance(part, dict):
        return all(name in whole and holds(whole[name], value) for name, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part or (isinstance(part, str) and whole == part.removesuffix("Z") + "+00:00")


def test_the_python_client_has_every_route_and_carries_every_example(routes, models):
    assert routes.keys() == OPERATIONS
    classes = {name.lower(): getattr(models, name) for name in models.__all__}
    carried = 0
    for name, schema in SCHEMAS.items():
        model, example = classes[name.lower()], schema["examples"][0]
        fields = schema.get("properties", {}).values()
        if fields and not any(field.get("format") == "binary" for field in fields):
            assert holds(model.from_dict(example).to_dict(), example), name
            carried += 1
    assert carried > 0.75 * len(SCHEMAS)


def test_the_python_client_trades_a_day(server, caller, models):
    case, expected = solved_day()
    dso = caller(server.key("utility", "operator"))
    network = dso("create_network", body=models.NewNetwork.from_dict(case["network"]))
    terms = {name: case[name] for name in MARKET_FIELDS if name in case}
    market = dso("create_market", body=models.NewMarket.from_dict({"network_id": network.id, **terms})).id
    accounts = [dso("create_account", body=models.NewAccount(name=name, role="aggregator")) for name in ("a", "b")]
    first, second = (caller(account.key) for account in accounts)

    for aggregator, bids in ((first, case["bids"][::2]), (second, case["bids"][1::2])):
        assert aggregator("submit_bids", market, body=models.BidBatch.from_dict({"bids": bids})).added == len(bids)
        assert holds([bid.to_dict() for bid in aggregator("list_bids", market).items], bids)
    table = import_module("dlmp_client.types").File(BytesIO(gzip.compress(b"id,type,bus,max_kvar\nx/y,capacitor,2,9")))
    assert first("submit_bids", market, body=table, content_encoding="gzip").added == 1
    first("withdraw_bid", market, "x/y")
    first("get_settlement", market, refused="not_published")

    dso("update_market", market, body=models.MarketChange(gate_closure=datetime.now(UTC) + timedelta(seconds=0.5)))
    wait_for(lambda: first("get_market", market).state == "published", what="the publication")
    first("submit_bids", market, body=models.BidBatch(bids=[]), refused="market_published")

    page = first("list_market_prices", market)
    prices = page.items + first("list_market_prices", market, cursor=page.next_).items
    assert price_error([price.to_dict() for price in prices], expected) < 1e-3
    assert len(second("list_schedules", market).items) == len(case["bids"][1::2])
    books, *own = (account("get_settlement", market) for account in (dso, first, second))
    income = sum(Decimal(settlement.total) for settlement in own) + Decimal(books.loads.total)
    assert income == Decimal(books.wholesale.total) + Decimal(books.surplus)

    [ended] = dso("list_market_runs", market).items
    assert len(dso("get_result", ended.id).bids) == len(dso("get_case", ended.id).bids) == len(case["bids"])
    grant = models.OpenAdrCredentials(grant_type="client_credentials", client_id="a", client_secret=accounts[0].key)
    controller = caller(first("create_token", body=grant).access_token)
    [event] = controller("list_events", program_id=network.id, targets=[prices[0].bus])
    assert event.intervals[0].payloads[0].values == [prices[0].price / 1000]


def test_the_python_client_uploads_a_feeder(server, caller, models):
    table = BytesIO(b"from_bus,to_bus,r_ohm,x_ohm\n1,2,0.5,0.4\n2,3,0.7,0.3\n")
    file = import_module("dlmp_client.types").File(table, "branches.csv")
    upload = models.FeederUpload(file=file, kv=12.47, substation="1")
    assert caller(server.key("utility", "operator"))("import_network", body=upload).bus_count == 3


def test_the_typescript_types_are_whole_and_the_example_compiles():
    require(shutil.which("npm"), "Node.js with npm")
    make("typescript-client")
    types = (ROOT / "clients/generated/dlmp.d.ts").read_text()
    assert set(re.findall(r"(?m)^ {4}(\w+): {", types)) >= OPERATIONS
    assert set(re.findall(r"(?m)^ {8}(\w+): ", types)) >= SCHEMAS.keys()
