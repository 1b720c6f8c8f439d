"""From settings to a Site: the grid, its place on Earth, the fence and the buildings."""

import logging
import math
import uuid
from dataclasses import replace
from pathlib import Path

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.areas import read_outline
from radiomap_core.files.buildings import traced_buildings
from radiomap_core.files.folder import SAMPLES, claim
from radiomap_core.files.ground import read_site_ground
from radiomap_core.files.sample_log import read_samples
from radiomap_core.files.terrain import above_edge
from radiomap_core.files.text import listing
from radiomap_core.files.transmitters import read_transmitters
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.geo.area import Area
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.geo.terrain import SMOOTH_WITHIN_M, cells_under
from radiomap_core.grid import Grid
from radiomap_core.layers import check_near_a_layer, most_transmitters
from radiomap_core.resources import DEFAULT_TRUTH, shipped
from radiomap_core.samples import Samples
from radiomap_core.settings.area import MAX_ALTITUDE_M, USUAL_CEILING_M
from radiomap_core.site import Site, read_site, take_off_cell
from uav_sim_bridge.settings.node import BridgeSettings

DEFAULT_SIZE_M = 100.0
DEFAULT_ALTITUDE_M = 30.0
SAME_PLACE_DEG = 1e-7
LEAST_REACHED = 0.5  # of the area. With less, the operator is told before the take-off
SAME_ON_EVERY_FLIGHT = (  # one map follows the same transmitters, on one scale
    "resolution_m",
    "signal",
    "offset_db",
    "floor_db",
    "radio",
    "radio_ssid",
    "radio_bands_mhz",
    "radio_transmitter",
    "radio_frequency_mhz",
    "radio_bandwidth_mhz",
    "radio_gain_db",
)


class SiteBuilder:
    """Reads and checks every file at once. The site itself has to wait until the vehicle says where it stands."""

    def __init__(self, settings: BridgeSettings) -> None:
        self._settings = settings
        out = Path(settings.out)
        self._truth_path = (Path(settings.truth) if settings.truth else shipped(DEFAULT_TRUTH)).resolve()
        self.truth = load_truth(self._truth_path) if settings.simulates_signal else None
        self._scene = self._traced_buildings() or self.truth
        self._earlier = read_site(out) if settings.resume else None
        self.earlier_samples = read_samples(out / SAMPLES) if settings.resume else Samples.empty()
        self._anchor = Anchor(*settings.anchor) if settings.anchor else self._scene.anchor if self._scene else None
        if self._scene is not self.truth and settings.has_autopilot and not self._anchor:
            raise RadiomapError(f"{settings.buildings} does not say where on Earth it lies; set anchor")
        for name, path in [
            *(("area", each) for each in settings.outline_files),
            *(("terrain", each) for each in settings.terrain),
            ("transmitters", settings.transmitters),
        ]:
            if path and not Path(path).exists():
                raise RadiomapError(f"there is no {name} file {path}; check its name and its folder")
        self._altitudes_m = self._choose_altitudes_m()
        check_near_a_layer(settings.shown_altitude_m, self._altitudes_m)
        if not settings.resume:
            claim(out)

    def site(self, fix: Anchor | None = None, home_m: tuple[float, float] | None = None) -> Site:
        """The site for a vehicle that stands at a place on Earth, at a local position, or wherever we put it."""
        settings = self._settings
        scene = self._scene
        earlier = self._earlier
        anchor = self._anchor or (earlier.anchor if earlier else None)
        area = read_outline(settings, anchor, fix) if settings.outline_files else None
        for role in area.roles if area else ():
            logging.getLogger(__name__).info(
                "%s: %s", listing(Path(each).name for each in settings.outline_files), role
            )
        anchor = anchor or (area.anchor if area else fix)
        if not area and (settings.size_m or not scene):
            area = Area.around(settings.size_m or DEFAULT_SIZE_M, anchor)
        if fix and anchor:
            x, y = anchor.to_local(fix.latitude, fix.longitude).tolist()
            home_m = (x, y)

        altitude_m = settings.altitude_m or self._altitudes_m[0]
        if scene:
            grid = scene.grid
        else:
            assert area
            # A fence around home moves a little with each battery, and the map must not.
            grid = replace(earlier.grid, terrain=None) if earlier else area.grid(settings.resolution_m)
        # A Return flies straight home, so the ground under every straight way must be known too.
        needed = area.polygon.convex_hull.buffer(grid.resolution_m) if area else None
        ground = read_site_ground(settings, anchor, grid, scene.height_m if scene else None, needed)
        for line in ground.account:
            logging.getLogger(__name__).info(line)
        grid = ground.grid
        self._check_heights(grid, area)
        height_m = ground.height_m
        obstacles = np.zeros(grid.shape, bool) if height_m is None else height_m + settings.clearance_m > altitude_m
        most_transmitters(grid, self._altitudes_m)  # refuses more layers than can be mapped
        names = self.truth.transmitter_names if self.truth else None  # a real receiver has yet to hear them
        places_m = read_transmitters(Path(settings.transmitters), anchor, names) if settings.transmitters else {}
        site = Site(
            earlier.survey_id if earlier else uuid.uuid4().hex,
            uuid.uuid4().hex,
            grid,
            altitude_m,
            home_m or (area and area.home_m) or (np.nan, np.nan),
            obstacles,
            area.polygon if area else None,
            settings.kept_margin_m,
            anchor,
            str(self._truth_path) if self.truth else "",
            settings.model_dump(mode="json"),
            self._altitudes_m,
            height_m,
            settings.clearance_m,
            settings.floor_db,
            above_edge(places_m, settings.terrain, anchor, grid),
            int(self.earlier_samples.flight.max(initial=-1)) + 1,
            area.allowed if area else None,
            area.line if area else None,
        )
        self._check_same_survey(site)
        site = self._with_a_home(site)
        _warn_if_shut_in(site)
        return site

    def _choose_altitudes_m(self) -> tuple[float, ...]:
        settings = self._settings
        if settings.layer_m:
            if not 0 < min(settings.layer_m) <= max(settings.layer_m) <= MAX_ALTITUDE_M:
                raise RadiomapError(
                    f"layer_m is {settings.layer_m}; give heights above 0 and up to {MAX_ALTITUDE_M:g} m"
                )
            if settings.altitude_m and settings.altitude_m not in settings.layer_m:
                raise RadiomapError("altitude_m is where the survey begins; make it one of layer_m, or remove it")
            return tuple(sorted(set(settings.layer_m)))
        if settings.altitude_m or not self._scene:
            return (settings.altitude_m or DEFAULT_ALTITUDE_M,)
        return tuple(self._scene.altitudes_m.tolist())

    def _traced_buildings(self) -> Truth | None:
        scene = traced_buildings(self._settings.buildings)
        if scene and self.truth and self.truth.grid != scene.grid:
            raise RadiomapError("buildings and truth have different grids; remove buildings to use those of truth")
        return scene

    def _check_heights(self, grid: Grid, area: Area | None) -> None:
        settings = self._settings
        if grid.terrain and settings.vehicle == "gazebo":
            raise RadiomapError("Gazebo's world is level; set vehicle to sim for a survey over terrain")
        if area and not grid.terrain:
            settings.check_level(area.relief_m, listing(Path(each).name for each in settings.outline_files))
        ceiling_m = settings.ceiling_m or (USUAL_CEILING_M if grid.terrain else math.inf)
        most_m = ceiling_m - (SMOOTH_WITHIN_M if grid.terrain else 0)
        if self._altitudes_m[-1] > most_m and not settings.passive:
            raise RadiomapError(
                f"a survey at {self._altitudes_m[-1]:g} m could pass the ceiling of {ceiling_m:g} m above the ground; "
                f"fly at {most_m:g} m or less, or raise ceiling_m if you may"
            )

    def _with_a_home(self, site: Site) -> Site:
        if site.airspace.blocked.all():
            raise RadiomapError("no cell of the area is free to fly; check the area, altitude_m and margin_m")
        placed = np.isfinite(site.home_m).all()
        if placed and not site.blocked.all():
            return site
        if placed and not self._settings.passive:
            raise RadiomapError(
                f"home, at x = {site.home_m[0]:.0f} m and y = {site.home_m[1]:.0f} m, is outside the area or on a "
                "blocked cell; move the vehicle, or change the area"
            )
        x, y = site.grid.centres_m(np.array(take_off_cell(site.airspace.blocked))).tolist()
        return replace(site, home_m=(x, y))

    def _check_same_survey(self, site: Site) -> None:
        if not (earlier := self._earlier):
            return
        places = [(a.latitude, a.longitude) if a else (0, 0) for a in (site.anchor, earlier.anchor)]
        before = (
            BridgeSettings.model_construct().model_dump(mode="json") | earlier.settings
        )  # keys may be newer than it
        changed = {
            "grid": site.grid != earlier.grid,
            "terrain": bool(site.grid.terrain) != bool(earlier.grid.terrain),
            "altitude": site.altitudes_m != earlier.altitudes_m,
            "anchor": not np.allclose(places[0], places[1], rtol=0, atol=SAME_PLACE_DEG),
            "truth": Path(site.truth).name != Path(earlier.truth).name,
            **{key: site.settings[key] != before[key] for key in SAME_ON_EVERY_FLIGHT},
        }
        if names := [name for name, differs in changed.items() if differs]:
            raise RadiomapError(
                f"the survey in {self._settings.out} has another {' and '.join(names)}; "
                "resume with the first flight's settings, or fly into a new folder"
            )


def _warn_if_shut_in(site: Site) -> None:
    inside = cells_under(site.grid, site.flown_area(site.home_m))
    reached = ~site.volume.airspace(site.altitudes_m[-1]).cut_off(site.home_m)
    if reached.sum() < LEAST_REACHED * inside.sum():
        logging.getLogger(__name__).warning(
            "buildings or steep ground leave only %.0f %% of the area within reach at %g m; fly higher to map the rest",
            100 * reached.sum() / inside.sum(),
            site.altitudes_m[-1],
        )
