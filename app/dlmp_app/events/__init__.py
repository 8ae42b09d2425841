"""What has happened, in order, for those who may know of it."""

from dlmp_app.events.recording import about, record

__all__ = ["about", "record"]
