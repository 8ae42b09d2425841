"""Bids as the API takes and shows them."""

from pydantic import Field

from dlmp.bids import AnyBid
from dlmp.bids.site import Site
from dlmp.fields import example, optional
from dlmp.importers.tables.reading import Reading
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page


class BidReceipt(Answer):
    """Says that all of a request's bids are stored."""

    model_config = example(added=120, replaced=3, revision=8)

    added: int
    """How many were new."""
    replaced: int
    """How many took the place of one with the same id. One that is sent again as it was changes nothing."""
    revision: int
    """The market's revision with these bids in it."""
    warnings: list[str] = Field(default_factory=list, exclude_if=lambda warnings: not warnings)
    """What was assumed in reading a table, and any site that no bid names."""
    reading: Reading | None = optional()
    """How a table was read."""


class BidPage(Page[AnyBid]):
    """Bids, in the order of their last change."""

    sites: list[Site] = Field(default_factory=list, exclude_if=lambda sites: not sites)
    """The sites that this page's bids name."""
