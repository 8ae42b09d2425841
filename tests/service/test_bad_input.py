"""With the default limits, what is over them is refused by name, for little time and memory."""

import gzip
import re
import resource
import zipfile
from io import BytesIO
from pathlib import Path

import psutil
import pytest

from tests.service.deployment import Deployment
from tests.service.trading import PUMP, market_body, ok, open_market, refused, small_case
from tests.support import require

MEGABYTE = 2**20
MOST_MEGABYTES = 600
MOST_CPU_SECONDS = 10
GZIP = {"Content-Encoding": "gzip"}
CSV = {"Content-Type": "text/csv"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    require(hasattr(psutil.Process, "rlimit"), "Linux")
    with Deployment("production", tmp_path_factory.mktemp("bad-input"), max_import_megabytes=MOST_MEGABYTES) as site:
        site.api = site.serve()
        site.url = site.api.url
        psutil.Process(site.api.pid).rlimit(resource.RLIMIT_DATA, (4096 * MEGABYTE,) * 2)
        yield site


@pytest.fixture
def dso(site):
    """Counts processor time, its readers' too, since a busy machine stretches any other."""
    process, client = psutil.Process(site.api.pid), site.client("dso", "operator")
    before = sum(process.cpu_times()[:4])
    yield client
    assert sum(process.cpu_times()[:4]) - before < MOST_CPU_SECONDS
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{site.api.pid}/status").read_text())
    assert int(peak[1]) < MOST_MEGABYTES * 1024
    ok(client.get("/ready"))


def why(response, status=422):
    return refused(response, status)["detail"]


def lasting(periods):
    horizon = small_case()["horizon"] | {"periods": periods}
    return {"horizon": horizon, "profiles": {}, "wholesale": {"price": 1}, "loads": []}


def zipped(files):
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_a_body_is_bounded_with_a_length_without_one_and_as_a_gzip_bomb(dso):
    bids, spaces = f"{open_market(dso)}/bids", b" " * MEGABYTE
    for request in (
        {"content": spaces * 65},
        {"content": (spaces for _ in range(65))},
        {"content": gzip.compress(spaces) * 10_000, "headers": GZIP},
    ):
        assert "DLMP_MAX_REQUEST_BYTES" in why(dso.put(bids, **request), 413)


def test_too_many_buses_or_bids(dso):
    assert "DLMP_MAX_BUSES" in why(dso.post("/v1/networks", json={"buses": [{"id": "a", "kv": 1}] * 100_001}))
    body = b'{"bids":[' + b'{"id":"a"},' * 1_000_000 + b"{}]}"
    assert "DLMP_MAX_BIDS" in why(dso.put(f"{open_market(dso)}/bids", content=body))


def test_a_small_request_cannot_ask_for_a_huge_case(dso):
    for periods in (673, 10**9, 10**18):
        assert "DLMP_MAX_PERIODS" in why(dso.post("/v1/markets", json=market_body(dso, **lasting(periods))))
    star = {
        "substation": {"bus": 0},
        "buses": [{"id": bus, "kv": 11} for bus in range(15_000)],
        "branches": [{"id": bus, "from_bus": 0, "to_bus": bus, "r_ohm": 1, "x_ohm": 1} for bus in range(1, 15_000)],
    }
    wide = market_body(dso, small_case(network=star), **lasting(672))
    assert "DLMP_MAX_BUS_PERIODS" in why(dso.post("/v1/markets", json=wide))
    market, crowd = open_market(dso, **lasting(672)), [{}] * 45_000
    assert "DLMP_MAX_BID_PERIODS" in why(dso.put(f"{market}/bids", json={"bids": crowd}))
    assert "DLMP_MAX_BID_PERIODS" in why(dso.patch(market, json={"loads": crowd}))


@pytest.mark.parametrize("depth", [200, 900, 100_000])
def test_deep_nesting(dso, depth):
    market = open_market(dso)
    for nested in (b"[" * depth + b"]" * depth, b'{"a":' * depth + b"1" + b"}" * depth):
        why(dso.put(f"{market}/bids", content=b'{"bids":[{"type":%b},{"type":"pv","cost":%b}]}' % (nested, nested)))
        why(dso.post("/v1/markets", content=b'{"profiles":%b,"method":%b}' % (nested, nested)))
        why(dso.post(f"{market}/runs", content=b'{"method":%b}' % nested))


@pytest.mark.parametrize("field", ["profiles", "wholesale", "horizon", "penalty", "loads"])
def test_a_flood_of_faults_in_any_field(dso, field):
    unknown_keys, words = dict.fromkeys(map(str, range(300_000)), "x"), ["x"] * 1_000_000
    for flood in (unknown_keys, {"price": words}, [{"kw": words}]):
        why(dso.post("/v1/markets", json=market_body(dso) | {field: flood}))


def test_a_zip_bomb(dso):
    bomb = zipped({"bids.csv": b"id,bus\n" + bytes(260 * MEGABYTE)})
    assert "unpacks to more" in why(dso.post("/v1/networks/import", files={"file": ("feeder.zip", bomb)}))
    assert "unpacks to more" in why(dso.put(f"{open_market(dso)}/bids", content=bomb))


def test_a_packed_table_is_held_to_the_same_limits(dso):
    bids = f"{open_market(dso)}/bids"
    assert "DLMP_MAX_REQUEST_BYTES" in why(dso.put(bids, content=gzip.compress(b"a" * MEGABYTE) * 65, headers=CSV))
    assert "DLMP_MAX_BIDS" in why(dso.put(bids, content=gzip.compress(b"a\n" * MEGABYTE) * 30, headers=CSV))


def test_xml_entities(dso):
    entities = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
    book = zipped({"xl/workbook.xml": f'<!DOCTYPE w [<!ENTITY e0 "ha">{entities}]><workbook>&e9;</workbook>'})
    assert "XML entities" in why(dso.post("/v1/networks/import", files={"file": ("feeder.xlsx", book)}))
    assert "XML entities" in why(dso.put(f"{open_market(dso)}/bids", content=book))


@pytest.mark.parametrize("name", [b"a\\u0000b", b"a\\ud800b"])
def test_a_name_that_postgres_could_not_store(dso, name):
    def send(method, path, document):
        return dso.request(
            method, path, content=dso.build_request("PUT", "/", json=document).read().replace(b"?", name)
        )

    market = open_market(dso)
    for response in (
        send("POST", "/v1/networks", small_case()["network"] | {"name": "?"}),
        send("POST", "/v1/markets", market_body(dso, profiles={"?": [1] * 4})),
        send("POST", "/v1/markets", market_body(dso, network_id="?")),
        send("PUT", f"{market}/bids", {"bids": [PUMP | {"id": "?"}]}),
        send("POST", f"{market}/runs", {"warm_start": "?"}),
    ):
        assert "control character" in why(response)
    why(send("POST", "/v1/accounts", {"name": "?", "role": "aggregator"}))
    why(dso.put(f"{market}/bids", content=b"id,type,bus,max_kvar\na\0b,capacitor,b,1\n", headers=CSV))
