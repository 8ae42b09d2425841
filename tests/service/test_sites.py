"""Sites through the API: in sealed and standing bids, in tables, and with a live agent."""

import numpy as np
import pytest

import dlmp
from tests.cases import price_error
from tests.service.agents import schedules_of, start_agent
from tests.service.auctions import by_id, send
from tests.service.history import clear_here
from tests.service.trading import (
    PUMP,
    ROOF,
    every_item,
    ok,
    open_market,
    pointers,
    publish,
    refused,
    small_case,
    submit,
)

HOME = {"id": "home", "max_import_kw": 30, "max_export_kw": 10}
LOAD, SUN = PUMP | {"bus": "c", "site": "home"}, ROOF | {"site": "home"}


def put(client, market, bids=(), sites=()):
    return client.put(f"{market}/bids", json={"bids": bids, "sites": sites})


def drawn(client, market):
    return np.sum([it["kw"] for it in every_item(client, f"{market}/schedules")], axis=0)


def test_each_accounts_site_is_its_own_and_a_run_keeps_the_limits_that_it_began_with(deploy):
    site = deploy()
    dso, acme, zenith = site.client("dso", "operator"), site.client("acme"), site.client("zenith")
    market = open_market(dso)
    ok(put(acme, market, [SUN], [HOME]))
    submit(acme, market, LOAD)
    assert pointers(put(zenith, market, [LOAD])) == ["/bids/0/site"]
    revision = ok(put(zenith, market, [SUN], [HOME | {"max_export_kw": 20}]))["revision"]
    assert ok(put(acme, market, [SUN, LOAD], [HOME]))["revision"] == revision
    assert ok(acme.get(f"{market}/bids")) == {"items": [SUN, LOAD], "next": None, "sites": [HOME]}

    earlier = clear_here(site, market)
    assert ok(put(acme, market, sites=[HOME | {"max_import_kw": [5, 6, 7, 8]}]))["revision"] == revision + 1
    assert ok(dso.get(f"{earlier}/case"))["sites"][0] == HOME | {"id": "acme/home"}
    run = clear_here(site, market)
    ok(dso.post(f"{run}/publish"))
    assert drawn(acme, market) == pytest.approx([5, 6, 7, 8], abs=1e-4)
    assert drawn(zenith, market) == pytest.approx([-20, -20, 0, -20], abs=1e-4)
    case, result = dlmp.parse_case(ok(dso.get(f"{run}/case"))), dlmp.Result.model_validate(ok(dso.get(f"{run}/result")))
    assert dlmp.audit(case, result).findings == []


def test_a_site_must_stay_at_one_bus_and_within_its_bids_reach(deploy):
    site = deploy()
    dso, acme = site.client("dso", "operator"), site.client("acme")
    market = open_market(dso)
    ok(put(acme, market, [SUN, LOAD | {"min_kw": 40}], [HOME]))
    before = ok(acme.get(f"{market}/bids"))
    assert pointers(put(acme, market, [LOAD | {"id": "far", "bus": "b"}])) == ["/bids/0/bus"]
    assert pointers(put(acme, market, sites=[HOME | {"max_import_kw": 10}])) == ["/sites/0/max_import_kw"]
    assert pointers(put(acme, market, [ROOF])) == ["/bids"]
    assert pointers(put(acme, market, sites=[HOME | {"max_export_kw": [1]}])) == ["/sites/0/max_export_kw"]
    refused(acme.delete(f"{market}/bids/roof"), 409, "site_needs_bid")
    assert "not kept" in ok(put(acme, market, sites=[{"id": "spare"}]))["warnings"][0]
    assert ok(acme.get(f"{market}/bids")) == before

    ok(dso.delete(f"{market}/bids/acme/roof"), 204)
    assert every_item(acme, f"{market}/bids") == []
    ok(put(acme, market, [SUN, LOAD | {"min_kw": 40}, PUMP | {"id": "other"}], [HOME]))
    ok(dso.post(f"{clear_here(site, market)}/publish"))
    correction = ok(dso.post(f"{market}/corrections", json={"reason": "No roof.", "withdraw": ["acme/roof"]}), 202)
    assert [bid["id"] for bid in ok(dso.get(f"/v1/runs/{correction['id']}/case"))["bids"]] == ["acme/other"]


def test_standing_bids_share_a_site_with_a_markets_own(stage):
    stage.jump("2031-06-01T11:00:00+02:00")
    auction = stage.auction("2031-06-02T00:00:00+02:00")
    send(stage.acme, "fuse", "2031-06-02T00:00:00+02:00", [30] * 24 + [12] * 24)
    table = "id,type,bus,max_kw,value,site,site_max_import_kw\n"
    table += "a,flexible_load,c,40,300,home,fuse\nb,flexible_load,c,40,200,home,\n"
    ok(stage.acme.put(f"{auction}/bids", content=table, headers={"Content-Type": "text/csv"}))
    assert ok(stage.acme.get(f"{auction}/bids"))["sites"] == [{"id": "home", "max_import_kw": {"profile": "fuse"}}]
    assert pointers(put(stage.acme, auction, [LOAD | {"min_kw": 35}])) == ["/bids/0/site"]
    [first] = stage.paths(auction)
    ok(
        put(
            stage.acme,
            first,
            [LOAD | {"value": 900, "value_at_max": 900, "max_kw": 10}],
            [HOME | {"max_import_kw": 25}],
        )
    )
    stage.go("2031-06-01T12:00:00+02:00", "2031-06-02T12:00:00+02:00")
    own, second = (by_id(stage.acme, f"{path}/schedules") for path in stage.paths(auction, state="published"))
    assert [own[id]["kw"][0] for id in ("pump", "a", "b")] == pytest.approx([10, 15, 0], abs=1e-3)
    assert [second[id]["kw"][0] for id in ("a", "b")] == pytest.approx([12, 0], abs=1e-3)


def test_a_live_agent_and_shards_keep_sites_whole(service, operator, acme):
    market, sites = open_market(operator), [HOME, HOME | {"id": "barn"}]
    sealed = [bid | {"id": f"{bid['id']}-{n}", "site": "barn"} for n in range(3) for bid in (SUN, LOAD)]
    ok(put(acme, market, sealed, sites[1:]))
    agent = start_agent(service, "zenith", market, [SUN, LOAD], sites=sites[:1])
    publish(operator, market, **({"shards": 2} if service.mode == "production" else {}))
    alone = dlmp.clear(dlmp.parse_case(small_case(bids=[*sealed, SUN, LOAD], sites=sites)), "c-svc")
    assert price_error(every_item(acme, f"{market}/prices"), alone) < 1e-3
    assert drawn(acme, market).max() == pytest.approx(30, abs=1e-4)
    assert np.sum([bid["kw"] for bid in schedules_of(agent)], axis=0).max() == pytest.approx(30, abs=1e-4)
