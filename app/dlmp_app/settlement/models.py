"""Schedules and money as the API shows them. An amount is a decimal string, positive when its party pays."""

from datetime import datetime
from typing import Annotated

from pydantic import ConfigDict, Field

from dlmp.fields import example
from dlmp.schema.result import BidResult
from dlmp_app.http.models import Answer, withheld
from dlmp_app.http.paging import Page
from dlmp_app.markets.models import MARKET_ID

Amount = Annotated[str, Field(pattern=r"^-?\d+\.\d+$", examples=["1.9050"])]

_AMOUNTS = {"real_payment": "1.9050", "reactive_payment": "-0.0312"}


class Schedule(BidResult):
    """A bid's published schedule, or a live agent's total at one bus. States are those at a period's end."""

    model_config = ConfigDict(extra="ignore") | example(
        id="van", bus="2", is_agent=False, kw=[7.0], kvar=[0.0], payment=0.44, shortfall_kwh=0.0
    )

    bus: str
    """Where it is connected."""
    phases: str | None = withheld()
    """Its connection, if it has named one."""
    is_agent: bool
    """Whether this is a live agent's total, whose id is `agent:BUS`."""


class SchedulePage(Page[Schedule]):
    """Schedules. Their `payment` values the whole schedule at this market's prices; the settlement says what is due."""


class Payment(Answer):
    """What one bid pays, or one live agent at one bus. Negative when it is paid."""

    model_config = example(id="van", bus="2", is_agent=False, kwh=30.0, kvarh=-4.0, **_AMOUNTS, payment="1.8738")

    id: str
    """The bid, or `agent:BUS`."""
    bus: str
    """The bus whose prices it pays."""
    phases: str | None = withheld()
    """The connection whose prices it pays, if it has named one."""
    is_agent: bool
    """Whether this is a live agent's total."""
    kwh: float
    """The real energy charged for, in kWh: with `settles_against`, the difference from the last position."""
    kvarh: float
    """The reactive energy charged for, in kvarh."""
    real_payment: Amount
    """For real power, in currency."""
    reactive_payment: Amount
    """For reactive power, in currency."""
    payment: Amount
    """Their sum."""


class Bill(Answer):
    """What one party pays in all."""

    model_config = example(**_AMOUNTS, total="1.8738")

    real_payment: Amount
    """For real power, in currency."""
    reactive_payment: Amount
    """For reactive power, in currency."""
    total: Amount
    """Their sum."""


class AccountBill(Bill):
    """What one account pays in all: the sum of its payments."""

    model_config = example(account="acme", **_AMOUNTS, total="1.8738")

    account: str
    """The account."""


class SettledStretch(Answer):
    """Some of a market's time that an earlier market had already charged for."""

    model_config = example(start="2026-07-15T19:00:00Z", end="2026-07-15T20:00:00Z", market_id=MARKET_ID)

    start: datetime
    """When it begins."""
    end: datetime
    """When it ends."""
    market_id: str
    """The market whose positions the differences are from."""


class Settlement(Page[Payment]):
    """A page of payments, with the totals of all pages: `total` + `loads` = `wholesale` + `surplus`, exactly."""

    currency: str = Field(examples=["USD"])
    """The currency of every amount."""
    settles_against: str | None
    """The market's `settles_against`."""
    against: list[SettledStretch] | None = withheld()
    """Where only differences are charged; other time is charged in full. Left out of an earlier release's books."""
    version: int | None = withheld()
    """The market's version that these are the books of. Left out of a preview."""
    followers: list[str] | None = withheld()
    """In the preview of a correction, the markets that publishing it would settle again."""
    total: Amount
    """The sum of all the payments that you can see."""
    accounts: list[AccountBill] | None = withheld()
    """Each account's total. Operators only."""
    loads: Bill | None = withheld()
    """What the inflexible loads pay at their buses' prices. Operators only."""
    wholesale: Bill | None = withheld()
    """What the DSO pays at the substation. Operators only."""
    surplus: Amount | None = withheld()
    """What the DSO keeps, in currency. It bears the compensator's opportunity cost out of this. Operators only."""
