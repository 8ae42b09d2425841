"""`Idempotency-Key`: the answer is stored in the transaction that does the work, so that neither exists alone."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256
from typing import Annotated, TypeVar

from fastapi import Depends, Header, Request, Response
from pydantic import BaseModel
from sqlalchemy.orm import Session

from dlmp_app.accounts.auth import Anyone
from dlmp_app.http.bodies import Body
from dlmp_app.http.prefix import own_path
from dlmp_app.http.service import Db
from dlmp_app.problems import invalid
from dlmp_app.store.database import Database, insert_if_absent, now
from dlmp_app.store.tables import IdempotencyRow

Reply = TypeVar("Reply", bound=BaseModel)


@dataclass(frozen=True)
class Idempotent:
    database: Database
    response: Response
    account: str
    key: str | None
    fingerprint: str

    def __call__(self, model: type[Reply], work: Callable[[Session], Reply], secret: str | None = None) -> Reply:
        """Does the work in one transaction, or gives its first answer again. The field `secret` is never stored."""
        with self.database.write() as session:
            if self.key is None:
                return work(session)
            identity = {"account": self.account, "key": self._stored_key(session, self.key)}
            is_new = insert_if_absent(
                session, IdempotencyRow, **identity, fingerprint=self.fingerprint, created_at=now(session)
            )
            record = session.get_one(IdempotencyRow, identity)
            if is_new:
                answer = work(session)
                record.answer = answer.model_dump_json(exclude={secret} if secret else None)
                return answer
            if record.fingerprint != self.fingerprint:
                raise invalid("/header/Idempotency-Key", "was used for another request. Use a new key for each.")
            self.response.headers["Idempotent-Replayed"] = "true"
            return model.model_validate_json(record.answer or "")

    def _stored_key(self, session: Session, sent: str) -> str:
        """Keys are stored bare. Release 0.1.0 stored them as they were sent, and those still replay."""
        bare = _unquoted(sent)
        forms = (sent, '"{}"'.format(re.sub(r'["\\]', r"\\\g<0>", bare)))
        return next((form for form in forms if session.get(IdempotencyRow, (self.account, form))), bare)

    def locate(self, path: str) -> None:
        """Tells the client where to read what was made."""
        self.response.headers["Location"] = path


def _unquoted(key: str) -> str:
    """The IETF's draft has the key in quotes, as a string of RFC 8941. Most clients send it bare."""
    quoted = re.fullmatch(r'"((?:[^"\\]|\\["\\])+)"', key)
    return re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else key


_KEY = Header(
    alias="Idempotency-Key",
    min_length=1,
    max_length=512,  # 255 characters, each escaped, in quotes.
    description="Any text unique to this request, quoted or bare. Sent again, the request gets its first answer.",
)


def _once(
    caller: Anyone,
    database: Db,
    request: Request,
    response: Response,
    body: Body,
    key: Annotated[str | None, _KEY] = None,
) -> Idempotent:
    fingerprint = sha256(f"{own_path(request)}?{request.url.query}\n".encode() + body).hexdigest() if key else ""
    return Idempotent(database, response, caller.account, key, fingerprint)


Once = Annotated[Idempotent, Depends(_once)]
