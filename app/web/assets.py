"""The files of the page, and its content security policy."""

from base64 import b64encode
from collections.abc import Iterable
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

STATIC = Path(__file__).parent / "static"
PLOTLY = Path(str(files("plotly") / "package_data" / "plotly.min.js"))


def policy(**sources: Iterable[str]) -> str:
    """Allows the given sources, such as `script=["'self'"]`, and nothing else."""
    allowed = {"img": ["data:"], **sources}
    # Plotly adds an empty style element, and fills it through the CSS object model.
    allowed["style"] = [*allowed["style"], hash_of("")]
    rules = (f"{kind}-src {' '.join(places)}" for kind, places in allowed.items())
    return "; ".join(["default-src 'none'", *rules, "base-uri 'none'", "form-action 'none'"])


def hash_of(inline: str) -> str:
    return f"'sha256-{b64encode(sha256(inline.encode()).digest()).decode()}'"
