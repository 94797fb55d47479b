"""What other frames say of an object's outline on this one, once they are laid over it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from tsemd.core.metrics import jaccard
from tsemd.core.result import Outline
from tsemd.core.values import Evidence, Image, Pyramid, Region, Window, blur, floats, signed_distance
from tsemd.stages.contour.convex_contour import ConvexContour
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.carry_over import difference, grid_of, warped
from tsemd.stages.motion.keyframe import LEAST_POINTS, fit_affine, pose_points
from tsemd.stages.motion.scene_flow import dense_flow
from tsemd.stages.windows.focus import Crop
from tsemd.tracking.merging import on_patch

_CROP = Crop(object_pixels=20_000, max_pixels=100_000, max_zoom=2.5, enlarged_pixels=6000, margin=0.25)
_STRIDE, _REFINEMENTS = 4, 3  # The tracker's own flow is too coarse for this, and gains half as much.
_MATCH, _POOR = 9, 30  # Colour differences at which a vote counts half: at a pixel, and over the object.
_DETAIL = 4  # Window pixels. Finer parts than this are those that tracking loses.
_STANDING = 2.0  # Evidence for the outline as it is.
_POSSESSION = 0.3  # Support for the object that has the pixel now.
_SMOOTHNESS = 0.1  # Most cost of outline, for each root of the area, so that a small object keeps its limbs.
_BEYOND, _NONE = -1, -100.0  # The label outside the frame, and the evidence or support outside a window.


class Say(NamedTuple):
    """How much a witness counts."""

    side: float
    """On whether a pixel is object or background."""
    detail: float
    """The same, for a pixel that differs from those round it."""
    support: float
    """On which object it is."""


_TRACKED, _PROMPTED = Say(3.2, 6.6, 1), Say(5.5, 25, 3)


@dataclass(frozen=True)
class Witness:
    pyramid: Pyramid
    labels: np.ndarray
    """Each pixel's object, as 16-bit numbers."""
    pose: Affine
    """Takes the object roughly to where it is on the witness's frame."""
    is_exact: bool


@dataclass(frozen=True)
class Votes:
    window: Window
    evidence: Evidence
    """For an object and against the background."""
    support: np.ndarray
    """For this object, to be compared with another's."""

    def on(self, window: Window) -> "Votes":
        maps = (window.sample(one, self.window.inverse, _NONE) for one in (self.evidence, self.support))
        return Votes(window, *maps)


@dataclass(frozen=True)
class View:
    """One object, in a window of its frame."""

    window: Window
    image: Image
    inside: np.ndarray

    @classmethod
    def of(cls, pyramid: Pyramid, outline: Outline) -> "View | None":
        """None if too little of it shows."""
        if not (region := region_of(outline)).area:
            return None
        window, image = _CROP(pyramid, region)
        inside = region.on(window) < 0
        return cls(window, image, inside) if np.count_nonzero(inside) > LEAST_POINTS else None

    def fitted(self, other: Pyramid, pose: Affine) -> Affine:
        """A better `pose` for taking the object to where it is on the `other` frame."""
        rows, columns = pose_points(self.inside)
        flow = dense_flow(self.image, other.crop(self.window, pose), 5, 0)
        fit = fit_affine(np.c_[columns, rows], flow[rows, columns])
        return pose @ self.window.matrix @ fit @ self.window.inverse

    def hear(self, id: int, witness: Witness) -> Votes:
        """A witness counts where it looks the same, and less everywhere if the object has changed much."""
        window, pose = self.window, self.fitted(witness.pyramid, witness.pose)
        posed = witness.pyramid.crop(window, pose)
        places = dense_flow(self.image, posed, _STRIDE, _REFINEMENTS, halvings=0) + grid_of(window.shape)
        error = difference(self.image, warped(posed, places), 1)
        places = cv2.transform(places, (pose @ window.matrix)[:2])
        labels = cv2.remap(witness.labels, places, None, cv2.INTER_NEAREST, borderValue=_BEYOND)
        own = floats(labels == id)
        overall = jaccard(own > 0, self.inside) ** 2 / (1 + float(error[self.inside].mean() / _POOR) ** 2)
        weight = 1 / (1 + np.square(error / _MATCH))
        say = _PROMPTED if witness.is_exact else _TRACKED
        vote = say.side * (2 * own - 1) + say.detail * (own - blur(own, _DETAIL))
        is_known = (labels == id) | (labels == 0)  # A neighbour may be hiding either.
        return Votes(window, floats(overall * weight * vote * is_known), floats(weight * say.support * own))


def tallied(outline: Outline, heard: list[Votes], shape: tuple[int, int]) -> Votes:
    """On the frame's own pixels, with the outline's vote for itself. Where no witness counts, it stands."""
    coarse = heard[0].window
    low, high = coarse.to_frame(np.array([(0, 0), coarse.shape]))
    window = Window.covering(low, high, shape)
    inside = on_patch(outline, int(window.top), int(window.left), window.shape)
    depth = -signed_distance(inside) / np.float32(coarse.step)
    evidence = _STANDING * np.tanh(depth / 2)
    support = _POSSESSION * (inside + np.minimum(depth, 0) / 200)  # The nearest has a pixel that none has.
    evidence += window.sample(np.sum([votes.evidence for votes in heard], axis=0), coarse.inverse)
    support += window.sample(np.sum([votes.support for votes in heard], axis=0), coarse.inverse)
    return Votes(window, floats(evidence), floats(support))


def decided(outline: Outline, own: Votes, rivals: list[Votes], pyramid: Pyramid) -> Outline:
    """A pixel that any of them wants goes to the one with most support. No object is voted away whole.

    Flow lays a witness only to within a pixel or two, so the frame's own edges settle where the outline runs.
    """
    evidence, leads = own.evidence, np.ones(own.window.shape, bool)
    for rival in (rival.on(own.window) for rival in rivals if rival.window.overlaps(own.window)):
        evidence, leads = np.maximum(evidence, rival.evidence), leads & (own.support > rival.support)
    wanted = evidence > 0
    # The less the witnesses said, the less there is to smooth.
    said = cv2.mean(floats(evidence), wanted.view(np.uint8))[0] - _STANDING
    smoothness = np.clip(said, 0, _SMOOTHNESS * np.sqrt(np.count_nonzero(wanted)))
    cut = ConvexContour(smoothness=smoothness, edge_cost=0, faint=0.3, iterations=25)
    phi = floats(np.where(leads, cut(evidence, pyramid.crop(own.window)), 0.5))
    if phi.min() >= 0:
        return outline
    return replace(outline, top=int(own.window.top), left=int(own.window.left), phi=phi)


def region_of(outline: Outline) -> Region:
    phi = np.pad(floats(outline.phi), 1, constant_values=1)
    return Region(Window(outline.top - 1, outline.left - 1, 1.0, (phi.shape[0], phi.shape[1])), phi)
