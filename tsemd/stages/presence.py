"""Whether an outline is still the object, and how sure that is."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from tsemd.graph.stage import Stage
from tsemd.stages.sighting import Look, Sighting
from tsemd.stages.values import Evidence, Features, Image, LevelSet, Region, Status, Window


class Judged(NamedTuple):
    region: Region
    status: Status
    confidence: float
    emd: float | None
    sighting: Sighting
    signs: dict


class Presence(Stage):
    least: float = 0.05
    fade: float = 0.96
    jump: float = 2.1
    floor: float = 0.3
    back: float = 0.26
    backa: float = 0.2
    backl: float = 1.0
    patience: int = 30
    oracle: int = 0

    def __call__(
        self,
        sighting: Sighting,
        window: Window,
        phi: LevelSet,
        features: Features,
        evidence: Evidence,
        expected: LevelSet,
        image: Image,
        carried: Image | None,
    ) -> Judged:
        inside, region = phi < 0, Region(window, phi)
        share = region.area / sighting.area
        if not inside.any():
            return self._missing(sighting, None, {})
        look, spread = Look.of(features, inside, sighting.tree), sighting.tree.spread
        s = dict(
            share=share,
            step=region.area / sighting.region.area,
            missing=sighting.missing,
            usual=sighting.change,
            change=look.emd(sighting.look, spread),
            emd=look.emd(sighting.whole_look, spread),
            first=look.emd(sighting.prompted_look, spread),
            strange=look.strangeness(sighting.whole_look, spread),
            strange0=look.strangeness(sighting.prompted_look, spread),
            strangel=look.strangeness(sighting.look, spread),
            logit=float(np.clip(evidence[inside], -5, 5).mean()),
            explogit=float(np.clip(evidence[expected < 0], -5, 5).mean()) if (expected < 0).any() else 0,
            iou=float((inside & (expected < 0)).sum() / (inside | (expected < 0)).sum()),
            photo=float(cv2.absdiff(image, carried)[inside].mean()) if carried is not None else -1,
            spread=spread,
            soft=float(
                (p := 0.5 + 0.5 * np.tanh(0.5 * evidence))[inside].sum() / (inside.sum() + p[~inside].sum())
            ),
        )
        limit = min(self.back + sighting.change, 0.5)
        unlike = min(s["emd"], s["first"] + 0.03)
        if sighting.missing:
            gone = (
                not self.backa < share < 4
                or unlike > limit + min(0.001 * sighting.missing, 0.08)
                or s["logit"] < self.backl
            )
        else:
            gone = (
                share < self.least
                or (unlike > limit and s["change"] > self.jump * sighting.change and s["iou"] < 0.65)
                or (share < 0.35 and unlike > limit + 0.06)
            )
        if gone:
            return self._missing(sighting, s["emd"], s)
        area = max(region.area, self.fade * sighting.area) if share < 1 else (region.area + sighting.area) / 2
        seen = replace(sighting, region=region, look=look, area=area, age=sighting.age + 1, missing=0)
        if not sighting.missing:
            rate = max(0.15, 1 / (sighting.age + 2))
            seen = replace(seen, change=(1 - rate) * sighting.change + rate * s["change"])
        if share > 0.85:
            seen = replace(seen, whole=region, whole_look=look)
        return Judged(region, "tracked", s["soft"], s["emd"], seen, s)

    def _missing(self, sighting, emd, s) -> Judged:
        status = "occluded" if sighting.missing < self.patience else "lost"
        return Judged(
            sighting.region,
            status,
            0.0,
            emd,
            replace(sighting, missing=sighting.missing + 1, age=sighting.age + 1),
            s,
        )
