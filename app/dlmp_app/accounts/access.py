"""What an account may see. Every rule is here, and every route asks here."""

from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import ColumnElement, true

from dlmp_app.problems import Refusal
from dlmp_app.store.tables import EventRow, Row

Role = Literal["operator", "aggregator", "viewer"]

# An aggregator is shown the fields named here and no others, so that a new field is private until it is listed.
_AGGREGATOR_FIELDS = {
    "market": {
        *("id", "name", "network_id", "currency", "horizon", "profiles", "method", "bid_limits", "settles_against"),
        *("state", "revision", "gate_closure", "created_at", "published_at", "cancelled_at", "version"),
        *("unbid", "scarcity_price", "publish_when_short", "registered_only", "deviation_fee", "warnings"),
        "auction_id",
    },
    "auction": {
        *("id", "name", "network_id", "currency", "time_zone", "first_start", "every", "length", "period_minutes"),
        *("opens_before", "gate_before", "method", "bid_limits", "scarcity_price", "publish_when_short", "unbid"),
        *("registered_only", "deviation_fee", "settles_against", "paused", "next_start", "created_at"),
    },
    "settlement": {"currency", "settles_against", "against", "version", "total"},
    "version": {"version", "kind", "created_at"},
}


def qualified(account: str, bid_id: str) -> str:
    """A bid's id across accounts. No account's name holds a slash."""
    return f"{account}/{bid_id}"


def unqualified(id: str) -> tuple[str, str]:
    account, _, bid_id = id.partition("/")
    return account, bid_id


@dataclass(frozen=True)
class Caller:
    account: str
    role: str
    key_id: str

    @property
    def is_operator(self) -> bool:
        """A viewer counts as one, since `require_writer` keeps it from every request that changes anything."""
        return self.role in ("operator", "viewer")

    @property
    def is_viewer(self) -> bool:
        return self.role == "viewer"

    def require_writer(self) -> None:
        if self.is_viewer:
            raise Refusal(403, "read_only", "This is a viewer's key, which can read but not change anything.")

    def require_operator(self) -> None:
        if not self.is_operator:
            raise Refusal(403, "operator_only", "Only an operator may do this, and this is an aggregator's key.")

    def sees_account(self, account: str) -> bool:
        return self.is_operator or account == self.account

    def sees(self, table: type[Row]) -> ColumnElement[bool]:
        """The condition on the rows of a table that belong to accounts."""
        return true() if self.is_operator else table.__table__.c.account == self.account

    def sees_events(self) -> ColumnElement[bool]:
        return true() if self.is_operator else EventRow.is_public | (EventRow.account == self.account)

    def visible(
        self, kind: Literal["market", "auction", "settlement", "version"], fields: dict[str, Any]
    ) -> dict[str, Any]:
        if self.is_operator:
            return fields
        return {name: value for name, value in fields.items() if name in _AGGREGATOR_FIELDS[kind]}

    def id_of(self, account: str, bid_id: str) -> str:
        """The id under which this caller knows a bid."""
        return qualified(account, bid_id) if self.is_operator else bid_id

    def bid_named(self, id: str) -> tuple[str, str]:
        """The account and the bid that this caller means by an id."""
        return unqualified(id) if self.is_operator and "/" in id else (self.account, id)
