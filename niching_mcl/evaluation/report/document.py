"""One HTML file that needs no network: a template, its style and scripts, and the data as JSON."""

import base64
import hashlib
import json
from collections.abc import Iterable
from importlib import resources
from string import Template


def asset(package: str, name: str) -> str:
    """The text of a file that is shipped in a package."""
    return resources.files(package).joinpath(name).read_text(encoding="utf-8")


def document(package: str, scripts: Iterable[str], data: object) -> str:
    """From the package's `page.html`, `page.css` and `scripts`, after the map view that all pages share."""
    shared = [asset(__package__, name) for name in ("common.js", "camera.js", "map_view.js")]
    script = "\n".join([*shared, *(asset(package, name) for name in scripts)])
    return Template(asset(package, "page.html")).substitute(
        style=asset(__package__, "common.css") + asset(package, "page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # Users' names reach the page only here, where they cannot end the element.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )
