"""Accounts and their keys. A key is 256 random bits, so a plain hash of it is safe to store."""

import secrets
from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta
from hashlib import sha256

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.accounts.models import Account, IssuedKey, Key, NewAccount
from dlmp_app.problems import conflict, found
from dlmp_app.store.database import Among, Database, insert_if_absent, now
from dlmp_app.store.tables import AccountRow, KeyRow, new_id

_OWNERS = (
    select(KeyRow.digest, KeyRow.id, KeyRow.revoked_at.is_not(None).label("ends"), AccountRow.name, AccountRow.role)
    .join(AccountRow)
    .where(Among(KeyRow.digest, "digests"))
)


def create_account(session: Session, caller: Caller | None, new: NewAccount) -> IssuedKey:
    if not insert_if_absent(session, AccountRow, name=new.name, role=new.role, created_at=now(session)):
        raise conflict("name_taken", f'There is already an account "{new.name}".')
    audit.record(session, caller, "account.created", new.name, role=new.role)
    return issue(session, caller, new.name)


def find_account(session: Session, name: str) -> AccountRow:
    return found(session.get(AccountRow, name), "account", name)


def describe(session: Session, accounts: Sequence[AccountRow]) -> list[Account]:
    keys = defaultdict(list)
    if accounts:
        theirs = KeyRow.account.between(accounts[0].name, accounts[-1].name)
        for key in session.scalars(select(KeyRow).where(theirs).order_by(KeyRow.id)):
            keys[key.account].append(Key.model_validate(key))
    return [Account(name=row.name, role=row.role, created_at=row.created_at, keys=keys[row.name]) for row in accounts]


def issue(session: Session, caller: Caller | None, name: str) -> IssuedKey:
    account = find_account(session, name)
    key, key_id = f"dlmp_{secrets.token_hex(32)}", new_id("key")
    session.add(KeyRow(id=key_id, account=name, digest=digest(key), ending=key[-4:], created_at=now(session)))
    audit.record(session, caller, "key.created", name, key=key_id)
    return IssuedKey(name=name, role=account.role, key_id=key_id, key=key)


def revoke(session: Session, caller: Caller | None, name: str, key_id: str, grace_seconds: int = 0) -> None:
    query = select(KeyRow).where(KeyRow.id == key_id, KeyRow.account == name).with_for_update()
    key = found(session.scalar(query), "key", key_id)
    moment = now(session) + timedelta(seconds=grace_seconds)
    if key.revoked_at is None or key.revoked_at > moment:
        key.revoked_at = moment
        audit.record(session, caller, "key.revoked", name, key=key_id, grace_seconds=grace_seconds)


def rotate(session: Session, caller: Caller | None, name: str, key_id: str, grace_seconds: int) -> IssuedKey:
    revoke(session, caller, name, key_id, grace_seconds)
    return issue(session, caller, name)


def owner_of(database: Database, key: str) -> Caller | None:
    return owners_of([key], database)[0]


def owners_of(keys: Sequence[str], database: Database) -> list[Caller | None]:
    """Every request asks, so keys that have no end take one statement."""
    digests = list(map(digest, keys))
    owners: dict[str, Caller | None] = {}
    for row in database.rows(_OWNERS, digests=digests):
        if row.ends:
            with database.read() as session:
                owners[row.digest] = owner_where(session, KeyRow.id == row.id)
        else:
            owners[row.digest] = Caller(row.name, row.role, row.id)
    return list(map(owners.get, digests))


def owner_where(session: Session, is_the_key: ColumnElement[bool]) -> Caller | None:
    """The owner of a key, while that key is in force."""
    query = select(KeyRow.id, KeyRow.revoked_at, AccountRow.name, AccountRow.role).join(AccountRow)
    row = session.execute(query.where(is_the_key)).first()
    if row is None or (row.revoked_at and row.revoked_at <= now(session)):
        return None
    return Caller(row.name, row.role, row.id)


def digest(key: str) -> str:
    return sha256(key.encode(errors="replace")).hexdigest()
