"""Fills a database with one of everything, with no process but this one."""

import pytest

from dlmp_app.runs import leases
from dlmp_worker.clearing import clear_run
from tests.service.auctions import SHED, Stage, send
from tests.service.metering import approve, issue, read, reading, register, resource
from tests.service.trading import PUMP, ROOF, ok, open_market, start_run, submit


def clear_here(site, market, operator=None):
    """Returns the run's path. No other run may be queued."""
    run = start_run(operator or site.client("dso", "operator"), market)
    work_once(site)
    return run


def work_once(site):
    clear_run(site.database, site.settings, leases.claim(site.database, site.settings), lambda _: None)


def trade_a_day(site):
    """A day-ahead market, one settled against it, and an open one. Returns the paths that show them to an operator."""
    dso, acme = site.client("dso", "operator"), site.client("acme")
    ahead = open_market(dso)
    network = ok(dso.get(ahead))["network_id"]
    submit(acme, ahead, PUMP, ROOF)
    runs = [clear_here(site, ahead)]
    submit(acme, ahead, PUMP | {"max_kw": 60})
    runs.append(clear_here(site, ahead))
    ok(dso.post(f"{runs[-1]}/publish", headers={"Idempotency-Key": "ahead"}))

    later = open_market(dso, network_id=network, settles_against=ahead.rpartition("/")[2], wholesale={"price": 70})
    submit(acme, later, PUMP, ROOF)
    runs.append(clear_here(site, later))
    ok(dso.post(f"{runs[-1]}/publish"))

    still_open = open_market(dso, network_id=network)
    submit(acme, still_open, PUMP, ROOF)
    ok(acme.put(f"{still_open}/agent", json={"buses": [{"bus": "b", "min_kw": 0, "max_kw": 10}]}))
    return [
        *("/v1/accounts", "/v1/audit", "/v1/markets", "/v1/runs", f"/v1/networks/{network}"),
        *(f"/v1/networks/{network}/prices?bus=c", still_open, f"{still_open}/bids", f"{still_open}/agents"),
        *(f"{run}/{part}" for run in runs for part in ("case", "result")),
        *(f"{market}/{part}" for market in (ahead, later) for part in ("bids", "prices", "schedules", "settlement")),
    ]


def run_an_auction(site):
    """A day of one with a site, from the register to its statements. It is then paused. Returns its paths."""
    with pytest.MonkeyPatch.context() as patch:
        stage, day = Stage(site, patch), {"from": "2026-03-02T00:00:00+01:00", "to": "2026-03-03T00:00:00+01:00"}
        dso, zenith = stage.dso, stage.zenith
        stage.jump("2026-03-01T01:00:00+01:00")
        send(dso, "spot", day["from"], [30 + 3 * hour for hour in range(24)])
        register(zenith, resource("shed", stage.network, "c"))
        approve(dso, "zenith/shed")
        auction = stage.auction(day["from"], wholesale={"price": {"profile": "spot"}}, registered_only=True)
        bids = {"bids": [SHED | {"site": "farm"}], "sites": [{"id": "farm", "max_import_kw": 15}]}
        ok(zenith.put(f"{auction}/bids", json=bids))
        stage.go("2026-03-01T02:00:00+01:00", "2026-03-01T12:00:01+01:00")
        ok(dso.patch(auction, json={"paused": True}))
        stage.jump("2026-03-03T01:00:00+01:00")
        read(dso, reading("zenith/shed", [1.0] * 24, day["from"]))
        statements = [f"/v1/statements/{it['id']}" for it in issue(dso, day)]
        [market] = stage.paths(auction)
    return [
        *(auction, f"{auction}/bids", "/v1/series/spot", "/v1/resources", "/v1/readings", "/v1/events", *statements),
        *(f"{market}/{part}" for part in ("bids", "prices", "schedules", "settlement", "versions")),
    ]


def answers(client, paths):
    return {path: ok(client.get(path)) for path in paths}
