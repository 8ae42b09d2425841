"""Writes openapi.json from the application. Run it with `make openapi`."""

import json
from pathlib import Path

from dlmp_app.api import routed_app

Path(__file__).with_name("openapi.json").write_text(json.dumps(routed_app().openapi(), indent=1) + "\n")
