"""Logs as JSON lines on standard error. They carry ids, and never a key, a header or a body."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

import orjson

_context: ContextVar[dict[str, str] | None] = ContextVar("log_context", default=None)
_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message", "data"}
_CHATTY = ("alembic", "celery.app.trace", "celery.worker.strategy", "httpcore", "httpx", "numba", "pyomo")


def configure(level: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_JsonLines())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _CHATTY:
        logging.getLogger(name).setLevel(max(logging.WARNING, logging.root.level))


@contextmanager
def about(**ids: str) -> Iterator[None]:
    """Adds these ids to every line logged inside."""
    token = _context.set({**(_context.get() or {}), **ids})
    try:
        yield
    finally:
        _context.reset(token)


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": encodable(record.getMessage()),
            **(_context.get() or {}),
            **{name: value for name, value in vars(record).items() if name not in _BUILT_IN},
        }
        if record.exc_info:
            line["error"] = encodable(self.formatException(record.exc_info))
        return orjson.dumps(line, default=str).decode()


def encodable(text: str) -> str:
    """Text with any lone surrogate escaped."""
    return text.encode(errors="backslashreplace").decode()
