"""`dlmp agent --auction`, as a process of its own."""

import json
import signal
from datetime import timedelta

import pytest

from tests.service.auctions import ROLLING, SHED, Stage, at, send
from tests.service.deployment import Deployment, Process, wait_for
from tests.service.trading import ROOF, id_of, ok


def test_an_agent_follows_an_auction_through_a_restart_and_leaves_when_it_is_stopped(tmp_path, monkeypatch):
    with Deployment("embedded", tmp_path, sweep_seconds=0.1) as site:
        stage = Stage(site, monkeypatch)
        stage.jump("2031-06-02T09:40:00+02:00")
        site.start()
        auction = stage.auction("2031-06-02T10:00:00+02:00", ROLLING, wholesale={"price": {"profile": "price"}})
        send(stage.dso, "price", "2031-06-02T10:00:00+02:00", [20, 200, 90, 90])
        send(stage.acme, "sun", "2031-06-01T10:00:00+02:00", [0.5, 0.8, 1, 1])  # Yesterday's stands in.
        (tmp_path / "bids.json").write_text(json.dumps({"bids": [SHED, ROOF]}))
        command = ["agent", "bids.json", "--url", site.url, "--auction", id_of(auction), "--out", "kept"]

        def start():
            agent = Process(command, site.environment | {"DLMP_KEY": site.key("acme")}, tmp_path)
            site.callback(agent.wait)
            site.callback(agent.kill)
            return agent

        def next_market():
            market = wait_for(lambda: stage.paths(auction, state="open"))[0]
            wait_for(lambda: agent.poll() is not None or stage.acme.get(f"{market}/agent").is_success)
            assert agent.poll() is None, agent.log_file.read_text()
            return market

        agent, records = start(), []
        for number in range(3):
            market = next_market()
            if number == 2:
                agent.kill()
            stage.jump(at("2031-06-02T09:55:00+02:00") + number * timedelta(minutes=15))
            agent = start() if number == 2 else agent
            [file] = wait_for(lambda market=market: list(tmp_path.glob(f"kept/*{id_of(market)}.json")))
            records.append(json.loads(file.read_text()))
            [total] = ok(stage.acme.get(f"{market}/agent"))["curves"]
            assert total["kw"] == pytest.approx(
                [sum(kw) for kw in zip(*(it["kw"] for it in records[-1]["bids"]), strict=True)]
            )

        starts = [record["offers"][0]["initial_kwh"] for record in records]
        assert starts == [20, *(record["bids"][0]["stored_kwh"][0] for record in records[:2])]
        assert starts[0] < starts[1] < starts[2]
        assert records[0]["bids"][1]["kw"] == pytest.approx([-25] * 4 + [-40] * 4)
        market = next_market()
        agent.send_signal(signal.SIGTERM)
        assert agent.wait(30) == 0
        assert stage.acme.get(f"{market}/agent").status_code == 404
