"""Makes a network from another tool's feeder file."""

from dataclasses import replace
from hashlib import sha256
from io import BytesIO
from threading import BoundedSemaphore
from typing import Annotated, Any

from fastapi import APIRouter, Request
from pydantic import Field, ValidationError, WithJsonSchema
from python_multipart import parse_form
from sqlalchemy.orm import Session

from dlmp.bids import AnyBid
from dlmp.errors import Fault, InputError, pointer
from dlmp.fields import Document, Name, example
from dlmp.schema.market import Load
from dlmp_app.accounts.auth import Operator
from dlmp_app.accounts.idempotency import Once
from dlmp_app.apart import read_apart
from dlmp_app.http.bodies import Body, takes
from dlmp_app.http.prefix import own_path
from dlmp_app.http.service import Running
from dlmp_app.networks import storage
from dlmp_app.networks.models import NetworkSummary
from dlmp_app.problems import Refusal, invalid
from dlmp_app.settings import Settings

MULTIPART = "multipart/form-data"
MOST_PARTS = 20
LONGEST_FIELD = 10_000
IMPORTS_AT_ONCE = 2

router = APIRouter(prefix="/v1/networks", tags=["networks"])
_turns = BoundedSemaphore(IMPORTS_AT_ONCE)


class FeederUpload(Document):
    """A feeder's file, and what the file leaves open. The fields but `file` may also be in the query."""

    model_config = example(file="function mpc = case33bw ...", substation="1")

    file: Annotated[bytes, WithJsonSchema({"type": "string", "format": "binary"})]
    """A MATPOWER, pandapower, OpenDSS or GridLAB-D model, or tables in CSV or xlsx. A zip for several files."""
    name: Name | None = None
    """What to call the network; by default the file's name."""
    substation: Name | None = None
    """The bus that feeds the rest, where there are several sources."""
    entry: Name | None = None
    """The main file, where a zip holds several models."""
    kv: Annotated[float, Field(ge=0.001, le=2000)] | None = None
    """The line-to-line voltage in kV, where the file gives none."""
    power_factor: Annotated[float, Field(ge=0.01, le=1)] | None = None
    """The power factor of loads that a table gives with no kvar."""
    v_min_pu: Annotated[float, Field(ge=0, le=100)] | None = None
    """Replaces every bus's lower voltage limit, in pu."""
    v_max_pu: Annotated[float, Field(ge=0.01, le=100)] | None = None
    """Replaces every bus's upper voltage limit, in pu."""
    ratings: bool = True
    """Whether to keep the branches' ratings."""
    phases: bool = False
    """Whether to keep the model's phases, matrices, windings and charging. Otherwise the network is balanced."""
    taps: bool = False
    """Whether also to turn its regulators into tap changers."""


class ImportedNetwork(NetworkSummary):
    """A stored feeder, with what its file held besides."""

    model_config = example(
        **NetworkSummary.model_json_schema()["examples"][0],
        loads=[{"id": "load 1", "bus": "1", "kw": 100, "kvar": 60}],
        bids=[],
        warnings=["Where the file gives no voltage limits, they are 0.95 and 1.05 pu."],
    )

    loads: list[Load]
    """The file's loads, ready for a market's `loads`. They are not stored."""
    bids: list[AnyBid]
    """The file's generators that became bids, ready to be sent to a market. They are not stored."""
    warnings: list[str]
    """A sentence for each thing that was approximated or left out."""


def _takes_form() -> dict[str, Any]:
    (schema,) = takes(FeederUpload)["requestBody"]["content"].values()
    return {"requestBody": {"required": True, "content": {MULTIPART: schema}}}


@router.post("/import", status_code=201, openapi_extra=_takes_form())
def import_network(caller: Operator, service: Running, once: Once, request: Request, body: Body) -> ImportedNetwork:
    """Stores the feeder of a file, whose format is told from its content. Read the `warnings`."""
    filename, upload = _read_form(request, body)
    imported = _import(service.settings, filename, upload)
    case = imported["case"]
    new = storage.checked(service.settings, {"name": upload.name or case["name"], **case["network"]})

    def store(session: Session) -> ImportedNetwork:
        summary = dict(storage.add(session, caller, new))
        return ImportedNetwork(**summary, loads=case["loads"], bids=case["bids"], warnings=imported["warnings"])

    # A client that sends the same form again draws another boundary, so the body's own fingerprint would differ.
    content = f"{own_path(request)}\n{filename}\n{upload.model_dump_json(exclude={'file'})}\n".encode() + upload.file
    network = replace(once, fingerprint=sha256(content).hexdigest())(ImportedNetwork, store)
    once.locate(f"/v1/networks/{network.id}")
    return network


def _import(settings: Settings, filename: str, upload: FeederUpload) -> dict[str, Any]:
    if not _turns.acquire(timeout=settings.max_import_seconds):
        raise Refusal(503, "busy", "Other feeders are being imported. Try again.", {"Retry-After": "10"})
    try:
        request = {"name": filename, "choices": upload.model_dump(exclude={"file", "name"})}
        way_out = "Import it with `dlmp import feeder`, and send the network as JSON."
        return read_apart("dlmp_app.networks.import_process", upload.file, request, settings, way_out)
    finally:
        _turns.release()


def _read_form(request: Request, body: bytes) -> tuple[str, FeederUpload]:
    filename, fields = "", dict[str, Any](request.query_params)
    parts = _parts(request.headers.get("content-type", ""), body)
    for name, own_filename, content in parts:
        if name == "file" and sum(part[0] == name for part in parts) > 1:
            raise invalid("/file", "is given more than once. Send several files as one zip.")
        if name == "file":
            filename, fields[name] = own_filename, content
        elif len(content) > LONGEST_FIELD:
            raise invalid(pointer(name), "is far too long. Only the field `file` holds a file.")
        elif content:  # A browser sends a field that was left empty.
            text = content.decode(errors="replace")
            if fields.setdefault(name, text) != text:
                raise invalid(pointer(name), "is given more than once, with different values. Keep one.")
    try:
        return filename, FeederUpload.model_validate(fields)
    except ValidationError as error:
        raise InputError(Fault(pointer(*entry["loc"]), f"{entry['msg']}.") for entry in error.errors()) from None


def _parts(content_type: str, body: bytes) -> list[tuple[str, str, bytes]]:
    """Each part's field, file name and content."""
    way_out = f"Send the feeder as the field `file` of a {MULTIPART} body, as `curl -F file=@feeder.m` does."
    if not content_type.lower().startswith(MULTIPART):
        raise invalid("/header/Content-Type", way_out)
    parts: list[tuple[str, str, bytes]] = []

    def keep(field: bytes | None, filename: bytes | None, content: bytes) -> None:
        if len(parts) == MOST_PARTS:
            raise ValueError
        parts.append(((field or b"").decode(errors="replace"), (filename or b"").decode(errors="replace"), content))

    def keep_file(file: Any) -> None:
        file.file_object.seek(0)
        keep(file.field_name, file.file_name, file.file_object.read())

    try:
        parse_form(
            {"Content-Type": MULTIPART.encode() + content_type[len(MULTIPART) :].encode("latin-1")},
            BytesIO(body),
            lambda field: keep(field.field_name, None, field.value or b""),
            keep_file,
        )
    except ValueError:
        raise invalid("", f"The form is damaged, or has over {MOST_PARTS} parts. {way_out}") from None
    return parts
