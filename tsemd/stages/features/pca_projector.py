"""PCA-SIFT (section 6.1): the paper's comparison, which treats each descriptor as a flat vector."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Features, LevelSet, floats
from tsemd.graph.stage import Stage
from tsemd.stages.dense_sift import SiftField
from tsemd.stages.tensor_projector import byte_scaling


@dataclass(frozen=True)
class PCABasis:
    components: np.ndarray
    """(K, 4, 4, 8), scaled so that the reference spans 0..255."""
    offset: np.ndarray


class PCAProjection(NamedTuple):
    features: Features
    basis: PCABasis


class PCAProjector(Stage):
    """Project SIFT onto principal components. With no `basis`, first fit one inside `phi`."""

    rank: int = Field(default=3, ge=1, le=32, description="Number of components.")
    samples: int = Field(default=1500, ge=1, le=10**6, description="Descriptors that the basis is fitted to.")
    seed: int = Field(default=0, ge=0, description="Of the choice of descriptors.")

    def __call__(
        self, sift: SiftField, basis: PCABasis | None = None, phi: LevelSet | None = None
    ) -> PCAProjection:
        basis = basis or self._fit(sift.sample(self.samples, phi, self.seed))
        kernels = floats(
            np.einsum("kijo,ia,jb->koab", basis.components, sift.cells, sift.cells, optimize=True)
        )
        planes = sift.planes
        responses = [
            sum(
                cv2.filter2D(plane, -1, kernel, borderType=cv2.BORDER_REPLICATE)
                for plane, kernel in zip(planes, component, strict=True)
            )
            for component in kernels
        ]
        return PCAProjection(floats(np.dstack(responses) / sift.norm[..., None] + basis.offset), basis)

    def _fit(self, descriptors: np.ndarray) -> PCABasis:
        vectors = descriptors.reshape(len(descriptors), -1)
        centred = vectors - vectors.mean(axis=0)
        axes = np.linalg.eigh(centred.T @ centred)[1][:, : -self.rank - 1 : -1]
        gain, offset = byte_scaling(vectors @ axes)
        return PCABasis((axes * gain).T.reshape(self.rank, *descriptors.shape[1:]), offset)
