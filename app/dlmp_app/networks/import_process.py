"""The process that reads an uploaded feeder."""

from typing import Any

from dlmp.importers.feeders.draft import Choices
from dlmp.importers.feeders.reading import import_upload
from dlmp_app import apart


def _read(data: bytes, request: dict[str, Any]) -> dict[str, Any]:
    case, warnings = import_upload(request["name"], data, Choices(**request["choices"]))
    return {"case": case.model_dump(mode="json", exclude_unset=True), "warnings": warnings}


if __name__ == "__main__":
    apart.answer(_read)
