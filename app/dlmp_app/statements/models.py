"""Statements as the API takes and shows them. An amount is a decimal string, positive when the account pays."""

from datetime import datetime

from pydantic import ConfigDict, Field

from dlmp.fields import Document, Flag, Time, example
from dlmp_app.http.models import Answer
from dlmp_app.http.paging import Page
from dlmp_app.settlement.models import Amount

_JULY = {"from": "2026-07-01T07:00:00Z", "to": "2026-08-01T07:00:00Z"}
_LINE = {
    "id": "battery",
    "is_agent": False,
    "scheduled_kwh": -120.0,
    "metered_kwh": -100.0,
    "unmetered_periods": 0,
    "market_payment": "-14.4000",
    "deviation_payment": "2.4000",
    "payment": "-12.0000",
}
_BY_NAME = ConfigDict(validate_by_name=True, serialize_by_alias=True)


class NewStatements(Document):
    """The time to bill."""

    model_config = example(**_JULY)

    start: Time | None = Field(default=None, alias="from")
    """When it begins. No earlier statement may have any of it."""
    end: Time | None = Field(default=None, alias="to")
    """When it ends, at most 400 days later."""
    adjustments_only: Flag = False
    """In place of `from` and `to`: bill no new time, but only what has changed in time that is already billed."""


class StatementItem(Answer):
    """What one resource or bid comes to, or a live agent's total at one bus."""

    model_config = example(**_LINE)

    id: str
    """The resource or bid, or `agent:BUS`. An operator sees `ACCOUNT/ID`."""
    is_agent: bool
    """Whether this is a live agent's total, which is measured by the account's resources at that bus."""
    scheduled_kwh: float
    """Its last schedules, in kWh. Consumption is positive."""
    metered_kwh: float
    """What its meter read while a market had a price, in kWh. Time with no reading counts as scheduled."""
    unmetered_periods: int
    """In how many periods it had a schedule and lacked a reading."""
    market_payment: Amount
    """Its settlements in the markets, in currency."""
    deviation_payment: Amount
    """Metered less scheduled energy at the last published prices, plus any fee, in currency."""
    payment: Amount
    """Their sum."""


class Adjustment(StatementItem):
    """How much an item of time that is already billed has changed since. Each number is a difference."""

    model_config = _BY_NAME | example(**_LINE, **_JULY)

    start: datetime = Field(alias="from")
    """The `from` of the statement that billed that time."""
    end: datetime = Field(alias="to")
    """Its `to`."""


class StatementPreview(Answer):
    """What some time comes to, by what is published and read now."""

    model_config = _BY_NAME | example(**_JULY, currency="USD", items=[_LINE], adjustments=[], total="-12.0000")

    start: datetime | None = Field(alias="from")
    """When its time begins. Null in a statement of adjustments alone."""
    end: datetime | None = Field(alias="to")
    """When its time ends."""
    currency: str | None
    """The currency of every amount. Null in a preview that has none."""
    items: list[StatementItem]
    """A line for each resource."""
    adjustments: list[Adjustment]
    """What later readings, corrections and cancellations have changed in earlier statements' time."""
    total: Amount
    """The sum of the items and the adjustments."""


class Statement(StatementPreview):
    """One account's bill, which never changes."""

    model_config = _BY_NAME | example(
        id="stm_65b3f0c1a2d4f93e1a7b8c4",
        number=17,
        account="acme",
        issued_at="2026-08-03T16:00:00Z",
        **_JULY,
        currency="USD",
        items=[_LINE],
        adjustments=[],
        total="-12.0000",
    )

    id: str
    """Names it."""
    number: int
    """Counts all the service's statements from 1, with no gap."""
    account: str
    """Whose it is."""
    issued_at: datetime
    """When it was issued."""


class StatementPage(Page[Statement]):
    """Statements, by number."""
