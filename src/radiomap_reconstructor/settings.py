"""Settings of the reconstructor."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from radiomap_core.settings.node import NodeSettings
from radiomap_core.settings.record import Record
from radiomap_core.settings.report import ReportSettings, ViewSettings

# Functions are named in text, since `--help` must import nothing heavy.
METHODS = {
    "flow": "radiomap_reconstructor.methods.flow:reconstruct_flow",
    "paper": "radiomap_reconstructor.methods.paper:reconstruct_paper",
    "kriging": "radiomap_reconstructor.methods.kriging:reconstruct_kriging",
    "drue": "radiomap_reconstructor.methods.drue:reconstruct_drue",
}

if TYPE_CHECKING:
    MethodName = str
else:
    MethodName = Literal[tuple(METHODS)]


class ReconstructorSettings(Record):
    method: MethodName = Field(default="flow", description="how samples become a map")
    weights: str = Field(default="", description="safetensors file for the method; empty for the shipped one")
    backend: Literal["auto", "onnx", "torch", "torch-bf16", "cuda"] = Field(
        default="auto", description="what runs the network; auto is CUDA where torch has it, else ONNX Runtime"
    )
    threads: int = Field(default=0, ge=0, le=256, description="CPU threads for reconstruction; 0 for every core")
    seed: int = Field(default=0, ge=0, description="random seed")
    members: int = Field(default=8, ge=2, le=64, description="flow: draws behind the covered share's interval")
    views: int = Field(default=4, ge=1, le=8, description="flow: mirrored and rotated views that are averaged")
    flow_steps: int = Field(default=2, ge=0, le=100, description="flow: sampler steps; 0 draws from the tails alone")
    draws: int = Field(default=0, ge=0, le=1024, description="whole maps to draw from the posterior and save")
    check_prior: bool = Field(default=True, description="flow: check the prior on held-out samples, and calibrate")
    paper_members: int = Field(default=5, ge=2, le=64, description="paper: ensemble size M")
    paper_steps: int = Field(default=50, ge=1, le=1000, description="paper: outer steps K")
    paper_gamma: float = Field(default=2.0, gt=0, le=2, description="paper: step size gamma")
    paper_refine_from: int = Field(default=46, ge=1, description="paper: first outer step that is repeated")
    paper_refinements: int = Field(default=10, ge=1, le=100, description="paper: repeats of each such step")
    paper_half_error: bool = Field(default=True, description="paper: halve the squared error; as printed it diverges")
    paper_fresh_noise: bool = Field(
        default=True, description="paper: redraw the noise at each mix; printed, it is fixed"
    )


class ReconstructorNodeSettings(ReconstructorSettings, ReportSettings, ViewSettings, NodeSettings):
    """Everything that radiomap_reconstructor takes."""

    out: str = Field("survey", min_length=1, description="folder for the map and the report")
    threads: int = Field(1, ge=0, le=256, description="CPU threads; leave a core to the flight loop. 0 for every core")
    update_s: float = Field(5.0, gt=0, description="time between maps while no plan is waiting for one")
