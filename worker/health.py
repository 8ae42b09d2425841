"""A worker's health check: exits with 0 if it can use both the database and the broker."""

from app.runs.broker import Broker
from app.settings import load_settings
from app.store import schema
from app.store.database import Database

if __name__ == "__main__":
    settings = load_settings()
    schema.check(Database(settings.database_url))
    Broker(settings).ping()
