"""What other frames say of an object's outline on this one, once they are laid over it.

A pass decides each frame from the one before. Its mistakes come and go, so the frames on both sides
outvote them, and a prompt gives back the thin parts that it lost.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.metrics import jaccard
from tsemd.core.result import Outline
from tsemd.core.values import Evidence, Image, Pyramid, Region, Window, blur, floats, grid_of, signed_distance
from tsemd.graph.stage import Each, Stage
from tsemd.stages.contour.convex_contour import ConvexContour
from tsemd.stages.motion.camera import Affine
from tsemd.stages.motion.pose import LEAST_POINTS, fit_affine, pose_points
from tsemd.stages.motion.scene_flow import dense_flow
from tsemd.stages.motion.voting import OBJECT, colour_planes, labelled, laid_over, likeness, match
from tsemd.stages.windows.focus import Crop

_CROP = Crop(object_pixels=20_000, max_pixels=100_000, max_zoom=2.5, enlarged_pixels=6000, margin=0.25)
_DETAIL = 4  # Window pixels. Finer parts than this are those that tracking loses.
_BEYOND, _NONE = -1, -100.0  # The label outside the frame, and the evidence or support outside a window.


@dataclass(frozen=True)
class Witness:
    """Another frame, with its masks."""

    pyramid: Pyramid
    labels: np.ndarray
    """Each pixel's object, as 16-bit numbers."""
    id: int
    """Of the object that is being reviewed."""
    pose: Affine
    """Takes the object roughly to where it is on the witness's frame."""
    is_exact: bool


@dataclass(frozen=True)
class Votes:
    id: int
    window: Window
    evidence: Evidence
    """For an object and against the background."""
    support: np.ndarray
    """For this object, to be compared with another's."""

    def on(self, window: Window) -> "Votes":
        maps = (window.sample(one, self.window.inverse, _NONE) for one in (self.evidence, self.support))
        return Votes(self.id, window, *maps)


@dataclass(frozen=True)
class _View:
    """One object, in a window of its frame."""

    window: Window
    image: Image
    inside: np.ndarray

    @classmethod
    def of(cls, pyramid: Pyramid, outline: Outline) -> "_View | None":
        """None if too little of it shows."""
        window, image = _CROP(pyramid, region := Region.of(outline))
        inside = region.on(window) < 0
        return cls(window, image, inside) if np.count_nonzero(inside) > LEAST_POINTS else None

    def fitted(self, other: Pyramid, pose: Affine) -> Affine:
        """A better `pose` for taking the object to where it is on the `other` frame."""
        rows, columns = pose_points(self.inside)
        flow = dense_flow(self.image, other.crop(self.window, pose), 5, 0)
        fit = fit_affine(np.c_[columns, rows], flow[rows, columns])
        return pose @ self.window.matrix @ fit @ self.window.inverse


def shift_between(outline: Outline, to: Outline) -> Affine:
    here, there = (
        np.argwhere(one.phi < 0).mean(axis=0) + np.array([one.top, one.left]) for one in (outline, to)
    )
    pose = np.eye(3)
    pose[:2, 2] = (there - here)[::-1]
    return pose


def motion_between(pyramid: Pyramid, outline: Outline, other: Pyramid, there: Outline) -> Affine | None:
    view = _View.of(pyramid, outline)
    return view.fitted(other, view.fitted(other, shift_between(outline, there))) if view else None


class PropagateLabels(Stage):
    """Lay a witness over the object by its pose and fine optical flow, and let its mask vote.

    It counts where it then looks the same, and less everywhere if the object has changed much.
    """

    side: tuple[float, float] = Field(
        default=(3.2, 5.5), description="Vote of a tracked mask, and of an exact one."
    )
    detail: tuple[float, float] = Field(default=(6.6, 25), description="Their further votes for thin parts.")
    support: tuple[float, float] = Field(
        default=(1, 3), description="Their votes on which object a pixel is."
    )
    match: float = Field(default=20, gt=0, description="Colour distance at which a pixel's vote counts half.")
    poor: float = Field(default=60, gt=0, description="The same for the mean distance over the object.")
    stride: int = Field(
        default=4, ge=1, le=7, description="Spacing of the flow's patches. Raise it for speed."
    )
    refinements: int = Field(default=3, ge=0, le=50, description="Variational refinement passes.")

    def __call__(self, pyramid: Pyramid, outline: Outline, witness: Witness) -> Votes | None:
        if outline.prompted or not (view := _View.of(pyramid, outline)):
            return None
        window, pose = view.window, view.fitted(witness.pyramid, witness.pose)
        posed = witness.pyramid.crop(window, pose)
        places = dense_flow(view.image, posed, self.stride, self.refinements, halvings=0) + grid_of(
            window.shape
        )
        on_frame = cv2.transform(places, (pose @ window.matrix)[:2])
        labels = cv2.remap(witness.labels, on_frame, None, cv2.INTER_NEAREST, borderValue=_BEYOND)
        own = floats(labels == witness.id)
        laid = laid_over(labelled(posed), places)
        laid[..., 3] = own * OBJECT
        error = np.minimum(*match(colour_planes(labelled(view.image)), laid, 0))
        overall = jaccard(own > 0, view.inside) ** 2 * likeness(
            np.sqrt(error[view.inside]).mean() ** 2, self.poor
        )
        weight = likeness(blur(error, 1), self.match)
        side, detail, support = (pair[witness.is_exact] for pair in (self.side, self.detail, self.support))
        vote = side * (2 * own - 1) + detail * (own - blur(own, _DETAIL))
        is_known = (labels == witness.id) | (labels == 0)  # A neighbour may be hiding either.
        return Votes(
            witness.id, window, floats(overall * weight * vote * is_known), floats(weight * support * own)
        )


class Redraw(Stage):
    """Sum each object's votes, and cut it out along the frame's own edges. No object is voted away whole.

    Its inputs come from every pair of an object and a witness. A pixel that any object wants goes to the
    one with most support.
    """

    standing: float = Field(default=2.0, ge=0, description="Evidence for the outline as it is.")
    possession: float = Field(default=0.3, ge=0, description="Support for the object that has the pixel now.")
    smoothness: float = Field(
        default=0.1, ge=0, description="Most cost of outline, for each root of the area."
    )

    def __call__(self, outline: Each[Outline], votes: Each[Votes | None], pyramid: Pyramid) -> Each[Outline]:
        heard = {pair: one for pair, one in votes.items() if one}
        old = {one.id: outline[pair] for pair, one in heard.items()}
        totals = {
            id: self._total(old[id], [one for one in heard.values() if one.id == id], pyramid) for id in old
        }
        new = {
            id: self.cut(old[id], totals[id], [totals[one] for one in old if one != id], pyramid)
            for id in old
        }
        return {pair: new[heard[pair].id] if pair in heard else outline[pair] for pair in outline}

    def _total(self, outline: Outline, heard: list[Votes], pyramid: Pyramid) -> Votes:
        """On the frame's own pixels, with the outline's own vote. Where no witness counts, it stands."""
        coarse = heard[0].window
        low, high = coarse.to_frame(np.array([(0, 0), coarse.shape]))
        window = Window.covering(low, high, pyramid.shape)
        inside = outline.on(int(window.top), int(window.left), window.shape)
        depth = -signed_distance(inside) / np.float32(coarse.step)
        evidence = self.standing * np.tanh(depth / 2)
        support = self.possession * (
            inside + np.minimum(depth, 0) / 200
        )  # The nearest has a pixel that none has.
        evidence += window.sample(np.sum([votes.evidence for votes in heard], axis=0), coarse.inverse)
        support += window.sample(np.sum([votes.support for votes in heard], axis=0), coarse.inverse)
        return Votes(heard[0].id, window, floats(evidence), floats(support))

    def cut(self, outline: Outline, own: Votes, rivals: list[Votes], pyramid: Pyramid) -> Outline:
        """Flow lays a witness only to within a pixel or two, so the frame's edges settle the outline."""
        evidence, leads = own.evidence, np.ones(own.window.shape, bool)
        for rival in (rival.on(own.window) for rival in rivals if rival.window.overlaps(own.window)):
            evidence, leads = np.maximum(evidence, rival.evidence), leads & (own.support > rival.support)
        wanted = evidence > 0
        # The less the witnesses said, the less there is to smooth.
        said = cv2.mean(floats(evidence), wanted.view(np.uint8))[0] - self.standing
        smoothness = np.clip(said, 0, self.smoothness * np.sqrt(np.count_nonzero(wanted)))
        cut = ConvexContour(smoothness=smoothness, edge_cost=0, faint=0.3, iterations=25)
        phi = floats(np.where(leads, cut(evidence, pyramid.crop(own.window)), 0.5))
        if phi.min() >= 0:
            return outline
        return replace(outline, top=int(own.window.top), left=int(own.window.left), phi=phi)
