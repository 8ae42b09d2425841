"""Auctions and their standing bids."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp_app.accounts.auth import Anyone, Operator
from dlmp_app.accounts.idempotency import Once
from dlmp_app.auctions import checks, schedule, storage
from dlmp_app.auctions.models import Auction, AuctionChange, AuctionPage, NewAuction
from dlmp_app.bids import tables
from dlmp_app.bids.sites import Listing
from dlmp_app.http.bodies import Body, takes
from dlmp_app.http.bulk import read_json
from dlmp_app.http.openapi import refuses
from dlmp_app.http.overrides import BidOverrides
from dlmp_app.http.paging import Paging, page_of_documents
from dlmp_app.http.service import Db, Running
from dlmp_app.standing import submission
from dlmp_app.standing.models import StandingBatch, StandingBidPage, StandingReceipt
from dlmp_app.store.tables import AuctionRow, StandingBidRow

router = APIRouter(prefix="/v1/auctions", tags=["auctions"])


@router.post("", status_code=201, openapi_extra=takes(NewAuction))
def create_auction(caller: Operator, service: Running, once: Once, body: Body) -> Auction:
    """Starts an auction, and opens those of its markets whose time has come."""
    fields = checks.parsed(service.settings, NewAuction, read_json(body))

    def create(session: Session) -> Auction:
        auction = storage.add(session, service.settings, caller, fields)
        schedule.open_due(session, service.settings, auction, "before_creation")
        return storage.describe(service.settings, caller, auction)

    created = once(Auction, create)
    once.locate(f"/v1/auctions/{created.id}")
    return created


@router.get("")
def list_auctions(
    caller: Anyone,
    service: Running,
    pager: Paging,
    network_id: Annotated[str | None, Query(description="Only auctions on this network.")] = None,
) -> AuctionPage:
    """Every auction."""
    query = select(AuctionRow).filter_by(network_id=network_id) if network_id else select(AuctionRow)
    with service.database.read() as session:
        rows, cursor = pager.fetch(session, query, AuctionRow.id)
    items = [storage.describe(service.settings, caller, row[0], whole=False) for row in rows]
    return AuctionPage(items=items, next=cursor)


@router.get("/{auction_id}")
def get_auction(caller: Anyone, service: Running, auction_id: str) -> Auction:
    """One auction. An operator also sees its wholesale prices, loads, penalty and switching."""
    with service.database.read() as session:
        return storage.describe(service.settings, caller, storage.find(session, auction_id))


@router.patch("/{auction_id}", openapi_extra=takes(AuctionChange), responses=refuses(409))
def update_auction(caller: Operator, service: Running, auction_id: str, body: Body) -> Auction:
    """Changes an auction, and its markets whose gate is still open."""
    wanted = checks.parsed(service.settings, AuctionChange, read_json(body))
    with service.database.write() as session:
        auction = storage.lock(session, auction_id)
        why_missed = "paused" if auction.paused else "downtime"
        storage.change(session, service.settings, caller, auction, wanted)
        schedule.open_due(session, service.settings, auction, why_missed)
        return storage.describe(service.settings, caller, auction)


@router.put("/{auction_id}/bids", openapi_extra=tables.or_table(takes(StandingBatch)))
def submit_standing_bids(
    caller: Anyone, service: Running, auction_id: str, body: Body, request: Request, overrides: BidOverrides
) -> StandingReceipt:
    """Adds or replaces your standing bids by id, all or nothing. Each enters every market at its gate."""
    with service.database.read() as session:
        auction = storage.find(session, auction_id)
    content_type = request.headers.get("content-type", "")
    return submission.submit(service.database, service.settings, caller, auction, content_type, body, overrides)


@router.get("/{auction_id}/bids", response_model=StandingBidPage)
def list_standing_bids(caller: Anyone, database: Db, pager: Paging, auction_id: str) -> Response:
    """Your standing bids, as you sent them. An operator sees everyone's, each id as `ACCOUNT/ID`."""
    table = StandingBidRow
    with database.read() as session:
        query = select(table.document).filter_by(auction_id=storage.find(session, auction_id).id)
        rows, cursor = pager.fetch(session, query.where(caller.sees(table)), table.account, table.bid_id)
    listing = Listing(caller.id_of)
    return page_of_documents([listing.bid(row[1], row[2], row.document) for row in rows], cursor, listing.field())


@router.delete("/{auction_id}/bids/{bid_id:path}", status_code=204)
def withdraw_standing_bid(caller: Anyone, database: Db, auction_id: str, bid_id: str) -> None:
    """Withdraws a standing bid from the gates still to come. An operator can withdraw anyone's, as `ACCOUNT/ID`."""
    with database.write() as session:
        submission.withdraw(session, caller, storage.find(session, auction_id), bid_id)
