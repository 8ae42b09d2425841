"""Standing bids as the API takes and shows them."""

from pydantic import Field

from dlmp.bids.site import Site
from dlmp.bids.standing import AnyStandingBid
from dlmp.fields import Document, example, optional
from dlmp.importers.tables.reading import Reading
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page


class StandingBatch(Document):
    """Standing bids to add, or to replace by id."""

    bids: list[AnyStandingBid]
    """Each id once. A `profile` names one of your series or a shared one."""
    sites: list[Site] = Field(default_factory=list)
    """Sites to add, or to replace by id. One is kept for as long as a standing bid of yours names it."""


class StandingReceipt(Answer):
    """Says that all of a request's standing bids are stored."""

    model_config = example(added=120, replaced=3)

    added: int
    """How many were new."""
    replaced: int
    """How many took the place of one with the same id."""
    warnings: list[str] = Field(default_factory=list, exclude_if=lambda warnings: not warnings)
    """Series that have no values for the next market yet, and what was assumed in reading a table."""
    reading: Reading | None = optional()
    """How a table was read."""


class StandingBidPage(Page[AnyStandingBid]):
    """Standing bids, by account and id."""

    sites: list[Site] = Field(default_factory=list, exclude_if=lambda sites: not sites)
    """The sites that this page's bids name."""
