"""What any release wrote, this one opens whole. It may show more than that release did, but nothing less or else."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import update

import dlmp
from dlmp_app.store.tables import MarketRow
from tests.service.deployment import MODES, Deployment, own_servers
from tests.service.history import answers, clear_here, work_once
from tests.service.trading import PUMP, every_item, ok, refused, submit

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/case.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def as_known_to(old, new):
    """`new` without the fields that have been added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_known_to(old[key], value) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_known_to, old, new))
    return new


def test_this_release_has_its_fixtures():
    assert dlmp.__version__ in [folder.name for folder in RELEASES], "Run `python -m tests.releases.write`."


@each_release
def test_a_case_and_its_result_are_read_whole_and_still_agree(release, tmp_path):
    case, result = dlmp.read_case(release / "case.json"), dlmp.read_result(release / "result.json")
    dlmp.write_case(case, tmp_path / "case.json")
    dlmp.write_result(result, tmp_path / "result.json")
    for name in ("case.json", "result.json"):
        old, new = (json.loads((folder / name).read_text()) for folder in (release, tmp_path))
        assert as_known_to(old, new) == old
    for then, now in zip(result.buses, dlmp.clear(case).buses, strict=True):
        assert now.price == pytest.approx(then.price, rel=0.005)


@pytest.fixture(params=MODES)
def migrated(request, release, tmp_path):
    """A deployment on a release's database, its operator, and what that was shown then."""
    mode = request.param
    name = "sqlite" if mode == "embedded" else "postgresql"
    dump, then = (release / f"{name}.sql").read_text(), json.loads((release / f"{name}.json").read_text())
    with own_servers(mode, tmp_path) as servers:
        if mode == "embedded":
            with closing(sqlite3.connect(servers["database_url"].removeprefix("sqlite:///"))) as connection:
                connection.executescript(dump)
        else:
            with psycopg.connect(servers["database_url"]) as connection:
                connection.execute(dump)
        with Deployment(mode, tmp_path, **servers) as site:
            dso = site.client()
            dso.headers["Authorization"] = f"Bearer {then['key']}"
            yield site, dso, then["answers"]


def markets(dso, state):
    """Those that were made by hand."""
    return [f"/v1/markets/{it['id']}" for it in every_item(dso, "/v1/markets", state=state) if not it["auction_id"]]


@each_release
def test_a_database_is_migrated_and_answers_as_it_did(migrated):
    site, dso, then = migrated
    assert as_known_to(then, answers(dso, then)) == then

    [market] = markets(dso, "open")
    assert ok(dso.get(market))["scarcity_price"] == 5000
    ok(dso.delete(f"{market}/agent", params={"account": "acme"}), 204)
    submit(dso, market, PUMP)
    ok(dso.post(f"{clear_here(site, market, dso)}/publish"))
    assert len(every_item(dso, f"{market}/schedules")) == 3


@each_release
def test_its_markets_can_be_corrected_and_cancelled_and_their_first_versions_stay(migrated):
    site, dso, then = migrated
    ahead, later = markets(dso, "published")

    def kwh_billed():
        return sum(item["kwh"] for path in (ahead, later) for item in every_item(dso, f"{path}/settlement"))

    scheduled = pytest.approx(sum(sum(item["kw"]) for item in then[f"{later}/schedules"]["items"]))
    run = ok(dso.post(f"{ahead}/corrections", json={"reason": "Wrong.", "withdraw": ["acme/pump"]}), 202)
    work_once(site)
    ok(dso.post(f"/v1/runs/{run['id']}/publish"))
    assert kwh_billed() == scheduled
    ok(dso.post(f"{ahead}/cancel", json={"reason": "Wrong again."}))
    assert (kwh_billed(), ok(dso.get(later))["version"]) == (scheduled, 3)
    for path in (f"{market}/{part}" for market in (ahead, later) for part in ("prices", "schedules", "settlement")):
        assert as_known_to(then[path], ok(dso.get(path, params={"version": 1}))) == then[path]


@pytest.mark.parametrize("release", RELEASES[:1], ids=lambda folder: folder.name)
def test_a_run_from_before_prices_were_capped_is_not_published_if_it_is_short(migrated):
    site, dso, then = migrated
    [run] = [run for run in then["/v1/runs"]["items"] if not run["published_at"]]
    with site.database.write() as session:  # Its market is as it was when that run ended.
        unpublished = dict.fromkeys(("published_at", "version", "result_id", "sequence", "predecessors"))
        market = update(MarketRow).filter_by(id=run["market_id"])
        session.execute(market.values(**unpublished, revision=run["revision"], scarcity_price=50))
    assert "short" in refused(dso.post(f"/v1/runs/{run['id']}/publish"), 409, "stale_run")["detail"]
    with site.database.write() as session:
        session.execute(market.values(scarcity_price=5000))
    assert ok(dso.get(f"/v1/runs/{run['id']}/settlement"))["items"]
