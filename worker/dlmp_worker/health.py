"""A worker's health check: exits with 0 if it can use both the database and the broker."""

from dlmp_app.broker import Broker
from dlmp_app.settings import load_settings
from dlmp_app.store import schema
from dlmp_app.store.database import Database

if __name__ == "__main__":
    settings = load_settings()
    schema.check(Database(settings.database_url))
    Broker(settings).ping()
