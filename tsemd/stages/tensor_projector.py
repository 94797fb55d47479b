"""Tensor-SIFT (section 3.2): K numbers per pixel, from a CP decomposition of the reference's SIFT."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import Field

from tsemd.core.values import Features, LevelSet, floats
from tsemd.graph.stage import Stage
from tsemd.stages.dense_sift import SiftField, separable
from tsemd.stages.features import cp


@dataclass(frozen=True)
class TensorBasis:
    """The paper's R, S and T, and the affine map that finishes eq. 3 and scales to 0..255."""

    down: np.ndarray
    across: np.ndarray
    orientation: np.ndarray
    mixing: np.ndarray
    offset: np.ndarray


class TensorProjection(NamedTuple):
    features: Features
    basis: TensorBasis


def byte_scaling(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The gain and offset that spread each column of `values` over 0..255."""
    gain = 255 / np.maximum(np.ptp(values, axis=0), 1e-3)
    return gain, -values.min(axis=0) * gain


class TensorProjector(Stage):
    """Project SIFT onto a CP basis. With no `basis`, first fit one to the pixels inside `phi`.

    Each component has rank one, so projecting is a mix of the orientation planes followed by one
    separable filter. No 128-vector is built.
    """

    rank: int = Field(default=3, ge=1, le=32, description="K, the number of components.")
    sweeps: int = Field(
        default=30, ge=1, le=10_000, description="Cap on the sweeps of alternating least squares."
    )
    samples: int = Field(default=1500, ge=1, le=10**6, description="Descriptors that the basis is fitted to.")
    ridge: float = Field(
        default=1e-3, gt=0, description="Steadies the projection when components are nearly alike."
    )
    seed: int = Field(default=0, ge=0, description="Of the choice of descriptors.")

    def __call__(
        self, sift: SiftField, basis: TensorBasis | None = None, phi: LevelSet | None = None
    ) -> TensorProjection:
        basis = basis or self._fit(sift.sample(self.samples, phi, self.seed))
        mixed = sift.mixed(basis.orientation.T)
        filters = zip(basis.down.T @ sift.cells, basis.across.T @ sift.cells, strict=True)
        for plane, (down, across) in zip(mixed, filters, strict=True):
            plane[:] = separable(plane, down, across)
        planes = (floats(basis.mixing.T) @ mixed.reshape(len(mixed), -1)).reshape(mixed.shape)
        planes /= sift.norm
        planes += floats(basis.offset)[:, None, None]
        return TensorProjection(planes.transpose(1, 2, 0), basis)

    def _fit(self, descriptors: np.ndarray) -> TensorBasis:
        _, *factors = cp.decompose(descriptors, self.rank, self.sweeps)
        inverse = np.linalg.inv(cp.gram(factors) + self.ridge * np.eye(self.rank))
        gain, offset = byte_scaling(
            descriptors.reshape(len(descriptors), -1) @ cp.khatri_rao(factors) @ inverse
        )
        return TensorBasis(factors[0], factors[1], factors[2], inverse * gain, offset)
