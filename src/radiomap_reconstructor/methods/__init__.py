"""The ways from one transmitter's readings to its map, and the table that names them."""

from radiomap_reconstructor.methods.drue import reconstruct_drue
from radiomap_reconstructor.methods.flow import reconstruct_flow
from radiomap_reconstructor.methods.kriging import reconstruct_kriging
from radiomap_reconstructor.methods.paper import reconstruct_paper
from radiomap_reconstructor.methods.result import Method

METHODS: dict[str, Method] = {
    "flow": reconstruct_flow,
    "paper": reconstruct_paper,
    "kriging": reconstruct_kriging,
    "drue": reconstruct_drue,
}
