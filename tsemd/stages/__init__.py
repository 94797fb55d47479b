"""The stages, and the values that flow between them. Each stage also works by itself on arrays."""

from tsemd.core.mixing import Mixing
from tsemd.core.result import Outline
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
from tsemd.io.footage.source import Frame
from tsemd.stages.appearance.classify import Appearance, Classify
from tsemd.stages.appearance.deny import Deny
from tsemd.stages.appearance.familiar import Familiar
from tsemd.stages.appearance.learn import Learn
from tsemd.stages.appearance.plain import Lone, Plain
from tsemd.stages.appearance.stand_out import StandOut
from tsemd.stages.appearance.study import Study
from tsemd.stages.contour.balance import Balance
from tsemd.stages.contour.contour_result import ContourResult
from tsemd.stages.contour.contrast import Contrast, TwoRegionForce
from tsemd.stages.contour.convex_contour import ConvexContour
from tsemd.stages.contour.cue_force import CueForce, NoEvidence
from tsemd.stages.contour.cut_out import CutOut
from tsemd.stages.contour.expected_area import ExpectedArea
from tsemd.stages.contour.head_start import HeadStart
from tsemd.stages.contour.refine import Refine
from tsemd.stages.contour.region_forces import ChanVeseForce, SeparationForce
from tsemd.stages.contour.settled import Settled
from tsemd.stages.dense_sift import DenseSIFT, SiftField
from tsemd.stages.fast_march import FastMarch
from tsemd.stages.features.colour import Colour
from tsemd.stages.features.describe import Describe
from tsemd.stages.features.exposure import Exposure, Light
from tsemd.stages.features.join import WithColour
from tsemd.stages.features.pca_projector import PCABasis, PCAProjector
from tsemd.stages.features.scale import Channels, ScaleFeatures
from tsemd.stages.frame_source import FrameSource
from tsemd.stages.keyed.adapt import Adapt
from tsemd.stages.keyed.fuse import Fuse, SharePixels
from tsemd.stages.keyed.schedule import Aim, IsKeyFrame
from tsemd.stages.keyed.track import OtherTracks, Predict, StartTrack, Track, UpdateTrack
from tsemd.stages.keyed.verify import Verify
from tsemd.stages.level_set_step import LevelSetStep
from tsemd.stages.matching.bhattacharyya import Bhattacharyya, Matched
from tsemd.stages.matching.blend import Blend
from tsemd.stages.matching.partition import Bins, Partition, Tree
from tsemd.stages.mean_shift_init import ColourModel, Ellipse, MeanShiftInit
from tsemd.stages.mending.merge import Dispute, Merge, Opinions
from tsemd.stages.mending.review import Redraw, Testify, Votes, Witness
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.carry_over import CarryOver, Past
from tsemd.stages.motion.continuity import Continuity
from tsemd.stages.motion.keyframe import Align, Alignment, Keyframe, Resemble, Snapshot
from tsemd.stages.motion.move import Move
from tsemd.stages.motion.plate import Plate, PlateMatch, UpdatePlate
from tsemd.stages.motion.scene_flow import SceneFlow, SceneMotion
from tsemd.stages.motion.shots import Shot, Shots
from tsemd.stages.objects.apportion import Apportion
from tsemd.stages.objects.body import Body, Remember
from tsemd.stages.objects.compete import Compete, Rivals
from tsemd.stages.objects.confidence import Confidence, Record, Signs
from tsemd.stages.objects.crowd import Crowd, Neighbours, Others
from tsemd.stages.objects.fit import Claim, Fit
from tsemd.stages.objects.judge import Judge
from tsemd.stages.objects.look_alikes import Spot
from tsemd.stages.objects.recall import Recall
from tsemd.stages.objects.recruit import Recruit
from tsemd.stages.objects.scan import Locate, Scan
from tsemd.stages.objects.settle import Settle
from tsemd.stages.objects.sighting import FirstSighting, Sighting
from tsemd.stages.sam2.memory import Finding, Memory, Sam2Find, Sam2Learn, Sam2Remember
from tsemd.stages.sam2.network import Embedding, Network, Sam2, Sam2Encode
from tsemd.stages.sam2.prompting import Obey, Sam2Segment, Zoom
from tsemd.stages.segmenting.amend import Amend
from tsemd.stages.segmenting.barrier import Barrier
from tsemd.stages.segmenting.clicks import Clicks, Pull, RoughOut
from tsemd.stages.segmenting.divide import Divide
from tsemd.stages.segmenting.hints import Anchor, FocusHints
from tsemd.stages.segmenting.parallax import MovesAlike, Parallax
from tsemd.stages.segmenting.tight import Tight
from tsemd.stages.shape_force import ShapeForce
from tsemd.stages.signature import Histogram, Signature
from tsemd.stages.stop_criterion import Curve, StopCriterion
from tsemd.stages.tensor_projector import TensorBasis, TensorProjector
from tsemd.stages.transport_solver import TransportPlan, TransportSolver
from tsemd.stages.v1.flow_trust import FlowTrust
from tsemd.stages.v1.follow import Follow
from tsemd.stages.v1.local_match import LocalMatch
from tsemd.stages.v1.motion_cues import BackdropMatch, MotionContrast
from tsemd.stages.v1.presence import Presence
from tsemd.stages.v1.prune import Prune
from tsemd.stages.v1.search import Search, Survey
from tsemd.stages.v1.shape_prior import ShapePrior
from tsemd.stages.v1.window_flow import WindowFlow
from tsemd.stages.windows.focus import BuildPyramid, Crop, Draw, Focus, FullSize, MaskRegion, Place

__all__ = [
    "Adapt",
    "Affine",
    "Aim",
    "Align",
    "Alignment",
    "Amend",
    "Anchor",
    "Appearance",
    "Apportion",
    "BackdropMatch",
    "Balance",
    "Barrier",
    "Bhattacharyya",
    "Bins",
    "Blend",
    "Body",
    "BuildPyramid",
    "CarryOver",
    "ChanVeseForce",
    "Channels",
    "Claim",
    "Classify",
    "Clicks",
    "Colour",
    "ColourModel",
    "Compete",
    "Confidence",
    "Continuity",
    "ContourResult",
    "Contrast",
    "ConvexContour",
    "Crop",
    "Crowd",
    "CueForce",
    "Curve",
    "CutOut",
    "DenseSIFT",
    "Deny",
    "Describe",
    "Dispute",
    "Divide",
    "Draw",
    "Duals",
    "Ellipse",
    "Embedding",
    "Evidence",
    "ExpectedArea",
    "Exposure",
    "Familiar",
    "FastMarch",
    "Features",
    "Finding",
    "FirstSighting",
    "Fit",
    "Flow",
    "FlowTrust",
    "Focus",
    "FocusHints",
    "Follow",
    "Force",
    "Frame",
    "FrameSource",
    "FullSize",
    "Fuse",
    "HeadStart",
    "Hints",
    "Histogram",
    "Image",
    "IsKeyFrame",
    "Judge",
    "Keyframe",
    "Learn",
    "LevelSet",
    "LevelSetStep",
    "Light",
    "LocalMatch",
    "Locate",
    "Lone",
    "Mask",
    "MaskRegion",
    "Matched",
    "MeanShiftInit",
    "Memory",
    "Merge",
    "Mixing",
    "MotionContrast",
    "Move",
    "MovesAlike",
    "Neighbours",
    "Network",
    "NoEvidence",
    "Obey",
    "Opinions",
    "OtherTracks",
    "Others",
    "Outline",
    "PCABasis",
    "PCAProjector",
    "Parallax",
    "Partition",
    "Past",
    "Place",
    "Plain",
    "Plate",
    "PlateMatch",
    "Predict",
    "Presence",
    "Prune",
    "Pull",
    "Pyramid",
    "Recall",
    "Record",
    "Recruit",
    "Redraw",
    "Refine",
    "Region",
    "Remember",
    "Resemble",
    "Rivals",
    "RoughOut",
    "Sam2",
    "Sam2Encode",
    "Sam2Find",
    "Sam2Learn",
    "Sam2Remember",
    "Sam2Segment",
    "ScaleFeatures",
    "Scan",
    "SceneFlow",
    "SceneMotion",
    "Search",
    "SeparationForce",
    "Settle",
    "Settled",
    "ShapeForce",
    "ShapePrior",
    "SharePixels",
    "Shot",
    "Shots",
    "SiftField",
    "Sighting",
    "Signature",
    "Signs",
    "Snapshot",
    "Spot",
    "StandOut",
    "StartTrack",
    "Status",
    "StopCriterion",
    "Study",
    "Survey",
    "TensorBasis",
    "TensorProjector",
    "Testify",
    "Tight",
    "Track",
    "TransportPlan",
    "TransportSolver",
    "Tree",
    "Trust",
    "TwoRegionForce",
    "UpdatePlate",
    "UpdateTrack",
    "Verify",
    "Votes",
    "Window",
    "WindowFlow",
    "WithColour",
    "Witness",
    "Zoom",
]
