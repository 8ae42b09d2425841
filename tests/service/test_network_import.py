"""Networks made from feeder files."""

import pytest

import dlmp
from tests.importers.feeders.support import MODELS, model, zipped
from tests.service.deployment import Deployment
from tests.service.trading import ok, pointers, refused

PATH = "/v1/networks/import"


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """The application in this process, for what does not depend on the database."""
    with Deployment("embedded", tmp_path_factory.mktemp("imports")) as deployment:
        yield deployment


def post(client, content, headers=None, **fields):
    return client.post(PATH, files={"file": ("hill.m", content)}, data=fields, headers=headers)


def test_only_an_operator_may_import(alone):
    refused(post(alone.client(), model("hill.m")), 401)
    refused(post(alone.client("acme"), model("hill.m")), 403)


def test_the_network_is_stored_once_and_its_loads_fit_a_market(deploy):
    operator = deploy().client("dso", "operator")
    case, warnings = dlmp.import_feeder(MODELS / "hill.m", v_min_pu=0.8)
    first, again = (post(operator, model("hill.m"), {"Idempotency-Key": "a"}, v_min_pu="0.8") for _ in range(2))
    answer = ok(first, 201)
    assert ok(again, 201) == answer
    assert len(ok(operator.get("/v1/networks"))["items"]) == 1
    assert (answer["name"], answer["warnings"]) == ("hill", warnings)

    stored = ok(operator.get(first.headers["Location"]))
    market = {"horizon": case.horizon.model_dump(mode="json"), "wholesale": {"price": 50}, "loads": answer["loads"]}
    network = {part: stored[part] for part in ("substation", "buses", "branches")}
    assert dlmp.parse_case({"name": "hill", "network": network, **market}).model_dump() == case.model_dump()
    ok(operator.post("/v1/markets", json={"network_id": answer["id"], **market}), 201)


def test_a_zip_is_read_with_choices_from_the_form_or_the_query(alone):
    files = {"file": ("study.zip", zipped({"lane.dss": model("lane.dss"), "hill.m": model("hill.m")}))}
    response = alone.client("dso", "operator").post(
        PATH, files=files, data={"entry": "lane.dss", "name": "Lane", "kv": ""}, params={"substation": "b"}
    )
    answer = ok(response, 201)
    assert (answer["name"], answer["bus_count"]) == ("Lane", 4)


def test_a_bad_request_names_its_place(alone):
    operator = alone.client("dso", "operator")
    assert pointers(post(operator, model("hill.m", ("20/2", "base()")))) == ["line 4"]
    assert pointers(post(operator, "", kv="high", colour="red")) == ["/kv", "/colour"]
    assert pointers(operator.post(PATH, files={"model": ("hill.m", "")})) == ["/file"]
    assert pointers(operator.post(PATH, files=[("file", ("a.csv", "a")), ("file", ("b.csv", "b"))])) == ["/file"]
    assert pointers(operator.post(PATH, json={})) == ["/header/Content-Type"]
    assert pointers(operator.post(PATH, content="x", headers={"Content-Type": "multipart/form-data"})) == [""]


def test_an_upload_cannot_read_the_servers_files(alone):
    response = post(alone.client("dso", "operator"), f"Redirect {MODELS / 'lane.dss'}")
    assert "outside the archive" in refused(response, 422)["detail"]


@pytest.mark.parametrize("setting", [{"max_import_seconds": 0.01}, {"max_import_megabytes": 1}, {"max_buses": 4}])
def test_a_limit_is_refused_by_name(setting, tmp_path):
    with Deployment("embedded", tmp_path, **setting) as deployment:
        operator = deployment.client("dso", "operator")
        assert f"DLMP_{next(iter(setting)).upper()}" in refused(post(operator, model("hill.m")), 422)["detail"]
        assert ok(operator.get("/v1/networks"))["items"] == []


def test_a_feeder_keeps_its_phases_and_takes_bids_on_them_from_a_table(alone):
    operator = alone.client("dso", "operator")
    case = dlmp.import_feeder(MODELS / "orchard.glm", taps=True).case
    answer = ok(post(operator, model("orchard.glm"), phases="true", taps="true"), 201)
    stored = ok(operator.get(f"/v1/networks/{answer['id']}"))
    assert case.network.has_phases and any(branch.ratio_step for branch in case.network.branches)
    assert case.network == type(case.network)(**{part: stored[part] for part in type(case.network).model_fields})

    market = {"horizon": case.horizon.model_dump(mode="json"), "wholesale": {"price": 50}, "loads": answer["loads"]}
    path = (
        f"/v1/markets/{ok(operator.post('/v1/markets', json={'network_id': answer['id'], **market}), 201)['id']}/bids"
    )
    table = "id,type,bus,phases,available_kw,kva\nbarn,pv,b,L2,5,5\nroof,pv,home,L2,5,5\n"
    acme = alone.client("acme")
    ok(acme.put(path, content=table, headers={"Content-Type": "text/csv"}))
    assert {bid["id"]: bid["phases"] for bid in ok(acme.get(path))["items"]} == {"barn": "b", "roof": "2"}
