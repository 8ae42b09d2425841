"""Small submissions that arrive together share a transaction, and nobody can tell."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import orjson
import pytest
from sqlalchemy import text

from dlmp.fields import LONGEST_NAME
from dlmp.importers.tables.reading import Overrides
from dlmp_app.accounts import keys
from dlmp_app.bids.submission import Submission, lock_account, submit_together
from dlmp_app.http.batches import Batches
from dlmp_app.markets import state
from tests.service.deployment import wait_for
from tests.service.trading import PUMP, ROOF, every_item, id_of, ok, open_market, submit

HOME = {"id": "home", "max_import_kw": 50}
WAITING = text("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'")


@pytest.fixture
def site(deploy):
    site = deploy()
    site.dso = site.client("dso", "operator")
    site.market = open_market(site.dso)
    return site


def together(site, *requests):
    """Each request is an account and a body. Returns the revision of each that was stored."""
    callers = keys.owners_of([site.key(account) for account, _ in requests], site.database)
    batch = [
        Submission(caller, "", orjson.dumps(body), Overrides())
        for caller, (_, body) in zip(callers, requests, strict=True)
    ]
    return [
        receipt and receipt.revision for receipt in submit_together(batch, site.app.state.service, id_of(site.market))
    ]


def bids(*each):
    return {"bids": each}


def stored(site):
    return {bid["id"]: bid.get("max_kw") for bid in every_item(site.dso, f"{site.market}/bids")}


def test_each_change_gets_a_revision_and_an_audit_entry_and_a_bad_one_is_left_out(site):
    submit(site.client("acme"), site.market, PUMP, PUMP | {"id": "same"})
    assert together(
        site,
        ("acme", bids(PUMP | {"max_kw": 7})),
        ("zenith", bids(PUMP | {"bus": "nowhere"})),
        ("acme", bids(PUMP | {"id": "same"})),
        ("zenith", bids(PUMP, PUMP | {"id": "more"})),
    ) == [3, None, 2, 4]
    assert stored(site) == {"acme/pump": 7, "acme/same": 80, "zenith/pump": 80, "zenith/more": 80}
    market = ok(site.dso.get(site.market))
    assert (market["revision"], market["bid_count"]) == (4, 4)
    entries = [entry for entry in every_item(site.dso, "/v1/audit") if entry["action"] == "bids.submitted"]
    told = sorted((it["details"]["revision"], it["account"], it["details"]["added"]) for it in entries)
    assert told == [(2, "acme", 2), (3, "acme", 0), (4, "zenith", 2)]


def test_bids_that_are_checked_as_one_go_to_their_own_accounts_and_keep_their_limits(site):
    requests = ("acme", bids(PUMP | {"id": "a"}, ROOF)), ("zenith", bids(PUMP | {"id": "z", "max_kw": 3}))
    assert together(site, *requests) == [2, 3]
    assert stored(site) == {"acme/a": 80, "acme/roof": None, "zenith/z": 3}
    long_id = "x" * (LONGEST_NAME - len("acme/"))
    assert together(site, ("acme", bids(PUMP | {"id": long_id})), ("zenith", bids(PUMP))) == [4, 5]
    assert together(site, ("acme", bids(PUMP)), ("zenith", bids(PUMP | {"id": long_id}))) == [6, None]


def test_of_two_that_share_a_bid_or_a_site_the_second_waits(site):
    at_home = PUMP | {"bus": "c", "site": "home"}
    ok(site.client("acme").put(f"{site.market}/bids", json=bids(at_home) | {"sites": [HOME]}))
    assert together(
        site,
        ("acme", bids(PUMP | {"id": "twice"})),
        ("acme", bids(PUMP | {"id": "twice", "max_kw": 1})),
        ("acme", bids() | {"sites": [HOME | {"max_import_kw": 9}]}),
        ("acme", bids(ROOF | {"site": "home"})),
        ("acme", bids(PUMP)),
        ("zenith", bids(at_home) | {"sites": [HOME]}),
    ) == [3, None, 4, None, None, 5]


def test_a_batch_that_is_too_much_for_the_feeder_stores_nothing(site):
    large = PUMP | {"bus": "c", "max_kw": 6000}
    assert together(site, ("zenith", bids(large))) == [2]
    many = (("acme", bids(large | {"id": f"pump-{number}"})) for number in range(20))
    assert together(site, ("zenith", bids(PUMP | {"id": "small"})), *many) == [None] * 21
    assert stored(site) == {"zenith/pump": 6000}


@pytest.mark.parametrize("mode", ["production"], indirect=True)
def test_an_account_that_is_busy_holds_up_no_other(site):
    site.key("acme"), site.key("zenith")
    with site.database.write() as session:
        lock_account(session, "acme")
        assert together(site, ("acme", bids(PUMP)), ("zenith", bids(PUMP))) == [None, 2]


def test_racing_requests_each_get_their_own_answer(service, operator):
    market = open_market(operator)
    clients = [service.client(name) for name in ("acme", "acme", "acme", "zenith", "zenith", "zenith")]

    def send(number):
        bid = PUMP | {"id": f"pump-{number}", "max_kw": 1} | ({} if number % 5 else {"bus": f"no-{number}"})
        return clients[number % len(clients)].put(f"{market}/bids", json=bids(bid))

    with ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(send, range(100)))
    assert all(f'"no-{number}"' in answers[number].json()["detail"] for number in range(0, 100, 5))
    revisions = [ok(answer)["revision"] for number, answer in enumerate(answers) if number % 5]
    assert sorted(revisions) == list(range(2, 82))
    assert len(every_item(operator, f"{market}/bids")) == 80


def test_items_that_come_during_a_batch_make_the_next_even_if_it_hangs():
    seen, released = [], threading.Event()

    def work(items):
        seen.append(items)
        if items == ["hangs"]:
            released.wait(30)
            raise KeyError
        return [item.upper() for item in items]

    async def main():
        batches = Batches(work)
        first = asyncio.create_task(batches.outcome("hangs"))
        while not seen:
            await asyncio.sleep(0.01)
        assert await asyncio.gather(batches.outcome("a"), batches.outcome("b")) == ["A", "B"]
        assert not first.done()
        released.set()
        with pytest.raises(KeyError):
            await first

    asyncio.run(main())
    assert seen == [["hangs"], ["a", "b"]]


@pytest.mark.parametrize("mode", ["production"], indirect=True)
def test_requests_that_wait_for_a_lock_leave_threads_for_others(service, operator, acme):
    market = open_market(operator)
    with ThreadPoolExecutor(25) as pool, service.database.write() as session:
        state.lock(session, id_of(market))
        changes = [pool.submit(operator.patch, market, json={"name": "New"}) for _ in range(25)]
        wait_for(lambda: service.database.rows(WAITING)[0][0] == len(changes), seconds=20)
        assert ok(acme.get(market))["name"] == "Small"
    assert all(ok(change.result())["name"] == "New" for change in changes)
