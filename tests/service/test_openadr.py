"""OpenADR 3.1: each reply against the standard's own definition, and the prices through an outside client."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache
from urllib.parse import quote_plus

import openadr3
import pytest
import yaml
from openadr3.entities.raw import RawEvent, RawProgram
from openapi_schema_validator import OAS30Validator, oas30_format_checker
from sqlalchemy import func, select, update

from dlmp_app.store.tables import TokenRow
from tests.service.deployment import Deployment
from tests.service.trading import PUMP, clear, every_item, ok, open_market, publish, refused, small_case, submit
from tests.support import SHARED, shared

LONG = "x" * 200
BUSES = ["a", "b", "c", "ж,&= 1", f"{LONG}1", f"{LONG}2", *map(str, range(58))]
GRANT = {"grant_type": "client_credentials"}


@cache
def standard(file="openadr3.yaml"):
    """Without the discriminator of a program's descriptors, which lacks its mapping. Their `anyOf` still holds."""
    document = yaml.safe_load(shared(f"data/openadr3/{file}").read_text())
    if schemas := document.get("components", {}).get("schemas"):
        del schemas["programRequest"]["properties"]["payloadDescriptors"]["items"]["discriminator"]
    return document


def check(instance, schema):
    schema = {**schema, "components": standard()["components"]}
    OAS30Validator(schema, format_checker=oas30_format_checker).validate(instance)


def conforming(response, status=200):
    """The body of a reply that fits an outside client's models, and the standard too if the reference data is here."""
    assert response.status_code == status, response.text[:2000]
    body, path = response.json(), response.request.url.path.removeprefix("/openadr3")
    if status >= 400:
        assert body["status"] == status
    elif model := {"programs": RawProgram, "events": RawEvent}.get(path.split("/")[1]):
        for item in body if isinstance(body, list) else [body]:
            assert model.model_validate(item).model_dump(by_alias=True, exclude_unset=True) == item
    if SHARED.is_dir():
        check(body, schema_of(response, path))
    return body


def schema_of(response, path):
    (route,) = (
        ways for name, ways in standard()["paths"].items() if re.fullmatch(re.sub("{.*?}", "[^/]+", name), path)
    )
    reply = route[response.request.method.lower()]["responses"][str(response.status_code)]
    if "$ref" in reply:
        reply = standard()["components"]["responses"][reply["$ref"].rpartition("/")[2]]
    return reply["content"][response.headers["content-type"]]["schema"]


def feeder(start, minutes, periods):
    horizon = {"start": start.isoformat(), "period_minutes": minutes, "periods": periods, "time_zone": "Europe/Berlin"}
    wholesale = {"price": [30, 45, -5, 80][:periods], "reactive_price": 2}
    case = small_case(horizon=horizon, wholesale=wholesale, profiles={}, currency="EUR")
    for bus in BUSES[3:]:
        case["network"]["buses"].append({"id": bus, "kv": 12.47})
        case["network"]["branches"].append({"id": bus, "from_bus": "b", "to_bus": bus, "r_ohm": 1, "x_ohm": 1})
    return case


@pytest.fixture(scope="module")
def markets(operator, acme):
    """Markets on one network, the latest first. All are published but `future`."""
    now = datetime.now(UTC).replace(microsecond=0)
    horizons = {
        "future": (now + timedelta(days=1), 60, 1),
        "just_ended": (now - timedelta(minutes=16), 15, 1),
        "running": (now - timedelta(hours=2), 60, 4),
        "clock_change": (datetime.fromisoformat("2025-10-26T01:00:00+02:00"), 90, 4),
    }
    found, network = {}, {}
    for name, horizon in horizons.items():
        path = open_market(operator, feeder(*horizon), **network)
        submit(acme, path, PUMP)
        (clear if name == "future" else publish)(operator, path)
        found[name] = ok(operator.get(path))
        network = {"network_id": found[name]["network_id"]}
    return found


@pytest.fixture(scope="module")
def program(markets):
    return markets["running"]["network_id"]


def ask_for_token(service, auth=None, **form):
    return service.client().post("/openadr3/auth/token", data=form, auth=auth)


def holder(service, name, key):
    client = service.client()
    token = ok(ask_for_token(service, **GRANT, client_id=name, client_secret=key))["access_token"]
    client.headers["Authorization"] = f"Bearer {token}"
    return client


@pytest.fixture(scope="module")
def ven(service):
    return holder(service, "acme", service.key("acme"))


def event_ids(ven, **filters):
    return [event["id"] for event in ok(ven.get("/openadr3/events", params=filters))]


def test_an_outside_client_reads_the_published_prices(service, acme, markets, program, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    base = f"{service.url}/openadr3"
    token = openadr3.fetch_token(base, "acme", service.key("acme"), sorted(openadr3.VEN_SCOPES))
    with openadr3.create_ven_client(base, token) as client:
        assert [found.id for found in client.programs(targets=[BUSES[3]])] == [program]
        events = client.events(programID=program, targets=["c"])
        assert client.event(events[0].id) == events[0]
    assert events[0].priority > events[1].priority > events[2].priority >= 0  # They were published in this order.
    for event, name in zip(events, ("just_ended", "running", "clock_change"), strict=True):
        assert event.targets == ["c"]
        units = {kind.payload_type: (kind.currency, kind.units) for kind in event.payload_descriptors}
        assert units == {"PRICE": ("EUR", "KWH"), "PRICE_ALTERNATE": ("EUR", "KVARH")}
        rows = every_item(acme, f"/v1/markets/{markets[name]['id']}/prices", bus="c")
        for interval, row in zip(event.resolved_intervals(), rows, strict=True):
            assert interval.interval_period.period == tuple(datetime.fromisoformat(row[at]) for at in ("start", "end"))
            per_mwh = {payload.type: 1000 * float(*payload.values) for payload in interval.payloads}
            assert per_mwh == pytest.approx({"PRICE": row["price"], "PRICE_ALTERNATE": row["reactive_price"]}, 1e-12)


def test_replies_conform(service, ven, program):
    conforming(service.client().get("/openadr3/auth/server"))
    assert conforming(ven.get("/openadr3/notifiers")) == {"WEBHOOK": False}
    assert conforming(ven.get("/openadr3/programs"))
    assert conforming(ven.get(f"/openadr3/programs/{program}"))["id"] == program
    events = conforming(ven.get("/openadr3/events", params={"programID": program, "skip": 60, "limit": 10}))
    assert conforming(ven.get(f"/openadr3/events/{events[-1]['id']}")) == events[-1]


def test_payloads_and_units_are_among_the_standards(ven, program):
    (event,) = ok(ven.get("/openadr3/events", params={"programID": program, "skip": 69, "limit": 1}))
    kinds = standard("enumerations/event-interval-payloads.schema.yaml")["definitions"]
    for payload in event["intervals"][0]["payloads"]:
        check(payload["values"], {name: rule for name, rule in kinds[payload["type"]].items() if name != "$id"})
    units = {descriptor["units"] for descriptor in event["payloadDescriptors"]}
    assert units < set(standard("enumerations/units.schema.yaml")["enum"])


@pytest.mark.parametrize("limit", [50, 32])
def test_pages_hold_each_published_market_and_bus_once(ven, markets, program, limit):
    published = [markets[name]["id"] for name in ("just_ended", "running", "clock_change")]
    pages = [event_ids(ven, programID=program, skip=skip, limit=limit) for skip in range(0, 250, limit)]
    assert [id for page in pages for id in page] == [f"{id}-{bus}" for id in published for bus in range(len(BUSES))]
    assert event_ids(ven, programID=program) == event_ids(ven, programID=program, limit=50)
    assert event_ids(ven, limit=0) == event_ids(ven, skip=2**31 - 1) == []


def test_programs_come_in_pages(ven, operator, program):
    ok(operator.post("/v1/networks", json=small_case()["network"]), 201)
    networks = [network["id"] for network in every_item(operator, "/v1/networks")]
    page = ok(ven.get("/openadr3/programs", params={"skip": networks.index(program), "limit": 2}))
    assert [found["id"] for found in page] == networks[networks.index(program) :][:2]
    assert len({found["programName"] for found in page}) == 2


def test_filters_combine(ven, markets, program):
    running, old = markets["running"]["id"], markets["clock_change"]["id"]
    some = {"programID": program, "targets": ["c", "nowhere", "a", "c"]}
    assert event_ids(ven, **some, active=True) == [f"{running}-0", f"{running}-2"]
    assert event_ids(ven, **some, skip=3, limit=2) == [f"{running}-2", f"{old}-0"]
    assert event_ids(ven, targets=BUSES[3], active=True) == [f"{running}-3"]
    assert event_ids(ven, targets="nowhere") == event_ids(ven, programID="net_unknown") == []
    assert conforming(ven.get("/openadr3/programs", params={"targets": "nowhere"})) == []


def test_a_program_shows_only_the_targets_that_were_named(ven, program):
    def shown(**filters):
        programs = conforming(ven.get("/openadr3/programs", params=filters))
        return [found.get("targets") for found in programs if found["id"] == program]

    assert shown(targets=[BUSES[3], "nowhere"]) == [[BUSES[3]]]
    assert "targets" not in conforming(ven.get(f"/openadr3/programs/{program}"))


def test_events_can_be_kept_from_a_controller_that_names_no_target(service, ven, program, tmp_path):
    shared_database = {"database_url": service.settings.database_url, "openadr_needs_targets": True}
    with Deployment(service.mode, tmp_path, **shared_database) as strict:
        controller, dso = (holder(strict, name, service.key(name)) for name in ("acme", "dso"))
        assert event_ids(controller, programID=program) == []
        assert event_ids(dso, programID=program) == event_ids(ven, programID=program) != []
        wanted = event_ids(ven, programID=program, targets="c")
        assert event_ids(controller, programID=program, targets="c") == wanted != []
        assert conforming(controller.get("/openadr3/programs")) == ok(ven.get("/openadr3/programs"))
        grant = ask_for_token(strict, **GRANT, client_id="acme", client_secret=service.key("acme"))
        assert conforming(grant)["scope"] == "read_targets read_ven_objects"


def test_a_bus_too_long_for_a_target_still_has_its_own(ven, markets):
    for id in (f"{markets['running']['id']}-{position}" for position in (4, 5)):
        targets = conforming(ven.get(f"/openadr3/events/{id}"))["targets"]
        assert event_ids(ven, targets=targets, active=True) == [id]


def test_errors_conform(service, ven, markets, program):
    for query in ("limit=51", "limit=x", "skip=-1", f"skip={2**31}", "active=soon", "programID=a.b", "targets=%00"):
        assert conforming(ven.get(f"/openadr3/events?{query}"), 400)["detail"].startswith("/query")
    running = markets["running"]["id"]
    for id in (f"{markets['future']['id']}-0", running, f"{running}-64", f"{running}-01", f"{running}-{'9' * 30}"):
        conforming(ven.get(f"/openadr3/events/{id}"), 404)
    conforming(ven.get("/openadr3/programs/unknown"), 404)
    nobody = service.client().get("/openadr3/events")
    conforming(nobody, 401)
    assert nobody.headers["WWW-Authenticate"] == "Bearer"


def test_nothing_can_be_changed(service, ven, program):
    for kind in ("programs", "events", "reports", "subscriptions", "vens", "resources"):
        conforming(ven.post(f"/openadr3/{kind}", json={}), 403)
        conforming(ven.delete(f"/openadr3/{kind}/{program}"), 403)
    conforming(service.client().post("/openadr3/programs", json={}), 401)
    assert conforming(ven.get("/openadr3/subscriptions")) == []
    conforming(ven.get("/openadr3/vens/1"), 404)


def test_credentials_come_in_the_form_or_by_http_basic(service):
    name = "Söhne + Co"
    key = service.key(name)
    response = ask_for_token(service, **GRANT, client_id=name, client_secret=key, scope="write_vens read_all")
    assert conforming(response)["scope"] == "read_all"
    assert response.headers["Cache-Control"] == "no-store"
    for written in (name, quote_plus(name)):
        conforming(ask_for_token(service, (written, key), **GRANT))


def test_a_refused_grant_is_an_oauth_error_too(service):
    good = GRANT | {"client_id": "acme", "client_secret": service.key("acme")}
    for change, status, error in [
        ({"client_secret": service.key("zenith")}, 401, "invalid_client"),
        ({"client_secret": "wrong"}, 401, "invalid_client"),
        ({"client_secret": ""}, 400, "invalid_request"),
        ({"client_id": ["acme", "zenith"]}, 400, "invalid_request"),
        ({"grant_type": ""}, 400, "invalid_request"),
        ({"grant_type": "password"}, 400, "unsupported_grant_type"),
        ({"scope": "write_events"}, 400, "invalid_scope"),
    ]:
        body = conforming(ask_for_token(service, **good | change), status)
        if SHARED.is_dir():
            check(body, {"$ref": "#/components/schemas/authError"})
        assert body["error"] == error
    assert ask_for_token(service, **good, scope="x" * 20_000).status_code == 413


def test_a_token_reads_prices_only_and_is_kept_nowhere(service, ven):
    token = ven.headers["Authorization"].removeprefix("Bearer ")
    refused(ven.get("/v1/me"), 401)
    assert ask_for_token(service, **GRANT, client_id="acme", client_secret=token).status_code == 401
    with service.database.read() as session:
        assert token not in str(session.connection().exec_driver_sql("SELECT * FROM tokens").all())
    assert token not in service.api.log_file.read_text()


def test_a_token_ends_with_its_key_or_its_time(service, operator):
    def statuses():
        return [client.get("/openadr3/notifiers").status_code for client in clients]

    first = ok(operator.post("/v1/accounts", json={"name": "controllers", "role": "aggregator"}), 201)
    key = f"/v1/accounts/controllers/keys/{first['key_id']}"
    clients = [holder(service, "controllers", first["key"])]
    second = ok(operator.post(f"{key}/rotate", json={"grace_seconds": 600}), 201)
    clients.append(holder(service, "controllers", second["key"]))
    assert statuses() == [200, 200]
    ok(operator.delete(key), 204)
    assert statuses() == [401, 200]
    assert ask_for_token(service, **GRANT, client_id="controllers", client_secret=first["key"]).status_code == 401

    of_second = TokenRow.key_id == second["key_id"]
    with service.database.write() as session:
        expiry = session.scalar(select(TokenRow.expires_at).where(of_second))
        assert timedelta(minutes=50) < expiry - datetime.now(UTC) <= timedelta(hours=1)
        session.execute(update(TokenRow).where(of_second).values(expires_at=expiry - timedelta(hours=1)))
    assert statuses() == [401, 401]
    clients.append(holder(service, "controllers", second["key"]))
    assert statuses() == [401, 401, 200]
    with service.database.read() as session:
        assert session.scalar(select(func.count()).where(of_second)) == 1
