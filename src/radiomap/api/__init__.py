"""The functions that `import radiomap` offers. Each loads the readers and the estimator only when it is called."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from radiomap.api.arguments import Options, known_positions
from radiomap.settings.logs import MapSettings
from radiomap.settings.verdict import VerdictSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.evidence.verdict import SiteCheck
from radiomap_core.evidence.weighing import weighed
from radiomap_core.files import layers as layers_file
from radiomap_core.files.archive import MapFile
from radiomap_core.files.truth import load_truth
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers
from radiomap_core.settings.report import ReportSettings
from radiomap_reconstructor.settings import ReconstructorSettings

if TYPE_CHECKING:
    from radiomap.logs import Measurements

__all__ = ["Anchor", "Estimate", "Grid", "Layers", "SiteCheck"]

FilePath = str | PathLike[str]
Positions = Mapping[str, ArrayLike] | FilePath | None
ESTIMATE_KEYS = {"std_db", "count", "noise_db"}  # a traced file has none of them


class RadiomapWarning(UserWarning):
    """Readings were left out, or the map cannot be trusted somewhere."""


def reconstruct(
    observed_db: ArrayLike,
    resolution_m: float = 4.0,
    method: str | None = None,
    *,
    settings: ReconstructorSettings | None = None,
) -> Estimate:
    """Complete a grid `observed_db[iy, ix]` that is NaN (or masked) where nothing was measured.

    The result has `rss_dbm` and `std_db` of the same shape. `method` is flow (the default), paper, kriging or drue,
    and overrides the one in `settings`.
    """
    from radiomap_reconstructor.reconstructor import Reconstructor

    try:
        levels_db: np.ndarray = np.ma.asarray(observed_db, float).filled(np.nan)
    except (TypeError, ValueError) as error:
        raise RadiomapError(f"observed_db must be a 2-D grid of numbers, NaN where unmeasured ({error})") from error
    grid = Grid(levels_db.shape, resolution_m)
    values = (settings.model_dump() if settings else {}) | ({} if method is None else {"method": method})
    return Reconstructor(ReconstructorSettings.pick(values)).reconstruct(grid, levels_db)


def map_readings(
    position: ArrayLike,
    rss_dbm: ArrayLike,
    *,
    name: ArrayLike | None = None,
    time_s: ArrayLike | None = None,
    flight: ArrayLike | None = None,
    geographic: bool = False,
    transmitters: Positions = None,
    sinr_db: ArrayLike | None = None,
    serving: ArrayLike | None = None,
    **settings: Any,
) -> Layers:
    """Map every transmitter at every altitude from n readings.

    `position` is (n, 3): metres east, north and above take-off, or with `geographic` latitude, longitude and metres
    above take-off. (n, 2) leaves the height unknown. `rss_dbm` is (n,), NaN or masked where the transmitter was
    listened for and not heard. `name` gives each reading's transmitter and `flight` its flight, by any labels.
    `time_s` is seconds or datetime64. `sinr_db` is NaN where there is none, and `serving` says whether the reading is
    of a modem's serving cell. Each of these five is (n,), or one value for all.

    `transmitters` gives known positions, as {name: position} in the units of `position` or as a CSV file.
    `settings` are the flags of `radiomap reconstruct` that shape the map, such as `layer_m`, `floor_db`,
    `resolution_m`, `anchor`, `method` and `draws`.
    """
    from radiomap.api.readings import measurements

    options = Options.of(settings, reads_logs=False)
    measured = measurements(
        position, rss_dbm, name, time_s, flight, geographic, options, sinr_db=sinr_db, serving=serving
    )
    return _map(measured, options, known_positions(transmitters, measured, geographic))


def map_logs(logs: FilePath | Iterable[FilePath], *, transmitters: Positions = None, **settings: Any) -> Layers:
    """Map one log or several as `radiomap reconstruct` does, and write nothing.

    `settings` are that command's flags, with underscores. `transmitters` is a CSV file, or {name: position}: latitude,
    longitude and metres of height for logs in degrees, and x, y and z for logs in metres.
    """
    from radiomap.logs import read_logs

    options = Options.of(settings, reads_logs=True)
    paths = [Path(log) for log in ([logs] if isinstance(logs, str | PathLike) else logs)]
    if not paths:
        raise RadiomapError("there is no log to map; give at least one path")
    measured = read_logs(
        paths, options.log, options.layers.layer_m, bounded=options.bounded, terrain=options.verdict.terrain
    )
    return _map(measured, options, known_positions(transmitters, measured, measured.anchor is not None), paths)


def check_site(
    layers: Layers | FilePath, threshold_db: float, required_share: float, *, min_sinr_db: float | None = None
) -> SiteCheck:
    """The verdict of a report, on layers or on a folder of results. `min_sinr_db` replaces the survey's own limit."""
    from radiomap.pipelines.saved_survey import SavedSurvey

    ReportSettings(required_share=required_share)
    MapSettings(threshold_db=threshold_db)
    VerdictSettings(min_sinr_db=min_sinr_db)
    if isinstance(layers, Layers) or not Path(layers).is_dir():
        layers = weighed(layers if isinstance(layers, Layers) else load_layers(layers))
        blocked = None
    else:
        survey = SavedSurvey.open(Path(layers)).up_to_date()
        layers = survey.layers
        blocked = survey.blocked
    if min_sinr_db is not None:
        layers = replace(layers, min_sinr_db=min_sinr_db)
    return SiteCheck(layers, threshold_db, required_share, layers.area, blocked)


def load_layers(path: FilePath) -> Layers:
    """Read a folder of results, a layers.npz, a map.npz, or a traced map or site."""
    from radiomap.pipelines.saved_survey import SavedSurvey

    path = Path(path)
    if path.is_dir():
        return SavedSurvey.open(path).layers
    if MapFile(path).arrays.keys() & ESTIMATE_KEYS:
        return layers_file.load_layers(path)
    truth = load_truth(path)
    return Layers(
        truth.grid,
        truth.transmitter_names,
        truth.altitudes_m,
        truth.rss_dbm,
        std_db=np.zeros(truth.rss_dbm.shape),
        count=np.zeros(truth.rss_dbm.shape, np.int64),
        noise_db=np.zeros(len(truth.transmitter_names)),
        anchor=truth.anchor,
    )


def save_layers(path: FilePath, layers: Layers) -> None:
    """Write a layers.npz, with any draws, for `load_layers` or as a simulated survey's truth."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    layers_file.save_layers(Path(path), layers, draws=0 if layers.draws_dbm is None else len(layers.draws_dbm))


def _map(
    measured: "Measurements",
    options: Options,
    known_m: Mapping[str, tuple[float, float, float]],
    logs: Sequence[Path] = (),
) -> Layers:
    from radiomap.pipelines.reconstruct import MapJob
    from radiomap.view.signals import signal_of

    job = MapJob(measured, options.map, options.reconstructor, options.layers.floor_db, known_m, options.verdict, logs)
    report = measured.report
    left_out = [f"left out: {report.why_empty()}"] if report.dropped else []
    for text in [*left_out, *report.warnings]:
        warnings.warn(text, RadiomapWarning, stacklevel=3)
    layers = job.run()
    signal = signal_of(measured.signal_kind, layers.rss_dbm)
    return replace(layers, min_sinr_db=signal.min_sinr_db(options.verdict.min_sinr_db) if layers.sinr else None)
