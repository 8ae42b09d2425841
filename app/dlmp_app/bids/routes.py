"""Sealed bids."""

from typing import Annotated

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import select

from dlmp_app.accounts.audit import Reason
from dlmp_app.accounts.auth import Anyone
from dlmp_app.bids import submission, tables, versions, withdrawal
from dlmp_app.bids.checking import BidBatch
from dlmp_app.bids.models import BidPage, BidReceipt
from dlmp_app.bids.sites import Listing
from dlmp_app.bids.submission import Submission
from dlmp_app.http.batches import Batches
from dlmp_app.http.bodies import Body, takes
from dlmp_app.http.openapi import refuses
from dlmp_app.http.overrides import BidOverrides
from dlmp_app.http.paging import Paging, page_of_documents
from dlmp_app.http.service import Db, Running
from dlmp_app.http.uploads import is_large
from dlmp_app.markets import state
from dlmp_app.store.tables import BidRow

router = APIRouter(prefix="/v1/markets/{market_id}/bids", tags=["bids"])
Why = Annotated[Reason | None, Query(description="Why, for the audit log.")]

_large_uploads = CapacityLimiter(2)
"""The others wait their turn without taking any of the threads that serve requests."""
_small_uploads: Batches[Submission, BidReceipt | None] = Batches(submission.submit_together, gathering_seconds=0.015)


@router.put("", openapi_extra=tables.or_table(takes(BidBatch)), responses=refuses(409))
async def submit_bids(
    caller: Anyone, service: Running, market_id: str, body: Body, request: Request, overrides: BidOverrides
) -> BidReceipt:
    """Adds or replaces your bids by id, all or nothing, until gate closure. Your other bids stay."""
    sent = Submission(caller, request.headers.get("content-type", ""), body, overrides)
    if sent.is_small and (receipt := await _small_uploads.outcome(sent, service, market_id)):
        return receipt
    limiter = _large_uploads if is_large(body) else None
    return await to_thread.run_sync(submission.submit, sent, service, market_id, limiter=limiter)


@router.get("", response_model=BidPage)
def list_bids(caller: Anyone, database: Db, pager: Paging, market_id: str) -> Response:
    """Your bids, as you sent them. An operator sees everyone's, each id as `ACCOUNT/ID`."""
    with database.read() as session:
        market = state.find(session, market_id)
        query = select(BidRow.account, BidRow.bid_id, BidRow.document)
        rows, cursor = pager.fetch(session, query.where(versions.in_force(market.id), caller.sees(BidRow)), BidRow.id)
    listing = Listing(caller.id_of)
    return page_of_documents([listing.bid(*row[:3]) for row in rows], cursor, listing.field())


@router.delete("/{bid_id:path}", status_code=204, responses=refuses(409))
def withdraw_bid(caller: Anyone, database: Db, market_id: str, bid_id: str, reason: Why = None) -> None:
    """Withdraws one of your bids, until gate closure. An operator can withdraw anyone's, as `ACCOUNT/ID`.

    With a `reason`, an operator can do so until the market is published. Its gate stays closed.
    """
    with database.write() as session:
        withdrawal.withdraw(session, caller, market_id, bid_id, reason)


@router.delete("", status_code=204, responses=refuses(409))
def withdraw_bid_by_query(
    caller: Anyone,
    database: Db,
    market_id: str,
    id: Annotated[str, Query(description="The bid's id.")],
    reason: Why = None,
) -> None:
    """The same, for any id. Clients and proxies rewrite a path that has `.` or `..` as a part."""
    withdraw_bid(caller, database, market_id, id, reason)
