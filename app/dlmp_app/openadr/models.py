"""The part of OpenADR 3.1's objects that is served. The fields keep the standard's names."""

from datetime import datetime
from typing import Literal

from dlmp.fields import example
from dlmp_app.http.errors import Problem
from dlmp_app.http.models import Answer, withheld
from dlmp_app.markets.models import MARKET_ID
from dlmp_app.networks.models import NETWORK_ID

PayloadType = Literal["PRICE", "PRICE_ALTERNATE"]

_HOUR = {"start": "2026-07-16T00:00:00Z", "duration": "PT1H"}
_PRICE = {"type": "PRICE", "values": [0.0635]}
_INTERVAL = {"id": 0, "intervalPeriod": _HOUR, "payloads": [_PRICE]}
_PER_KWH = {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "payloadType": "PRICE", "units": "KWH"}
_DATES = {"createdDateTime": "2026-07-14T19:00:05Z", "modificationDateTime": "2026-07-14T19:00:05Z"}


class OpenAdrPeriod(Answer):
    """A span of time."""

    model_config = example(**_HOUR)

    start: datetime
    """When it begins, in UTC."""
    duration: str
    """How long it lasts, in ISO 8601."""


class OpenAdrPayload(Answer):
    """One price."""

    model_config = example(**_PRICE)

    type: PayloadType
    """`PRICE` is the DLMP of real power, per kWh. `PRICE_ALTERNATE` is that of reactive power, per kvarh."""
    values: list[float]
    """The price, alone in a list."""


class OpenAdrPayloadDescriptor(Answer):
    """The unit of one kind of price."""

    model_config = example(**_PER_KWH, currency="USD")

    objectType: Literal["EVENT_PAYLOAD_DESCRIPTOR"]
    """What this object is."""
    payloadType: PayloadType
    """The kind of price."""
    units: Literal["KWH", "KVARH"]
    """What the price is for."""
    currency: str | None = withheld()
    """The market's currency. A program has none, since its markets may differ."""


class OpenAdrInterval(Answer):
    """One period's prices."""

    model_config = example(**_INTERVAL)

    id: int
    """The period of the market's horizon, counted from 0."""
    intervalPeriod: OpenAdrPeriod
    payloads: list[OpenAdrPayload]
    """The real price, then the reactive one."""


class _Dated(Answer):
    createdDateTime: datetime
    """When the network was stored, or the market published."""
    modificationDateTime: datetime
    """The same, unless the market has been corrected since."""


class OpenAdrProgram(_Dated):
    """A network."""

    model_config = example(
        id=NETWORK_ID, objectType="PROGRAM", programName=NETWORK_ID, payloadDescriptors=[_PER_KWH], **_DATES
    )

    id: str
    """The network's id."""
    objectType: Literal["PROGRAM"]
    """What this object is."""
    programName: str
    """The network's id again, since this name must be unique."""
    payloadDescriptors: list[OpenAdrPayloadDescriptor]
    """The prices that its events carry."""
    targets: list[str] | None = withheld()
    """Which of the `targets` that were asked for are buses of this network."""


class OpenAdrEvent(_Dated):
    """One published market's prices at one bus."""

    model_config = example(
        id=f"{MARKET_ID}-1",
        objectType="EVENT",
        programID=NETWORK_ID,
        eventName="Day-ahead, 15 July: bus 2",
        priority=999_999_999,
        targets=["2"],
        payloadDescriptors=[_PER_KWH | {"currency": "USD"}],
        intervalPeriod=_HOUR,
        intervals=[_INTERVAL],
        **_DATES,
    )

    id: str
    """The market's id, a hyphen, and a number for the bus and connection."""
    objectType: Literal["EVENT"]
    """What this object is."""
    programID: str
    """The network's id."""
    eventName: str
    """The market and the bus, for people."""
    priority: int
    """The lower number wins, and a market that was published later has a lower one."""
    targets: list[str]
    """The bus, or `BUS:CONNECTION`, alone in a list."""
    payloadDescriptors: list[OpenAdrPayloadDescriptor]
    """The prices' units and currency."""
    intervalPeriod: OpenAdrPeriod
    """The first interval."""
    intervals: list[OpenAdrInterval]
    """One for each period."""


class OpenAdrNotifiers(Answer):
    """The ways to be told of changes. There is none: poll."""

    model_config = example(WEBHOOK=False)

    WEBHOOK: bool
    """Always false."""


class OpenAdrAuthServer(Answer):
    """Where tokens are issued."""

    model_config = example(tokenURL="https://dlmp.example.com/openadr3/auth/token")

    tokenURL: str
    """The address to post client credentials to."""


class OpenAdrCredentials(Answer):
    """An OAuth 2 client-credentials grant. The id and the secret may come by HTTP Basic instead."""

    model_config = example(grant_type="client_credentials", client_id="acme", client_secret="dlmp_5f0c…")

    grant_type: Literal["client_credentials"]
    """The only grant."""
    client_id: str
    """The account's name."""
    client_secret: str
    """One of the account's keys."""
    scope: str = ""
    """Scopes, with spaces between them. Only those that read are granted."""


class OpenAdrToken(Answer):
    """A token that reads `/openadr3` and nothing else."""

    model_config = example(access_token="dlmp_token_9b1e…", token_type="Bearer", expires_in=3600, scope="read_all")

    access_token: str
    """Send it as `Authorization: Bearer TOKEN`."""
    token_type: Literal["Bearer"]
    """How to send it."""
    expires_in: int
    """How many seconds it lasts, unless its key is revoked first."""
    scope: str
    """The scopes granted."""


class OpenAdrTokenProblem(Problem):
    """Why no token was issued: a problem that is also an OAuth 2 error."""

    model_config = example(
        type="about:blank",
        title="Unauthorized",
        status=401,
        **dict.fromkeys(("code", "error"), "invalid_client"),
        **dict.fromkeys(("detail", "error_description"), "The client_id or the client_secret is wrong."),
    )

    error: str
    """`invalid_request`, `invalid_client`, `invalid_scope` or `unsupported_grant_type`."""
    error_description: str
    """The same as `detail`."""
