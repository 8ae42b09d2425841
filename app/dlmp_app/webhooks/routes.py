"""Webhooks."""

from fastapi import APIRouter
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from dlmp_app.accounts import audit
from dlmp_app.accounts.access import Caller
from dlmp_app.accounts.auth import Anyone
from dlmp_app.accounts.idempotency import Once
from dlmp_app.bids.submission import lock_account
from dlmp_app.events import feed
from dlmp_app.http.bodies import Body, parse, takes
from dlmp_app.http.openapi import refuses
from dlmp_app.http.paging import Paging
from dlmp_app.http.service import Db, Running
from dlmp_app.problems import conflict, found, invalid
from dlmp_app.store.database import now
from dlmp_app.store.tables import WebhookRow, new_id
from dlmp_app.webhooks import addresses
from dlmp_app.webhooks.models import NewWebhook, Webhook, WebhookPage
from dlmp_app.webhooks.sending import new_secret

router = APIRouter(prefix="/v1/webhooks", tags=["events"])

MOST_PER_ACCOUNT = 10
_COLUMNS_SHOWN = (Webhook.model_fields.keys() & WebhookRow.__table__.columns.keys()) - {"secret"}


@router.post("", status_code=201, openapi_extra=takes(NewWebhook), responses=refuses(409))
def create_webhook(caller: Anyone, service: Running, once: Once, body: Body) -> Webhook:
    """Has your events sent to a URL as Standard Webhooks, in order and at least once."""
    new = parse(NewWebhook, body)
    try:
        url = addresses.parse(new.url)
        addresses.check(url.scheme, addresses.resolve(url), service.settings.webhook_ranges)
    except addresses.Forbidden as error:
        raise invalid("/url", f"`url` {error}.") from None
    last = feed.catch_up(service.database)

    def add(session: Session) -> Webhook:
        lock_account(session, caller.account)
        if (session.scalar(select(func.count()).where(WebhookRow.account == caller.account)) or 0) >= MOST_PER_ACCOUNT:
            raise conflict("too_many_webhooks", f"An account may have {MOST_PER_ACCOUNT} webhooks. Delete one first.")
        webhook = WebhookRow(id=new_id("whk"), account=caller.account, **dict(new), secret=new_secret())
        webhook.created_at = webhook.due_at = now(session)
        webhook.position, webhook.failures = last, 0
        session.add(webhook)
        audit.record(session, caller, "webhook.created", caller.account, webhook=webhook.id, host=url.host)
        return _describe(caller, webhook).model_copy(update={"secret": webhook.secret})

    made = once(Webhook, add, secret="secret")
    once.locate(f"/v1/webhooks/{made.id}")
    return made


@router.get("")
def list_webhooks(caller: Anyone, database: Db, pager: Paging) -> WebhookPage:
    """Your webhooks, and whether they fail. An operator sees everyone's."""
    with database.read() as session:
        rows, cursor = pager.fetch(session, select(WebhookRow).where(caller.sees(WebhookRow)), WebhookRow.id)
    return WebhookPage(items=[_describe(caller, row[0]) for row in rows], next=cursor)


@router.get("/{webhook_id}")
def get_webhook(caller: Anyone, database: Db, webhook_id: str) -> Webhook:
    """One webhook, without its secret."""
    with database.read() as session:
        return _describe(caller, _find(session, caller, webhook_id))


@router.delete("/{webhook_id}", status_code=204)
def delete_webhook(caller: Anyone, database: Db, webhook_id: str) -> None:
    """Stops a webhook. An operator can stop anyone's."""
    with database.write() as session:
        webhook = _find(session, caller, webhook_id)
        session.delete(webhook)
        audit.record(session, caller, "webhook.deleted", webhook.account, webhook=webhook.id)


def _find(session: Session, caller: Caller, id: str) -> WebhookRow:
    webhook = session.scalar(select(WebhookRow).where(WebhookRow.id == id, caller.sees(WebhookRow)))
    return found(webhook, "webhook", id)


def _describe(caller: Caller, webhook: WebhookRow) -> Webhook:
    fields = {name: getattr(webhook, name) for name in _COLUMNS_SHOWN}
    if caller.is_viewer:
        url = addresses.parse(webhook.url)
        fields["url"] = f"{url.scheme}://{url.netloc.decode()}"
    state = "gone" if webhook.due_at is None else "failing" if webhook.failures else "active"
    return Webhook(**fields, state=state, retry_at=webhook.due_at if webhook.failures else None)
