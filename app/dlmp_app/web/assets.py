"""The files of the page, and its content security policy."""

from base64 import b64encode
from collections.abc import Iterable
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

STATIC = Path(__file__).parent / "static"
PLOTLY = Path(str(files("plotly") / "package_data" / "plotly.min.js"))


def policy(**sources: Iterable[str]) -> str:
    """Allows the given sources, such as `script=["'self'"]`, and what Plotly needs."""
    # Plotly draws heat maps as `data:` images, and writes inline styles. Neither can run code or reach a network.
    allowed = {kind: [*places] for kind, places in sources.items()}
    allowed.setdefault("img", []).append("data:")
    allowed.setdefault("style", []).append("'unsafe-inline'")
    rules = (f"{kind}-src {' '.join(places)}" for kind, places in allowed.items())
    return "; ".join(["default-src 'none'", *rules, "base-uri 'none'", "form-action 'none'"])


def hash_of(inline: str) -> str:
    return f"'sha256-{b64encode(sha256(inline.encode()).digest()).decode()}'"
