"""The stages, and the values that flow between them. Each stage also works by itself on arrays."""

from tsemd.core.values import (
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
from tsemd.stages.appearance.classify import Classify
from tsemd.stages.appearance.familiar import Familiar
from tsemd.stages.appearance.learn import Learn
from tsemd.stages.contour.balance import Balance
from tsemd.stages.contour.contour_result import ContourResult
from tsemd.stages.contour.convex_contour import ConvexContour
from tsemd.stages.contour.prune import Prune
from tsemd.stages.contour.refine import Refine
from tsemd.stages.contour.region_forces import ChanVeseForce, SeparationForce
from tsemd.stages.contour.settled import Settled
from tsemd.stages.contour.shape_prior import ShapePrior
from tsemd.stages.dense_sift import DenseSIFT, SiftField
from tsemd.stages.fast_march import FastMarch
from tsemd.stages.features.colour import Colour
from tsemd.stages.features.describe import Describe
from tsemd.stages.features.exposure import Exposure
from tsemd.stages.features.pca_projector import PCAProjector
from tsemd.stages.frame_source import FrameSource
from tsemd.stages.level_set_step import LevelSetStep
from tsemd.stages.matching.bhattacharyya import Bhattacharyya
from tsemd.stages.matching.partition import Bins, Partition
from tsemd.stages.mean_shift_init import MeanShiftInit
from tsemd.stages.motion.flow_trust import FlowTrust
from tsemd.stages.motion.follow import Follow
from tsemd.stages.motion.local_match import LocalMatch
from tsemd.stages.motion.motion_cues import BackdropMatch, MotionContrast
from tsemd.stages.motion.plate import PlateMatch, UpdatePlate
from tsemd.stages.motion.scene_flow import SceneFlow
from tsemd.stages.motion.window_flow import WindowFlow
from tsemd.stages.objects.presence import Presence
from tsemd.stages.objects.search import Search, Survey
from tsemd.stages.objects.settle import Settle
from tsemd.stages.objects.sighting import FirstSighting
from tsemd.stages.segmenting.barrier import Barrier
from tsemd.stages.segmenting.hints import Anchor, FocusHints
from tsemd.stages.shape_force import ShapeForce
from tsemd.stages.signature import Histogram, Signature
from tsemd.stages.stop_criterion import StopCriterion
from tsemd.stages.tensor_projector import TensorProjector
from tsemd.stages.transport_solver import TransportSolver
from tsemd.stages.windows.focus import BuildPyramid, Focus, FullSize, MaskRegion, Place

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
    "Settle",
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
