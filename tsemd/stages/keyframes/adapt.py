"""Keeping the appearance model up with the key frames."""

from tsemd.core.values import Evidence, Features, LevelSet
from tsemd.stages.appearance.classify import Appearance
from tsemd.stages.appearance.learn import Learn
from tsemd.stages.sam2.memory import Finding


class Adapt(Learn):
    """`Learn`, but only from frames that have a `finding`, so that it does not learn its own mistakes."""

    def __call__(  # type: ignore[override]
        self,
        model: Appearance,
        finding: Finding | None,
        features: Features | None,
        phi: LevelSet | None,
        evidence: Evidence | None,
    ) -> Appearance:
        if finding is None or features is None or phi is None or phi.min() >= 0:
            return model
        return super().__call__(features, phi, model, evidence)
