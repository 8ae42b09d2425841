"""The short form of benchmarks/month.py."""

from tests.service.deployment import Deployment
from tests.service.metering import preview
from tests.service.month import FIRST, Month
from tests.service.servers import Redis
from tests.service.trading import every_item, ok, refused


def test_three_days_run_unattended_and_pruning_changes_no_money(tmp_path):
    with Redis() as broker:
        settings = {"broker_url": broker.url, "sweep_seconds": 0.05, "lease_seconds": 4}
        with Deployment("production", tmp_path, **settings) as site:
            month = Month(site, broker, days=3, every_minutes=240).play()
            published, missed = month.check()
            assert (published, missed) == (3 * (4 + 17), 3)  # The fourth day is sold on the third.

            dso, span = month.dso, {"from": FIRST.isoformat(), "to": month.end.isoformat()}
            market = month.markets(0, "ahead")[0]
            path, prices_before = f"/v1/markets/{market['id']}", site.row_counts()[1]
            before = preview(dso, span), ok(dso.get(f"{path}/settlement")), every_item(dso, f"{path}/prices", bus="12")
            pruned = site.command("prune", "--history-days", "1")
            assert market["id"] in pruned.stdout, pruned.stderr
            assert before == (
                preview(dso, span),
                ok(dso.get(f"{path}/settlement")),
                every_item(dso, f"{path}/prices", bus="12"),
            )
            assert site.row_counts()[1] < 0.6 * prices_before
            assert "pruned" in ok(dso.get(path))["warnings"][-1]
            refused(dso.get(f"/v1/runs/{market['published_run_id']}/result"), 409, "market_pruned")
            refused(
                dso.post(f"{path}/corrections", json={"reason": "Late.", "wholesale": {"price": 1}}),
                409,
                "market_pruned",
            )
            refused(dso.post(f"{path}/cancel", json={"reason": "Late."}), 409, "market_pruned")
            assert preview(dso, span) == before[0]
