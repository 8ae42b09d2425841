"""No route parses more than a valid body of its kind could hold, and every valid body is still taken."""

import gzip
import json
import re
import tracemalloc
from functools import cache
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlmp.errors import InputError
from dlmp_app.api import routed_app
from dlmp_app.http import outline
from dlmp_app.http.bounds import Bound
from dlmp_app.http.outline import halves
from tests.service.deployment import Deployment
from tests.service.trading import PUMP, market_body, ok, open_market, refused, small_case

GZIP = {"Content-Encoding": "gzip"}
ZEROS = 3_000_000
DOCUMENT = routed_app().openapi()
CHANGES = [
    (method.upper(), path, operation)
    for path, operations in DOCUMENT["paths"].items()
    for method, operation in operations.items()
    if method != "get"
]


@pytest.fixture(scope="module")
def dso(tmp_path_factory):
    with Deployment("embedded", tmp_path_factory.mktemp("bounds")) as deployment:
        yield deployment.client("dso", "operator")


@cache
def zeros():
    return gzip.compress(b"0," * ZEROS)


def flood(before, after):
    """A gzip file may be several, end to end."""
    return gzip.compress(before.encode()) + zeros() + gzip.compress(f"0{after}".encode())


def long_fields(operation):
    schema = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")
    fields = DOCUMENT["components"]["schemas"][schema["$ref"].rpartition("/")[2]]["properties"] if schema else {}
    return [name for name, field in fields.items() if re.search(r"'(array|object|\$ref)'", str(field))]


@pytest.mark.parametrize(("method", "path", "operation"), CHANGES, ids=[change[2]["operationId"] for change in CHANGES])
def test_no_route_parses_a_flood_of_zeros(dso, method, path, operation):
    path = re.sub(r"{\w+}", "1", path.replace("/v1/markets/{market_id}", open_market(dso)))
    bodies = [flood("[", "]"), flood('{"unknown":[', "]}")]
    for name in long_fields(operation):
        bodies += [flood(f'{{"{name}":[', "]}"), flood(f'{{"{name}":{{"kw":[', "]}}")]
    for body in bodies:
        tracemalloc.start()
        response = dso.request(method, path, content=body, headers=GZIP)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert response.is_client_error
        assert peak < 8 * ZEROS  # What the parsed list alone would take.


def test_a_refusal_names_the_field_and_what_bounds_it(dso):
    market = open_market(dso)
    for method, path, field, cause in [
        ("POST", "/v1/networks", "buses", "over the limit of 100,000 (DLMP_MAX_BUSES)"),
        ("PATCH", market, "loads", "over the limit of 1,000,000 (DLMP_MAX_BIDS)"),
        ("PATCH", market, "load", 'Did you mean "loads"?'),
    ]:
        response = dso.request(method, path, content=flood(f'{{"{field}":[', "]}"), headers=GZIP)
        [fault] = refused(response, 422)["errors"]
        assert fault["pointer"] == f"/{field}"
        assert cause in fault["detail"]
    for path in (f"{market}/agent", f"{market}/rounds/1"):
        assert "3 (this market's buses)" in refused(dso.put(path, json={"buses": [0] * 20_000}), 422)["detail"]
        refused(dso.put(path, content=iter([b" " * 2**20] * 2)), 413, "too_large")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_no_text_hides_a_flood(dso, encoding):
    for name in ("∀", '"', "\\", "]}"):  # In UTF-16, the first has a quote's byte.
        body = json.dumps({"name": name, "buses": [0] * 20_000}, ensure_ascii=False).encode(encoding)
        assert "this market's buses" in refused(dso.put(f"{open_market(dso)}/agent", content=body), 422)["detail"]


def test_a_key_given_again_and_again_counts_as_one():
    with pytest.raises(InputError, match="far more"):
        outline.check_outline(b"{%b}" % b",".join([b'"a":[%b0]' % (b"0," * 5000)] * 9), {"a": Bound(5000, 0)})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_fullest_valid_bodies_are_taken_pretty_printed(dso, encoding):
    def send(method, path, document):
        return dso.request(method, path, content=json.dumps(document, indent=8).encode(encoding))

    buses, series = [f"{bus:02}" + '😀",[\\' * 59 for bus in range(12)], [1.2345678901234567e-100] * 672
    network = {
        "substation": {"bus": buses[0]},
        "buses": [{"id": bus, "kv": 11} for bus in buses],
        "branches": [{"id": bus, "from_bus": buses[0], "to_bus": bus, "r_ohm": 1, "x_ohm": 1} for bus in buses[1:]],
    }
    terms = {
        "network_id": ok(send("POST", "/v1/networks", network), 201)["id"],
        "horizon": small_case()["horizon"] | {"periods": 672},
        "profiles": dict.fromkeys(buses, series),
        "wholesale": {"price": series},
        "loads": [{"id": bus, "bus": bus, "kw": series, "kvar": series} for bus in buses],
    }
    market = send("POST", "/v1/markets", market_body(dso, **terms)).headers["Location"]
    ok(send("PATCH", market, {"loads": terms["loads"]}))
    ok(send("PUT", f"{market}/bids", {"bids": [PUMP | {"bus": buses[1], "value_at_max": series}]}))
    ok(send("PUT", f"{market}/agent", {"buses": [{"bus": bus, "min_kw": 0, "max_kw": 1} for bus in buses]}))
    curve = dict.fromkeys(("kw", "kvar", "kw_shift", "kvar_shift", "slope_pp", "slope_pq", "slope_qq"), series)
    answer = {"exchange": "none", "buses": [{"bus": bus} | curve for bus in buses]}
    refused(send("PUT", f"{market}/rounds/1", answer), 409, "stale_round")


_TEXT = st.text('a"\\,[]{}', max_size=5)
_JSON = st.recursive(
    st.integers() | _TEXT,
    lambda inner: st.lists(inner, min_size=1, max_size=3) | st.dictionaries(_TEXT, inner, min_size=1, max_size=3),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, database=None)
@given(st.dictionaries(_TEXT, _JSON, min_size=1, max_size=3))
def test_an_outline_has_the_depth_of_each_value_that_a_parser_finds(document):
    def depths(value, depth):
        for item in value.values() if type(value) is dict else value if type(value) is list else ():
            yield from (min(depth, 3), *depths(item, depth + 1))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outline, "_BYTES_AT_ONCE", 7)
        assert list(outline._outline(json.dumps(document).encode())[0]) == list(depths(document, 1))


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("order", [("bids",), ("bids", "sites"), ("sites", "bids")])
def test_halves_hold_each_bid_once_whatever_its_texts_hold(order, indent):
    bids = [{"id": f'{number}"],[\\', "kw": [[number], {"bids": [1, 2]}]} for number in range(7)]
    whole = {name: {"bids": bids, "sites": [{"id": "a]"}, {"id": "b"}]}[name] for name in order}
    first, second = map(json.loads, halves(json.dumps(whole, indent=indent).encode(), "bids"))
    assert (first, second) == (whole | {"bids": bids[:3]}, whole | {"bids": bids[3:]})


def test_a_broken_body_never_makes_two_sound_halves():
    body = json.dumps({"sites": [[1]], "bids": [{"a": [n, "],"]} for n in range(4)], "z": []}).encode()
    random, sound, slips = Random(0), 0, [b"", *(bytes([it]) for it in b'[]{},:"\\')]
    for _ in range(5000):
        at = random.randrange(len(body))
        broken = body[:at] + random.choice(slips) + body[at + random.randrange(3) :]
        try:
            first, second = map(json.loads, halves(broken, "bids") or (b"", b""))
        except json.JSONDecodeError:
            continue
        if first["bids"] and second["bids"]:
            assert json.loads(broken) == first | {"bids": first["bids"] + second["bids"]}
            sound += 1
    assert sound > 100
