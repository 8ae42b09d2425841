"""Takes bids out of a market."""

from typing import Any

from sqlalchemy.orm import Session

from dlmp_app import events
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller, qualified
from dlmp_app.bids import site_rows, versions
from dlmp_app.bids.submission import lock_account
from dlmp_app.markets import state
from dlmp_app.problems import conflict, found
from dlmp_app.store.tables import MarketRow


def withdraw(session: Session, caller: Caller, market_id: str, id: str, reason: str | None) -> None:
    """After gate closure only an operator may, and must say why."""
    account, bid_id = caller.bid_named(id)
    lock_account(session, account)
    market = state.lock(session, market_id)
    state.require_unpublished(market)
    if not (caller.is_operator and reason):
        state.require_open(session, market, " To withdraw a bid now, give a `reason`." if caller.is_operator else "")
    if not caller.is_operator and (left := site_rows.stranded(session, market, account, [bid_id])):
        detail = f"Without this bid, {left[0].why} Or withdraw the site's other bids first."
        raise conflict("site_needs_bid", detail)
    found(next(iter(take_out(session, caller, market, account, [bid_id], reason)), None), "bid", id)


def take_out(
    session: Session, caller: Caller, market: MarketRow, account: str, bid_ids: list[str], reason: str | None
) -> list[str]:
    """Withdraws those of these bids that a locked market has, and returns their ids.

    With them go the other bids of any site that cannot keep its limits without them.
    """
    bid_ids = [*bid_ids, *(each.bid_id for each in site_rows.stranded(session, market, account, bid_ids))]
    rows = versions.find(session, market.id, [(account, bid_id) for bid_id in bid_ids]).values()
    versions.remove(session, market, [row.id for row in rows])
    market.bid_count -= len(rows)
    market.revision += bool(rows)
    withdrawn = sorted(row.bid_id for row in rows)
    why = {"reason": reason} if reason else {}
    for bid_id in withdrawn:
        name = qualified(account, bid_id)
        audit.record(session, caller, "bid.withdrawn", market.id, bid=name, revision=market.revision, **why)
        tell_withdrawn(session, market, account, bid_id, **why)
    return withdrawn


def tell_withdrawn(session: Session, market: MarketRow, account: str, bid_id: str, **more: Any) -> None:
    data = events.about(market) | {"account": account, "bid_id": bid_id, **more}
    events.record(session, "bid.withdrawn", data, account=account, for_operators={"bid_id": qualified(account, bid_id)})
