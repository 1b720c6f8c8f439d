"""The colours that the pages, the picture, the KMZ and RViz share."""

import numpy as np

# Evenly spaced stops. The first two follow viridis and magma.
PALETTES = {
    "viridis": ["#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725"],
    "magma": ["#fcfdbf", "#fec488", "#fc8961", "#e75263", "#b73779", "#832681", "#51127c", "#1d1147"],
    "red to blue": ["#b3202c", "#e8785a", "#f6e8c8", "#8fc1dc", "#3a87bf"],
    "red to green": ["#b3202c", "#ee7b3a", "#f7e06a", "#86c560", "#17804a"],
    "grey": ["#1a1a1a", "#f5f5f5"],
}
LEVEL_PALETTE = "viridis"
STD_PALETTE = "magma"
COVERAGE_PALETTE = "red to blue"
STD_RANGE_DB = (0, 12)
SINR_RANGE_DB = (-20, 30)
# For the transmitters that serve most. All others share the last.
LOCATED_COLOUR = "#e028d8"  # of a transmitter's 90 % region; no palette of levels has it
SERVER_COLOURS = [
    "#3f7fbf", "#f0922f", "#4ba35a", "#d4504f", "#9070bd", "#e6c840",
    "#45bccb", "#e28ac0", "#93664f", "#a9cf6b", "#27496d", "#b4b9c0",
]  # fmt: skip
UNHEARD_COLOUR = "#30343a"


def rgb(colours: list[str]) -> np.ndarray:
    """(n, 3) bytes of red, green and blue, from colours written as #rrggbb."""
    return np.array([list(bytes.fromhex(colour[1:])) for colour in colours], np.uint8)


def colour_table(palette: str, shades: int = 256) -> np.ndarray:
    """(shades, 3) bytes, from the palette's low end to its high end."""
    stops = rgb(PALETTES[palette])
    along = np.linspace(0, len(stops) - 1, shades)
    return np.column_stack([np.interp(along, range(len(stops)), part) for part in stops.T]).round().astype(np.uint8)
