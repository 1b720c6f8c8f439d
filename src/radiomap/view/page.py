"""Putting a page together as one file: its template, Leaflet, and the viewer's own scripts and styles."""

import base64
import hashlib
import re
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from radiomap.view.text import plain_text
from radiomap_core import colours
from radiomap_core.settings.report import ReportSettings

WEB = Path(__file__).parent / "web"
VIEWER_SCRIPTS = (
    "dom",
    "frame",
    "blocks",
    "quantities",
    "raster",
    "overlays",
    "legend",
    "inspector",
    "controls",
    "viewer",
)
# OpenStreetMap's policy asks for a Referer, which a page that is opened as a file does not send.
STREET_TILES = {
    "label": "OpenStreetMap",
    "address": "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    "credit": '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors',
    "needsReferer": True,
}


def render_page(name: str, settings: ReportSettings, data: dict[str, Any], **values: Any) -> str:
    """The page web/NAME.html.j2, whose script NAME.js finds `data` as `DATA`. The template escapes all `values`."""
    leaflet = Path(import_module("xstatic.pkg.leaflet").BASE_DIR)
    library = re.sub(r"//# sourceMappingURL=\S*", "", (leaflet / "leaflet.js").read_text("utf-8"))
    scripts = (*VIEWER_SCRIPTS, name) if name == "live" else (*VIEWER_SCRIPTS, "saved", name)
    own = "\n".join((WEB / f"{script}.js").read_text("utf-8") for script in scripts)
    script = f'{library}\n(() => {{\n"use strict";\n{own}}})();'
    styles = [leaflet / "leaflet.css", WEB / "viewer.css", WEB / ("live.css" if name == "live" else "report.css")]

    own_tiles = {"label": "Your tile server", "address": settings.tiles, "credit": str(escape(settings.tiles_credit))}
    tiles: list[dict[str, Any]] = [own_tiles, STREET_TILES] if settings.tiles else [STREET_TILES]
    hosts = " ".join(dict.fromkeys("{0.scheme}://{0.netloc}".format(urlsplit(each["address"])) for each in tiles))
    # The browser itself holds the page to this: no script but ours, and no request but for tiles and live data.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    server = "'self'" if name == "live" else ""
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'; base-uri 'none'; "
    policy += f"img-src data: {server} {hosts}; connect-src {server or repr('none')}"

    templates = Environment(loader=FileSystemLoader(WEB), autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = templates.get_template(f"{name}.html.j2").render(
        title=plain_text(settings.title),
        policy=policy,
        style=Markup("\n".join(path.read_text("utf-8") for path in styles)),
        script=Markup(script),
        data=data | {"tiles": tiles, "colours": _colours()},
        **values,
    )
    return page.encode(errors="replace").decode()  # a file name need not be valid Unicode


def _colours() -> dict[str, Any]:
    return {
        "palettes": colours.PALETTES,
        "level": colours.LEVEL_PALETTE,
        "std": colours.STD_PALETTE,
        "coverage": colours.COVERAGE_PALETTE,
        "stdRange": colours.STD_RANGE_DB,
        "sinrRange": colours.SINR_RANGE_DB,
        "servers": colours.SERVER_COLOURS,
        "unheard": colours.UNHEARD_COLOUR,
    }
