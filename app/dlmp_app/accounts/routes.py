"""Accounts, keys and the audit log."""

from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query
from sqlalchemy import select

from dlmp_app.accounts import keys
from dlmp_app.accounts.auth import Anyone, Operator
from dlmp_app.accounts.idempotency import Once
from dlmp_app.accounts.models import Account, AccountPage, AuditEntry, AuditPage, IssuedKey, NewAccount, Rotation
from dlmp_app.http.bodies import Body, parse, takes
from dlmp_app.http.openapi import refuses
from dlmp_app.http.paging import Paging
from dlmp_app.http.service import Db
from dlmp_app.store.tables import AccountRow, AuditRow

router = APIRouter(prefix="/v1", tags=["accounts"])


@router.get("/me")
def get_own_account(caller: Anyone, database: Db) -> Account:
    """The account that this key belongs to."""
    with database.read() as session:
        return keys.describe(session, [keys.find_account(session, caller.account)])[0]


@router.post("/accounts", status_code=201, openapi_extra=takes(NewAccount), responses=refuses(409))
def create_account(caller: Operator, once: Once, body: Body) -> IssuedKey:
    """Creates an account with its first key, which is shown only here."""
    new = parse(NewAccount, body)
    once.locate(f"/v1/accounts/{quote(new.name)}")
    return once(IssuedKey, lambda session: keys.create_account(session, caller, new), secret="key")


@router.get("/accounts")
def list_accounts(_: Operator, database: Db, pager: Paging) -> AccountPage:
    """Every account, with its keys but not their secrets."""
    with database.read() as session:
        rows, cursor = pager.fetch(session, select(AccountRow), AccountRow.name)
        return AccountPage(items=keys.describe(session, [row[0] for row in rows]), next=cursor)


@router.get("/accounts/{name}")
def get_account(_: Operator, database: Db, name: str) -> Account:
    """One account, with its keys but not their secrets."""
    with database.read() as session:
        return keys.describe(session, [keys.find_account(session, name)])[0]


@router.post("/accounts/{name}/keys", status_code=201)
def create_key(caller: Operator, once: Once, name: str) -> IssuedKey:
    """Gives an account one more key."""
    return once(IssuedKey, lambda session: keys.issue(session, caller, name), secret="key")


@router.post("/accounts/{name}/keys/{key_id}/rotate", status_code=201, openapi_extra=takes(Rotation, required=False))
def rotate_key(caller: Operator, once: Once, name: str, key_id: str, body: Body) -> IssuedKey:
    """Issues a new key and revokes this one, at once or after a grace period."""
    grace = parse(Rotation, body).grace_seconds
    return once(IssuedKey, lambda session: keys.rotate(session, caller, name, key_id, grace), secret="key")


@router.delete("/accounts/{name}/keys/{key_id}", status_code=204)
def revoke_key(caller: Operator, database: Db, name: str, key_id: str) -> None:
    """Stops a key from working, at once."""
    with database.write() as session:
        keys.revoke(session, caller, name, key_id)


@router.get("/audit")
def list_audit_entries(
    _: Operator,
    database: Db,
    pager: Paging,
    subject: Annotated[str | None, Query(description="Only changes to this account, network or market.")] = None,
    account: Annotated[str | None, Query(description="Only changes made by this account.")] = None,
) -> AuditPage:
    """Who changed what, and when."""
    wanted = {name: value for name, value in {"subject": subject, "account": account}.items() if value}
    with database.read() as session:
        rows, cursor = pager.fetch(session, select(AuditRow).filter_by(**wanted), AuditRow.id)
    return AuditPage(items=[AuditEntry.model_validate(row[0]) for row in rows], next=cursor)
