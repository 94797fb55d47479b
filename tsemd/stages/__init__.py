"""The stages, and the values that flow between them. Each stage also works by itself on arrays."""

from tsemd.stages.appearance import Classify
from tsemd.stages.balance import Balance
from tsemd.stages.barrier import Barrier
from tsemd.stages.bhattacharyya import Bhattacharyya
from tsemd.stages.colour import Colour
from tsemd.stages.contour_result import ContourResult
from tsemd.stages.convex_contour import ConvexContour
from tsemd.stages.dense_sift import DenseSIFT, SiftField
from tsemd.stages.describe import Describe
from tsemd.stages.exposure import Exposure
from tsemd.stages.familiar import Familiar
from tsemd.stages.fast_march import FastMarch
from tsemd.stages.flow_trust import FlowTrust
from tsemd.stages.follow import Follow
from tsemd.stages.frame_source import FrameSource
from tsemd.stages.hints import Anchor, FocusHints
from tsemd.stages.learn import Learn
from tsemd.stages.level_set_step import LevelSetStep
from tsemd.stages.local_match import LocalMatch
from tsemd.stages.mean_shift_init import MeanShiftInit
from tsemd.stages.motion_cues import BackdropMatch, MotionContrast
from tsemd.stages.partition import Bins, Partition
from tsemd.stages.pca_projector import PCAProjector
from tsemd.stages.plate import PlateMatch, UpdatePlate
from tsemd.stages.presence import Presence
from tsemd.stages.prune import Prune
from tsemd.stages.refine import Refine
from tsemd.stages.region_forces import ChanVeseForce, SeparationForce
from tsemd.stages.scene_flow import SceneFlow
from tsemd.stages.search import Search, Survey
from tsemd.stages.settled import Settled
from tsemd.stages.shape_force import ShapeForce
from tsemd.stages.shape_prior import ShapePrior
from tsemd.stages.sighting import FirstSighting
from tsemd.stages.signature import Histogram, Signature
from tsemd.stages.stop_criterion import StopCriterion
from tsemd.stages.tensor_projector import TensorProjector
from tsemd.stages.transport_solver import TransportSolver
from tsemd.stages.values import (
    Duals,
    Evidence,
    Features,
    Flow,
    Force,
    Hints,
    Image,
    LevelSet,
    Mask,
    Pyramid,
    Region,
    Status,
    Trust,
    Window,
)
from tsemd.stages.window import BuildPyramid, Focus, FullSize, MaskRegion, Place
from tsemd.stages.window_flow import WindowFlow

__all__ = [
    "Anchor",
    "BackdropMatch",
    "Balance",
    "Barrier",
    "Bhattacharyya",
    "Bins",
    "BuildPyramid",
    "ChanVeseForce",
    "Classify",
    "Colour",
    "ContourResult",
    "ConvexContour",
    "DenseSIFT",
    "Describe",
    "Duals",
    "Evidence",
    "Exposure",
    "Familiar",
    "FastMarch",
    "Features",
    "FirstSighting",
    "Flow",
    "FlowTrust",
    "Focus",
    "FocusHints",
    "Follow",
    "Force",
    "FrameSource",
    "FullSize",
    "Hints",
    "Histogram",
    "Image",
    "Learn",
    "LevelSet",
    "LevelSetStep",
    "LocalMatch",
    "Mask",
    "MaskRegion",
    "MeanShiftInit",
    "MotionContrast",
    "PCAProjector",
    "Partition",
    "Place",
    "PlateMatch",
    "Presence",
    "Prune",
    "Pyramid",
    "Refine",
    "Region",
    "SceneFlow",
    "Search",
    "SeparationForce",
    "Settled",
    "ShapeForce",
    "ShapePrior",
    "SiftField",
    "Signature",
    "Status",
    "StopCriterion",
    "Survey",
    "TensorProjector",
    "TransportSolver",
    "Trust",
    "UpdatePlate",
    "Window",
    "WindowFlow",
]
