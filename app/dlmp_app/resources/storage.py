"""Changes the register. Each change locks its accounts, and then the markets whose bids it withdraws."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from functools import cache, partial
from itertools import islice

from sqlalchemy import select
from sqlalchemy.orm import Session

from dlmp.connections import point_at
from dlmp.errors import Fault, InputError
from dlmp.fields import LONGEST_NAME
from dlmp.schema.checks import Checker
from dlmp.text import shown
from dlmp_app import events
from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller, qualified
from dlmp_app.bids.submission import IDS_IN_AUDIT, lock_account
from dlmp_app.networks import storage as networks
from dlmp_app.problems import MOST_FAULTS, found
from dlmp_app.resources.models import NewResource, Resource, ResourceReceipt, Verdict
from dlmp_app.resources.withdrawal import withdraw_bids
from dlmp_app.store.database import now, take_turn
from dlmp_app.store.tables import AccountRow, ApprovalRow, NetworkRow, ResourceRow

Key = tuple[str, str]


def put(session: Session, caller: Caller, resources: Sequence[NewResource]) -> ResourceReceipt:
    """One that is sent again as it was keeps its state."""
    keys = [caller.bid_named(new.id) for new in resources]
    rows, moment = _locked(session, keys), now(session)
    _refuse(_faults(session, resources, keys))
    changed, lapsed = [], []
    for (account, id), new in zip(keys, resources, strict=True):
        fields = new.model_dump(exclude={"id"}) | {"phases": point_at(new.bus, new.phases).connection}
        row = rows.setdefault((account, id), ResourceRow(account=account, id=id, created_at=moment))
        if row.removed_at or any(getattr(row, name) != value for name, value in fields.items()):
            changed.append(row)
            lapsed += [row] * (row.state == "approved")
            for name, value in (fields | {"state": "pending", "changed_at": moment, "removed_at": None}).items():
                setattr(row, name, value)
    session.add_all(changed)
    _audit(session, caller, "resources.registered", changed)
    warnings = _lapse(session, caller, lapsed, "has changed, and waits for approval")
    return _receipt(caller, [rows[key] for key in keys], changed, warnings)


def remove(session: Session, caller: Caller, id: str) -> None:
    key = caller.bid_named(id)
    row = _locked(session, [key]).get(key)
    row = found(row if row and not row.removed_at else None, "resource", id)
    row.state, row.removed_at = "pending", now(session)
    _audit(session, caller, "resources.deleted", [row])
    _lapse(session, caller, [row], "was deleted")


def approve(session: Session, caller: Caller, verdict: Verdict) -> ResourceReceipt:
    take_turn(session, "meters")
    named, moment = _named(session, caller, verdict), now(session)
    _refuse(_shared_meters(session, named))
    changed = _judge(session, caller, named, "approved", verdict.reason)
    keys, meters = {(row.account, row.id) for row in changed}, {row.meter for row in changed if row.meter}
    for earlier in session.scalars(select(ApprovalRow).filter_by(replaced_at=None)).all() if changed else ():
        if (earlier.account, earlier.resource_id) in keys or earlier.meter in meters:
            earlier.replaced_at = moment
    session.add_all(approval_of(row, moment) for row in changed)
    return _receipt(caller, named, changed, [])


def suspend(session: Session, caller: Caller, verdict: Verdict) -> ResourceReceipt:
    named = _named(session, caller, verdict)
    changed = _judge(session, caller, named, "suspended", verdict.reason)
    return _receipt(caller, named, changed, _lapse(session, caller, changed, "was suspended", after_gate=True))


def approval_of(row: ResourceRow, moment: datetime) -> ApprovalRow:
    place = {name: getattr(row, name) for name in ("account", "network_id", "bus", "phases", "meter")}
    return ApprovalRow(resource_id=row.id, approved_at=moment, **place)


def describe(caller: Caller, row: ResourceRow) -> Resource:
    return Resource.model_validate(row).model_copy(update={"id": caller.id_of(row.account, row.id)})


def _locked(session: Session, keys: Iterable[Key]) -> dict[Key, ResourceRow]:
    """All the resources of these keys' accounts."""
    rows: dict[Key, ResourceRow] = {}
    for account in sorted({account for account, _ in keys}):
        lock_account(session, account)
        rows |= {(account, row.id): row for row in session.scalars(select(ResourceRow).filter_by(account=account))}
    return rows


def _faults(session: Session, resources: Sequence[NewResource], keys: Sequence[Key]) -> Iterator[Fault]:
    @cache
    def checker(network_id: str) -> Checker | None:
        is_known = session.get(NetworkRow, network_id)
        return Checker(None, {}, networks.connections(session, network_id)) if is_known else None

    find_account, seen = cache(partial(session.get, AccountRow)), set()
    for index, (new, key) in enumerate(zip(resources, keys, strict=True)):
        at, name = f"/resources/{index}", f"resource {shown(new.id)}"
        if key in seen:
            yield Fault(f"{at}/id", f"{name} is listed twice. Keep one.")
        seen.add(key)
        if not (key[1] and find_account(key[0])):
            yield Fault(f"{at}/id", f"{name} should be ACCOUNT/ID, with an account that exists.")
        if len(qualified(*key)) > LONGEST_NAME:
            yield Fault(f"{at}/id", f"`id` should have at most {LONGEST_NAME - len(key[0]) - 1} characters.")
        if places := checker(new.network_id):
            yield from places.place_faults(*point_at(new.bus, new.phases), at, name)
        else:
            yield Fault(f"{at}/network_id", f"{name}: there is no network {shown(new.network_id)}.")


def _named(session: Session, caller: Caller, verdict: Verdict) -> list[ResourceRow]:
    keys = [caller.bid_named(id) for id in verdict.ids]
    rows = _locked(session, keys)
    _refuse(
        Fault(f"/ids/{index}", f"there is no resource {shown(verdict.ids[index])}. Name it as ACCOUNT/ID.")
        for index, key in enumerate(keys)
        if key not in rows or rows[key].removed_at
    )
    return [rows[key] for key in keys]


def _shared_meters(session: Session, named: Sequence[ResourceRow]) -> Iterator[Fault]:
    """A meter's readings can be billed to only one resource."""
    approved = select(ResourceRow.meter, ResourceRow.account, ResourceRow.id).filter_by(state="approved")
    holders = {meter: qualified(account, id) for meter, account, id in session.execute(approved)}
    for index, row in enumerate(named):
        name = qualified(row.account, row.id)
        if row.meter and (holder := holders.setdefault(row.meter, name)) != name:
            detail = f"{shown(name)} has the meter {shown(row.meter)}, and so has {shown(holder)}."
            yield Fault(f"/ids/{index}", f"{detail} Only one of them can be approved.")


def _judge(
    session: Session, caller: Caller, named: Sequence[ResourceRow], state: str, reason: str | None
) -> list[ResourceRow]:
    """Returns those that were in another state."""
    changed, moment = [row for row in dict.fromkeys(named) if row.state != state], now(session)
    why = {"reason": reason} if reason else {}
    for row in changed:
        row.state, row.changed_at = state, moment
        events.record(
            session,
            "resource.approved" if state == "approved" else "resource.suspended",
            {"account": row.account, "resource_id": row.id, **why},
            account=row.account,
            for_operators={"resource_id": qualified(row.account, row.id)},
        )
    _audit(session, caller, f"resources.{state}", changed, **why)
    return changed


def _lapse(
    session: Session, caller: Caller, rows: Sequence[ResourceRow], what: str, after_gate: bool = False
) -> list[str]:
    """Ends the approvals of these resources. Returns a warning for each market that loses bids by it."""
    ids_of, moment = _ids_by_account(rows), now(session)
    for account, ids in ids_of.items():
        for approval in session.scalars(select(ApprovalRow).filter_by(account=account, lapsed_at=None)).all():
            if approval.resource_id in ids:
                approval.lapsed_at = moment
    return withdraw_bids(session, caller, ids_of, f"Its resource {what}.", after_gate) if rows else []


def _ids_by_account(rows: Iterable[ResourceRow]) -> dict[str, set[str]]:
    ids_of: dict[str, set[str]] = {}
    for row in rows:
        ids_of.setdefault(row.account, set()).add(row.id)
    return ids_of


def _audit(session: Session, caller: Caller, action: str, rows: Sequence[ResourceRow], **details: str) -> None:
    for account, ids in _ids_by_account(rows).items():
        audit.record(session, caller, action, account, count=len(ids), first_ids=sorted(ids)[:IDS_IN_AUDIT], **details)


def _refuse(faults: Iterable[Fault]) -> None:
    if first := list(islice(faults, MOST_FAULTS)):
        raise InputError(first)


def _receipt(
    caller: Caller, rows: Sequence[ResourceRow], changed: Sequence[ResourceRow], warnings: list[str]
) -> ResourceReceipt:
    return ResourceReceipt(items=[describe(caller, row) for row in rows], changed=len(changed), warnings=warnings)
