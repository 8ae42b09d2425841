"""Every setting of the service. Each is read from the environment variable `DLMP_` plus its name in capitals."""

import re
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Literal

import psutil
from platformdirs import user_data_path
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from dlmp.errors import Fault, InputError

PATH_PREFIX = r"(/(?!\.+(/|$))[A-Za-z0-9._~-]+)*"
_ORIGIN = r"\*|https?://([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d+)?"


def variable(setting: str) -> str:
    return f"DLMP_{setting.upper()}"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DLMP_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    database_url: str = Field(default_factory=lambda: f"sqlite:///{user_data_path('dlmp') / 'dlmp.sqlite'}", repr=False)
    broker_url: str | None = Field(default=None, repr=False)
    queue: str = "dlmp"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    public_metrics: bool = False
    root_path: str = ""
    cors_origins: str = ""
    openadr_needs_targets: bool = False

    max_request_bytes: PositiveInt = 64 * 2**20
    max_buses: PositiveInt = 100_000
    max_bids: PositiveInt = 1_000_000
    max_periods: PositiveInt = 672
    max_bus_periods: PositiveInt = 10_000_000
    max_bid_periods: PositiveInt = 30_000_000
    max_import_seconds: PositiveFloat = 120
    max_import_megabytes: PositiveInt = 2048
    max_requests_per_second: PositiveInt = 200
    idempotency_seconds: PositiveFloat = 24 * 3600
    token_seconds: PositiveInt = 3600

    # What a market's `bid_limits` are unless the operator gives others.
    price_cap: PositiveFloat = 100_000
    max_bid_kw: PositiveFloat = 100_000
    size_share: PositiveFloat = 3
    must_run_share: PositiveFloat = 0.5

    max_run_seconds: PositiveFloat = 3600
    max_run_megabytes: PositiveInt = Field(default_factory=lambda: int(0.8 * psutil.virtual_memory().total / 2**20))
    max_queue_seconds: PositiveFloat = 6 * 3600
    max_tries: PositiveInt = 3
    lease_seconds: PositiveFloat = 30
    shutdown_seconds: NonNegativeFloat = 20
    sweep_seconds: PositiveFloat = 0.5

    round_seconds: PositiveFloat = Field(default=15, le=600)
    max_agent_seconds: PositiveFloat = 600
    shard_wait_seconds: PositiveFloat = 5
    shard_silence_seconds: PositiveFloat = 10

    webhook_allow: str = ""
    webhook_seconds: PositiveFloat = Field(default=15, le=600)
    webhook_retry_seconds: PositiveFloat = 1

    @field_validator("database_url")
    @classmethod
    def _is_a_database(cls, url: str) -> str:
        scheme, _, rest = url.partition("://")
        if scheme in ("postgres", "postgresql", "postgresql+psycopg"):
            return f"postgresql+psycopg://{rest}"
        if scheme != "sqlite" or not rest.startswith("/") or rest == "/" or ":memory:" in rest:
            raise ValueError("should be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE")
        return url

    @field_validator("broker_url")
    @classmethod
    def _is_redis(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(("redis://", "rediss://")):
            raise ValueError("should be redis://HOST:PORT/NUMBER, or rediss:// for TLS")
        return url

    @field_validator("root_path")
    @classmethod
    def _is_a_prefix(cls, path: str) -> str:
        path = f"/{path.strip().strip('/')}".rstrip("/")
        if not re.fullmatch(PATH_PREFIX, path):
            raise ValueError("should be a path such as /dlmp, of letters, digits and - . _ ~")
        return path

    @field_validator("cors_origins")
    @classmethod
    def _are_origins(cls, text: str) -> str:
        """As a browser writes them: in lower case, and without the scheme's own port."""
        origins = [origin.rstrip("/") for origin in text.lower().replace(",", " ").split()]
        if not all(re.fullmatch(_ORIGIN, origin) for origin in origins):
            raise ValueError("should be origins such as https://app.example, with commas between and no path; or *")
        return ",".join(origin.removesuffix(":443" if origin.startswith("https:") else ":80") for origin in origins)

    @field_validator("webhook_allow")
    @classmethod
    def _are_ranges(cls, text: str) -> str:
        try:
            return ",".join(str(ip_network(each)) for each in text.replace(",", " ").split())
        except ValueError:
            raise ValueError("should be ranges of addresses such as 10.20.0.0/16, with commas between") from None

    @property
    def webhook_ranges(self) -> list[IPv4Network | IPv6Network]:
        return [ip_network(each) for each in self.webhook_allow.split(",") if each]

    def environment(self) -> dict[str, str]:
        """The variables that give a child process these same settings."""
        return {variable(name): "" if value is None else str(value) for name, value in self}


def load_settings() -> Settings:
    """The environment's settings. An error names the variable but not its value, which may hold a password."""
    try:
        return Settings()
    except ValidationError as error:
        raise InputError(
            Fault(variable(str(entry["loc"][0])), entry["msg"].removeprefix("Value error, ") + ".")
            for entry in error.errors()
        ) from None
