"""Fills a database with one of everything, with no process but this one."""

from dlmp_app.runs import leases
from dlmp_worker.clearing import clear_run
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


def answers(client, paths):
    return {path: ok(client.get(path)) for path in paths}
