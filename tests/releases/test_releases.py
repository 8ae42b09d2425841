"""What any release wrote, this one opens whole. It may show more than that release did, but nothing less or else."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

import dlmp
from tests.service.deployment import MODES, Deployment, own_servers
from tests.service.history import answers, clear_here
from tests.service.trading import PUMP, every_item, ok, submit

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


@each_release
@pytest.mark.parametrize("mode", MODES)
def test_a_database_is_migrated_and_answers_as_it_did(release, mode, tmp_path):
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
            assert as_known_to(then["answers"], answers(dso, then["answers"])) == then["answers"]

            [market] = [f"/v1/markets/{it['id']}" for it in every_item(dso, "/v1/markets", state="open")]
            ok(dso.delete(f"{market}/agent", params={"account": "acme"}), 204)
            submit(dso, market, PUMP)
            ok(dso.post(f"{clear_here(site, market, dso)}/publish"))
            assert len(every_item(dso, f"{market}/schedules")) == 3
