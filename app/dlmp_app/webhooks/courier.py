"""Delivers each webhook's events in order, at least once.

A webhook's row says how far it has got. Every API process has a courier, and the one that holds a webhook's lease
sends for it. The row moves on only after the receiver's answer, so a process that dies has its event sent again.
"""

import logging
import random
import secrets
import threading
from datetime import timedelta

from sqlalchemy import exists, or_, select
from sqlalchemy.orm import Session

from dlmp_app.accounts.access import Caller
from dlmp_app.events import feed
from dlmp_app.events.models import Event
from dlmp_app.settings import Settings
from dlmp_app.store.database import Database, now
from dlmp_app.store.schema import OUTAGES, cause_of
from dlmp_app.store.tables import AccountRow, EventRow, KeyRow, WebhookRow
from dlmp_app.webhooks.sending import Failure, send

MOST_AT_ONCE = 32
LONGEST_WAIT_SECONDS = 3600
_HAS_WORK = select(exists().where(WebhookRow.due_at.is_not(None)) | exists().where(EventRow.position.is_(None)))

log = logging.getLogger(__name__)


class Courier:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings, self._database = settings, database
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._loop, name="courier", daemon=True)
        self._senders: dict[str, threading.Thread] = {}

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(timeout=10)
        for sender in list(self._senders.values()):
            sender.join(timeout=1)

    def dispatch(self) -> list[threading.Thread]:
        """Starts a thread for each webhook that is behind and due, so that a slow receiver holds up no other."""
        if not self._database.rows(_HAS_WORK)[0][0]:
            return []
        last = feed.catch_up(self._database)
        self._senders = {id: sender for id, sender in self._senders.items() if sender.is_alive()}
        with self._database.read() as session:
            moment = now(session)
            # An account that has been shut out is told nothing more.
            in_force = or_(KeyRow.revoked_at.is_(None), KeyRow.revoked_at > moment)
            has_a_key = exists().where(KeyRow.account == WebhookRow.account, in_force)
            due = select(WebhookRow.id).where(WebhookRow.position < last, WebhookRow.due_at <= moment, has_a_key)
            ids = session.scalars(due.order_by(WebhookRow.failures, WebhookRow.due_at)).all()
        for id in ids:
            if id not in self._senders and len(self._senders) < MOST_AT_ONCE:
                sender = threading.Thread(target=self._serve, args=(id, last), name="webhook", daemon=True)
                sender.start()
                self._senders[id] = sender
        return list(self._senders.values())

    def _loop(self) -> None:
        while not self._stopping.is_set():
            try:
                self.dispatch()
            except OUTAGES:
                pass  # The sweeper logs these, once.
            except Exception:
                log.exception("Cannot look for webhooks that are due.")
            self._stopping.wait(self._settings.sweep_seconds)

    def _serve(self, id: str, last: int) -> None:
        try:
            while not self._stopping.is_set() and self._deliver_next(id, last):
                pass
        except Exception as error:
            log.error("Cannot serve %s: %s", id, cause_of(error), exc_info=not isinstance(error, OUTAGES))

    def _deliver_next(self, id: str, last: int) -> bool:
        """Whether there may be more to send at once."""
        with self._database.write() as session:
            webhook = _locked(session, id)
            if webhook is None or webhook.due_at is None or webhook.due_at > now(session):
                return False
            if (owed := _next_event(session, webhook, last)) is None:
                webhook.position = max(webhook.position, last)
                return False
            webhook.lease = lease = secrets.token_hex(8)
            webhook.due_at = now(session) + timedelta(seconds=2 * self._settings.webhook_seconds)
        position, event = owed
        failure = send(self._settings, webhook.url, webhook.secret, event)
        with self._database.write() as session:
            webhook = _locked(session, id)
            if webhook is None or webhook.lease != lease:
                return False
            webhook.lease = None
            if failure:
                self._note_failure(session, webhook, failure)
                return False
            webhook.due_at = webhook.delivered_at = now(session)
            webhook.position, webhook.failures, webhook.failing_since, webhook.last_error = position, 0, None, None
        return True

    def _note_failure(self, session: Session, webhook: WebhookRow, failure: Failure) -> None:
        moment = now(session)
        backoff = self._settings.webhook_retry_seconds * 2 ** min(webhook.failures, 30) * random.uniform(1, 1.2)
        wait = timedelta(seconds=min(max(backoff, failure.wait_seconds), LONGEST_WAIT_SECONDS))
        webhook.due_at = None if failure.is_gone else moment + wait
        webhook.failures, webhook.last_error = webhook.failures + 1, failure.cause
        if webhook.failing_since is None:
            webhook.failing_since = moment
            log.warning("A webhook fails: %s", failure.cause, extra={"webhook_id": webhook.id})


def _locked(session: Session, id: str) -> WebhookRow | None:
    return session.get(WebhookRow, id, with_for_update={"key_share": True})


def _next_event(session: Session, webhook: WebhookRow, last: int) -> tuple[int, Event] | None:
    owner = Caller(webhook.account, session.get_one(AccountRow, webhook.account).role, "")
    owed = feed.seen_by(owner, webhook.types, last).where(EventRow.position > webhook.position)
    event = session.scalar(owed.order_by(EventRow.position).limit(1))
    return (event.position, feed.shown(owner, event)) if event else None
