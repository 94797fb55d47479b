"""The stages, and the values that flow between them. Each stage also works by itself on arrays."""

from dataclasses import is_dataclass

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
from tsemd.footage.source import Frame
from tsemd.stages.appearance.classify import Appearance, Classify
from tsemd.stages.appearance.learn import Learn
from tsemd.stages.appearance.train import Train
from tsemd.stages.contour.balance import Balance
from tsemd.stages.contour.contour_result import ContourResult
from tsemd.stages.contour.contrast import Contrast, TwoRegionForce
from tsemd.stages.contour.convex_contour import ConvexContour
from tsemd.stages.contour.cue_force import CueForce, NoEvidence
from tsemd.stages.contour.cut import Cut
from tsemd.stages.contour.expected_area import ExpectedArea
from tsemd.stages.contour.head_start import HeadStart
from tsemd.stages.contour.refine import Refine
from tsemd.stages.contour.region_forces import ChanVeseForce, SeparationForce
from tsemd.stages.contour.settled import Settled
from tsemd.stages.dense_sift import DenseSIFT, SiftField
from tsemd.stages.evidence.assign import Assign
from tsemd.stages.evidence.cues import Cues
from tsemd.stages.evidence.fuse import Fuse
from tsemd.stages.evidence.memory import Memorise, Memory
from tsemd.stages.evidence.vote import Vote
from tsemd.stages.fast_march import FastMarch
from tsemd.stages.features.colour import Colour
from tsemd.stages.features.describe import Describe
from tsemd.stages.features.exposure import Exposure, Light
from tsemd.stages.features.join import WithColour
from tsemd.stages.features.pca_projector import PCABasis, PCAProjector
from tsemd.stages.features.scale import Channels, ScaleFeatures
from tsemd.stages.finding.animals import Animals, PickAnimals
from tsemd.stages.finding.background import Backdrop, Backdrops, CameraMoves, EvenGrey, GreySamples, Samples
from tsemd.stages.finding.scene import ModelScene, Scene
from tsemd.stages.frame_source import FrameSource
from tsemd.stages.identity.associate import Associate
from tsemd.stages.identity.predict import Predict
from tsemd.stages.identity.search import Detect, Detection, Proposal, Widen
from tsemd.stages.identity.track import Start, Track
from tsemd.stages.identity.verify import Verify
from tsemd.stages.level_set_step import LevelSetStep
from tsemd.stages.linking.boxes import Box, Carried, CarryBoxes, DescribeBoxes, Seen, SuppressDuplicates
from tsemd.stages.linking.joining import JoinTracklets
from tsemd.stages.linking.selecting import Linked, SelectObjects
from tsemd.stages.linking.strands import FollowBlobs, Herd, Strands
from tsemd.stages.linking.tracklets import LinkTracklets, ScaleScores, Strengths, Tracklet
from tsemd.stages.linking.untangling import Untangle
from tsemd.stages.matching.bhattacharyya import Bhattacharyya, Matched
from tsemd.stages.matching.blend import Blend
from tsemd.stages.matching.partition import Bins, Partition, Tree
from tsemd.stages.mean_shift_init import ColourModel, Ellipse, MeanShiftInit
from tsemd.stages.mending.merge import Dispute, Merge, Opinions
from tsemd.stages.mending.review import PropagateLabels, Redraw, Votes, Witness
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.scene_flow import SceneFlow, SceneMotion
from tsemd.stages.motion.shots import Shot, Shots
from tsemd.stages.sam2.memory import Finding, MemoryBank, Sam2Find, Sam2Learn, Sam2Remember
from tsemd.stages.sam2.network import Embedding, Network, Sam2, Sam2Encode
from tsemd.stages.sam2.prompting import EnforceClicks, Sam2Segment, Zoom
from tsemd.stages.sam2.proposing import NetworkCue, Propose
from tsemd.stages.sam2.schedule import Aim, CountDrift, Interval, IsKeyFrame
from tsemd.stages.segmenting.amend import Amend
from tsemd.stages.segmenting.barrier import Barrier
from tsemd.stages.segmenting.clicks import Clicks, Pull, RoughOut
from tsemd.stages.segmenting.divide import Divide
from tsemd.stages.segmenting.hints import Anchor, FocusHints
from tsemd.stages.segmenting.parallax import MovesAlike, Parallax
from tsemd.stages.segmenting.tight import Tight
from tsemd.stages.shape_force import ShapeForce
from tsemd.stages.showing.pictures import make_visible
from tsemd.stages.signature import Histogram, Signature
from tsemd.stages.stop_criterion import Curve, StopCriterion
from tsemd.stages.tensor_projector import TensorBasis, TensorProjector
from tsemd.stages.transport_solver import TransportPlan, TransportSolver
from tsemd.stages.windows.focus import BuildPyramid, Crop, Draw, Focus, FullSize, MaskRegion, Place
from tsemd.stages.windows.settle import Settle

__all__ = [
    "Affine",
    "Aim",
    "Amend",
    "Anchor",
    "Animals",
    "Appearance",
    "Assign",
    "Associate",
    "Backdrop",
    "Backdrops",
    "Balance",
    "Barrier",
    "Bhattacharyya",
    "Bins",
    "Blend",
    "Box",
    "BuildPyramid",
    "CameraMoves",
    "Carried",
    "CarryBoxes",
    "ChanVeseForce",
    "Channels",
    "Classify",
    "Clicks",
    "Colour",
    "ColourModel",
    "ContourResult",
    "Contrast",
    "ConvexContour",
    "CountDrift",
    "Crop",
    "CueForce",
    "Cues",
    "Curve",
    "Cut",
    "DenseSIFT",
    "Describe",
    "DescribeBoxes",
    "Detect",
    "Detection",
    "Dispute",
    "Divide",
    "Draw",
    "Duals",
    "Ellipse",
    "Embedding",
    "EnforceClicks",
    "EvenGrey",
    "Evidence",
    "ExpectedArea",
    "Exposure",
    "FastMarch",
    "Features",
    "Finding",
    "Flow",
    "Focus",
    "FocusHints",
    "FollowBlobs",
    "Force",
    "Frame",
    "FrameSource",
    "FullSize",
    "Fuse",
    "GreySamples",
    "HeadStart",
    "Herd",
    "Hints",
    "Histogram",
    "Image",
    "Interval",
    "IsKeyFrame",
    "JoinTracklets",
    "Learn",
    "LevelSet",
    "LevelSetStep",
    "Light",
    "LinkTracklets",
    "Linked",
    "Mask",
    "MaskRegion",
    "Matched",
    "MeanShiftInit",
    "Memorise",
    "Memory",
    "MemoryBank",
    "Merge",
    "Mixing",
    "ModelScene",
    "MovesAlike",
    "Network",
    "NetworkCue",
    "NoEvidence",
    "Opinions",
    "Outline",
    "PCABasis",
    "PCAProjector",
    "Parallax",
    "Partition",
    "PickAnimals",
    "Place",
    "Predict",
    "PropagateLabels",
    "Proposal",
    "Propose",
    "Pull",
    "Pyramid",
    "Redraw",
    "Refine",
    "Region",
    "RoughOut",
    "Sam2",
    "Sam2Encode",
    "Sam2Find",
    "Sam2Learn",
    "Sam2Remember",
    "Sam2Segment",
    "Samples",
    "ScaleFeatures",
    "ScaleScores",
    "Scene",
    "SceneFlow",
    "SceneMotion",
    "Seen",
    "SelectObjects",
    "SeparationForce",
    "Settle",
    "Settled",
    "ShapeForce",
    "Shot",
    "Shots",
    "SiftField",
    "Signature",
    "Start",
    "Status",
    "StopCriterion",
    "Strands",
    "Strengths",
    "SuppressDuplicates",
    "TensorBasis",
    "TensorProjector",
    "Tight",
    "Track",
    "Tracklet",
    "Train",
    "TransportPlan",
    "TransportSolver",
    "Tree",
    "Trust",
    "TwoRegionForce",
    "Untangle",
    "Verify",
    "Vote",
    "Votes",
    "Wells",
    "Widen",
    "Window",
    "WithColour",
    "Witness",
    "Zoom",
]

for _kind in map(globals().get, __all__):
    if isinstance(_kind, type) and is_dataclass(_kind):
        make_visible(_kind)
