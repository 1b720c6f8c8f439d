"""Settings of the reconstructor, the planner and a simulated survey."""

from typing import Literal

from pydantic import Field, model_validator

from radiomap_core.records import Record


class ReconstructorSettings(Record):
    method: Literal["flow", "paper", "kriging", "drue"] = Field(default="flow", description="how samples become a map")
    weights: str = Field(default="", description="safetensors file for the method; empty for the shipped one")
    backend: Literal["auto", "onnx", "torch", "torch-bf16", "cuda"] = Field(
        default="auto", description="what runs the network; auto is CUDA where torch has it, else ONNX Runtime"
    )
    threads: int = Field(default=0, ge=0, le=256, description="CPU threads for reconstruction; 0 for every core")
    seed: int = Field(default=0, ge=0, description="random seed")
    members: int = Field(default=8, ge=2, le=64, description="flow: ensemble size")
    views: int = Field(default=4, ge=1, le=8, description="flow: mirrored and rotated views that are averaged")
    flow_steps: int = Field(default=3, ge=1, le=100, description="flow: sampler steps")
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


class PlannerSettings(Record):
    planner: Literal["uaps", "lawnmower", "random", "drue"] = Field(
        default="uaps", description="how the path is chosen"
    )
    objective: Literal["db", "power", "coverage"] = Field(
        default="db", description="what to get right: the level in dB, linear power, or the side of threshold_db"
    )
    threshold_db: float | None = Field(default=None, description="the level that counts as coverage")
    stop_error_db: float = Field(
        default=0.0, ge=0, description="stop once the expected error is below this; 0 never stops"
    )
    candidates: int = Field(default=10, ge=1, le=14, description="uaps: candidate cells N per plan")
    kappa: float = Field(default=0.001, ge=0, description="uaps: how much distance counts against a candidate")
    beta: float = Field(
        default=0.9, ge=0, lt=1, description="uaps: how much cheaper the most uncertain cell is to cross"
    )
    smooth_cells: int = Field(default=5, ge=1, le=99, description="uaps: side of the window that averages the variance")
    lookahead: bool = Field(default=True, description="uaps: value what whole legs reveal; off for the paper's planner")
    replan_steps: int = Field(default=80, ge=1, description="uaps with lookahead: cells flown between plans")
    seed: int = Field(default=0, ge=0, description="random seed")

    @model_validator(mode="after")
    def _coverage_has_a_threshold(self) -> "PlannerSettings":
        if self.objective == "coverage" and self.threshold_db is None:
            raise ValueError("the objective coverage needs a level; set threshold_db (--threshold-db)")
        return self


class SurveySettings(Record):
    steps: int = Field(default=2000, ge=0, le=1_000_000, description="flight length in cells")
    initial: float = Field(default=0.02, ge=0, le=1, description="simulation: share of cells known before take-off")
    noise_db: float = Field(default=0.0, ge=0, le=30, description="simulation: standard deviation of a reading")
    clearance_m: float = Field(
        default=0.0, ge=0, description="room that `survey` keeps above buildings; the bridge has its own default"
    )
    seed: int = Field(default=0, ge=0, description="random seed")
