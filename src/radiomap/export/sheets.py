"""The quantities that the picture and the KMZ draw, each as indices into a small table of colours."""

from dataclasses import dataclass

import numpy as np

from radiomap.view.presentation import Presentation
from radiomap_core import colours

SHADES = 126  # the KMZ holds them twice, solid and faint, in a palette of 256
UNSURVEYED_OPACITY = 0.3  # in map.png
UNHEARD = SHADES  # the index after them


@dataclass(frozen=True)
class Scale:
    title: str
    palette: str | None = None  # None for the best server's colours
    limits: tuple[float, float] = (0, SHADES - 1)

    @property
    def table(self) -> np.ndarray:
        """(SHADES + 1, 3) bytes of red, green and blue."""
        if self.palette:
            shades = colours.colour_table(self.palette, SHADES)
        else:
            shades = np.resize(colours.rgb(colours.SERVER_COLOURS), (SHADES, 3))
        return np.vstack([shades, colours.rgb([colours.UNHEARD_COLOUR])])

    def shades(self, values: np.ndarray, unheard: np.ndarray | bool = False) -> np.ndarray:
        """Each value's index into the table."""
        low, high = self.limits
        shades = np.clip((np.nan_to_num(values) - low) * ((SHADES - 1) / (high - low)), 0, SHADES - 1).round()
        return np.where(unheard, UNHEARD, shades).astype(np.uint8)


def level_scale(survey: Presentation) -> Scale:
    return Scale(f"Level ({survey.signal.unit})", colours.LEVEL_PALETTE, survey.signal.range_db)


SINR_SCALE = Scale("SINR (dB)", colours.LEVEL_PALETTE, colours.SINR_RANGE_DB)
STD_SCALE = Scale("Uncertainty (dB)", colours.STD_PALETTE, colours.STD_RANGE_DB)


def overview(survey: Presentation) -> list[tuple[Scale, np.ndarray]]:
    """The best server's level, coverage, SINR, name and uncertainty, where they apply: [altitude, iy, ix] shades."""
    best = survey.layers.best_server
    level = level_scale(survey)
    unheard = best.transmitter < 0
    sheets = [(level, level.shades(best.rss_dbm, unheard))]
    if survey.chance is not None:
        sinr = "" if survey.layers.min_sinr_db is None else f", SINR {survey.layers.min_sinr_db:g} dB"
        scale = Scale(
            f"Chance of {survey.threshold_db:g} {survey.signal.unit}{sinr} (%)", colours.COVERAGE_PALETTE, (0, 100)
        )
        sheets.append((scale, scale.shades(100 * survey.chance, unheard)))
    if survey.layers.sinr:
        sinr_db = survey.layers.sinr.mean_db
        sheets.append((SINR_SCALE, SINR_SCALE.shades(sinr_db, np.isnan(sinr_db))))
    if len(survey.names) > 1:
        scale = Scale("Best server")
        sheets.append((scale, scale.shades(survey.server_shade[best.transmitter], unheard)))
    return [*sheets, (STD_SCALE, STD_SCALE.shades(best.std_db))]


def spread_altitudes(survey: Presentation, most: int) -> np.ndarray:
    """The indices of up to so many altitudes, evenly spread."""
    return np.unique(np.linspace(0, len(survey.altitude_names) - 1, most).round().astype(int))


def server_key(survey: Presentation) -> list[tuple[str, str]]:
    """The colour and name of each transmitter that has a colour of its own, and of the others."""
    names = [survey.names[index] for index in survey.key_order]
    if len(names) > len(colours.SERVER_COLOURS):
        names[len(colours.SERVER_COLOURS) - 1] = "others"
    return list(zip(colours.SERVER_COLOURS, names, strict=False))
