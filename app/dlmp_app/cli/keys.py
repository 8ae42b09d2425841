"""`dlmp keys`: works on the database itself, so it can make the first key."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

keys = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


@keys.command()
def create(
    name: Annotated[str, typer.Argument(help="The account. If it exists, it gets one more key.")],
    role: Annotated[Literal["operator", "aggregator", "viewer"], typer.Option(help="What the account may do.")],
) -> None:
    """Print a new key. Only its hash is stored, so it is never shown again."""
    from dlmp.errors import InputError
    from dlmp.schema.validation import validate
    from dlmp_app.accounts.keys import create_account, issue
    from dlmp_app.accounts.models import NewAccount
    from dlmp_app.store.tables import AccountRow

    new = validate(NewAccount, {"name": name, "role": role})
    with _transaction() as session:
        account = session.get(AccountRow, name)
        if account and account.role != role:
            raise InputError(f'The account "{name}" has the role {account.role}. Use that role, or another name.')
        issued = issue(session, None, name) if account else create_account(session, None, new)
    typer.echo(issued.key)


@keys.command("list")
def list_keys() -> None:
    """List every key, without its secret."""
    from sqlalchemy import select

    from dlmp_app.store.tables import AccountRow, KeyRow

    with _transaction() as session:
        rows = session.execute(select(KeyRow, AccountRow.role).join(AccountRow).order_by(KeyRow.account, KeyRow.id))
        lines = [("ID", "ACCOUNT", "ROLE", "ENDS IN", "CREATED", "REVOKED")]
        for key, role in rows:
            times = (f"{moment:%Y-%m-%dT%H:%MZ}" if moment else "-" for moment in (key.created_at, key.revoked_at))
            lines.append((key.id, key.account, role, key.ending, *times))  # type: ignore[arg-type]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        typer.echo("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


@keys.command()
def revoke(name: Annotated[str, typer.Argument(help="A key's id, or an account to revoke all of its keys.")]) -> None:
    """Stop a key from working, at once."""
    from sqlalchemy import or_, select

    from dlmp.errors import InputError
    from dlmp.text import shown
    from dlmp_app.accounts.keys import revoke
    from dlmp_app.store.tables import KeyRow

    with _transaction() as session:
        found = session.scalars(select(KeyRow).where(or_(KeyRow.id == name, KeyRow.account == name))).all()
        if not found:
            raise InputError(f"There is no key or account {shown(name)}. See `dlmp keys list`.")
        for key in found:
            revoke(session, None, key.account, key.id)
    for key in found:
        typer.echo(f"Revoked {key.id} of {key.account}.")


@contextmanager
def _transaction() -> Iterator["Session"]:
    from dlmp_app.settings import load_settings
    from dlmp_app.store.schema import explained, open_database

    database = open_database(load_settings().database_url)
    with closing(database), explained(database), database.write() as session:
        yield session
