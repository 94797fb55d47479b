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
    Wells,
    Window,
)
from tsemd.io.footage.source import Frame
from tsemd.stages.appearance.classify import Appearance, Classify
from tsemd.stages.appearance.learn import Learn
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
from tsemd.stages.finding.animals import Animals, PickAnimals
from tsemd.stages.finding.background import Backdrop, Backdrops, CameraMoves, EvenGrey, GreySamples, Samples
from tsemd.stages.frame_source import FrameSource
from tsemd.stages.keyed.adapt import Adapt
from tsemd.stages.keyed.fuse import AddLogits, SharePixels
from tsemd.stages.keyed.schedule import Aim, IsKeyFrame
from tsemd.stages.keyed.track import Advance, KeyedTrack, OtherTracks, StartTrack, UpdateTrack
from tsemd.stages.keyed.verify import Accept
from tsemd.stages.legacy.v1.flow_trust import FlowTrust
from tsemd.stages.legacy.v1.follow import Follow
from tsemd.stages.legacy.v1.local_match import LocalMatch
from tsemd.stages.legacy.v1.motion_cues import BackdropMatch, MotionContrast
from tsemd.stages.legacy.v1.presence import Presence
from tsemd.stages.legacy.v1.prune import Prune
from tsemd.stages.legacy.v1.search import Search, Survey
from tsemd.stages.legacy.v1.shape_prior import ShapePrior
from tsemd.stages.legacy.v1.window_flow import WindowFlow
from tsemd.stages.legacy.v2.apportion import Apportion
from tsemd.stages.legacy.v2.body import Body, Remember
from tsemd.stages.legacy.v2.compete import Compete, Rivals
from tsemd.stages.legacy.v2.confidence import Confidence, Record, Signs
from tsemd.stages.legacy.v2.crowd import Crowd, Neighbours, Others
from tsemd.stages.legacy.v2.deny import Deny
from tsemd.stages.legacy.v2.familiar import Familiar
from tsemd.stages.legacy.v2.fit import Claim, Fit
from tsemd.stages.legacy.v2.judge import Judge
from tsemd.stages.legacy.v2.keyframe import Align, Alignment, Keyframe, Resemble, Snapshot
from tsemd.stages.legacy.v2.look_alikes import Spot
from tsemd.stages.legacy.v2.move import Move
from tsemd.stages.legacy.v2.plain import Lone, Plain
from tsemd.stages.legacy.v2.plate import Plate, PlateMatch, UpdatePlate
from tsemd.stages.legacy.v2.recall import Recall
from tsemd.stages.legacy.v2.recruit import Recruit
from tsemd.stages.legacy.v2.scan import Locate, Scan
from tsemd.stages.legacy.v2.sighting import FirstSighting, Sighting
from tsemd.stages.legacy.v2.stand_out import StandOut
from tsemd.stages.legacy.v2.study import Study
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
from tsemd.stages.motion.scene_flow import SceneFlow, SceneMotion
from tsemd.stages.motion.shots import Shot, Shots
from tsemd.stages.robust.assign import Assign
from tsemd.stages.robust.associate import Associate
from tsemd.stages.robust.cues import Cues
from tsemd.stages.robust.cut import Cut
from tsemd.stages.robust.fuse import Fuse
from tsemd.stages.robust.memory import Memorise, Memory
from tsemd.stages.robust.predict import Predict
from tsemd.stages.robust.search import Detect, Detection, Widen
from tsemd.stages.robust.track import Start, Track
from tsemd.stages.robust.train import Train
from tsemd.stages.robust.verify import Verify
from tsemd.stages.robust.vote import Vote
from tsemd.stages.sam2.memory import Finding, MemoryBank, Sam2Find, Sam2Learn, Sam2Remember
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
from tsemd.stages.windows.focus import BuildPyramid, Crop, Draw, Focus, FullSize, MaskRegion, Place
from tsemd.stages.windows.settle import Settle

__all__ = [
    "Accept",
    "Adapt",
    "AddLogits",
    "Advance",
    "Affine",
    "Aim",
    "Align",
    "Alignment",
    "Amend",
    "Anchor",
    "Animals",
    "Appearance",
    "Apportion",
    "Assign",
    "Associate",
    "Backdrop",
    "BackdropMatch",
    "Backdrops",
    "Balance",
    "Barrier",
    "Bhattacharyya",
    "Bins",
    "Blend",
    "Body",
    "BuildPyramid",
    "CameraMoves",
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
    "Cues",
    "Curve",
    "Cut",
    "CutOut",
    "DenseSIFT",
    "Deny",
    "Describe",
    "Detect",
    "Detection",
    "Dispute",
    "Divide",
    "Draw",
    "Duals",
    "Ellipse",
    "Embedding",
    "EvenGrey",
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
    "GreySamples",
    "HeadStart",
    "Hints",
    "Histogram",
    "Image",
    "IsKeyFrame",
    "Judge",
    "KeyedTrack",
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
    "Memorise",
    "Memory",
    "MemoryBank",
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
    "PickAnimals",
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
    "Samples",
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
    "Start",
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
    "Train",
    "TransportPlan",
    "TransportSolver",
    "Tree",
    "Trust",
    "TwoRegionForce",
    "UpdatePlate",
    "UpdateTrack",
    "Verify",
    "Vote",
    "Votes",
    "Wells",
    "Widen",
    "Window",
    "WindowFlow",
    "WithColour",
    "Witness",
    "Zoom",
]
