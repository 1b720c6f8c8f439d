"""Putting a page together as one file: its template, Leaflet, and the viewer's own scripts and styles."""

import base64
import hashlib
import re
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from radiomap.view.presentation import plain_text
from radiomap.view.scene import describe_colours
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
ESRI = "https://server.arcgisonline.com/ArcGIS/rest/services/{}/MapServer/tile/{{z}}/{{y}}/{{x}}"
PUBLIC_TILES = [
    ("Street (OpenStreetMap)", "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "© OpenStreetMap contributors"),
    ("Street (Esri)", ESRI.format("World_Street_Map"), "© Esri and its data providers"),
    ("Satellite (Esri)", ESRI.format("World_Imagery"), "© Esri, Maxar, Earthstar Geographics"),
]


def render_page(name: str, settings: ReportSettings, data: dict[str, Any], **values: Any) -> str:
    """The page web/NAME.html.j2, whose script NAME.js finds `data` as `DATA`. The template escapes all `values`."""
    leaflet = Path(import_module("xstatic.pkg.leaflet").BASE_DIR)
    library = re.sub(r"//# sourceMappingURL=\S*", "", (leaflet / "leaflet.js").read_text("utf-8"))
    scripts = (*VIEWER_SCRIPTS, name) if name == "live" else (*VIEWER_SCRIPTS, "saved", name)
    own = "\n".join((WEB / f"{script}.js").read_text("utf-8") for script in scripts)
    script = f'{library}\n(() => {{\n"use strict";\n{own}}})();'
    styles = [leaflet / "leaflet.css", WEB / "viewer.css", WEB / ("live.css" if name == "live" else "report.css")]

    tiles = [("Your tile server", settings.tiles, "")] * bool(settings.tiles) + PUBLIC_TILES
    hosts = " ".join(dict.fromkeys("{0.scheme}://{0.netloc}".format(urlsplit(address)) for _, address, _ in tiles))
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
        data=data | {"tiles": tiles, "colours": describe_colours()},
        **values,
    )
    return page.encode(errors="replace").decode()  # a file name need not be valid Unicode
