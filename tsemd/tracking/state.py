"""All that passes from one frame to the next, and its stored form."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsemd.core.result import FIRST_SILENT, Outline, is_silent
from tsemd.graph import codec
from tsemd.graph.plan import Carries, Pass, Plan

Outlines = dict[int, Outline]


@dataclass(frozen=True)
class State:
    """Everything that passes from one frame to the next. It is never changed, so keeping it is a snapshot."""

    shared: Carries | None = None
    objects: dict[int, Carries] = field(default_factory=dict)
    names: dict[str, int] = field(default_factory=dict)
    palettes: dict[int, np.ndarray] = field(default_factory=dict)
    """The colours of each object's prompts, by which clicks amend its mask."""

    unseen: tuple[int, ...] = ()
    """Objects that were out of view when another tracker took over. They are lost until they are marked."""

    @property
    def marked(self) -> list[int]:
        return [*(id for id in self.objects if not is_silent(id)), *self.unseen]

    def encoded(self, plan: Plan, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
        return {
            "shared": plan.encode(self.shared or {}, arrays),
            "objects": {id: plan.encode(carries, arrays) for id, carries in self.objects.items()},
            "names": self.names,
            "palettes": {id: codec.encode(colours, arrays) for id, colours in self.palettes.items()},
            "unseen": self.unseen,
            "first_silent": FIRST_SILENT,
        }

    @classmethod
    def decoded(cls, data: dict[str, Any], plan: Plan, arrays: dict[str, np.ndarray]) -> "State":
        return cls(
            plan.decode(data["shared"], arrays),
            {stored_id(id, data): plan.decode(carries, arrays) for id, carries in data["objects"].items()},
            dict(data["names"]),
            {
                int(id): codec.decode(item, np.ndarray, arrays)
                for id, item in data.get("palettes", {}).items()
            },
            tuple(data.get("unseen", ())),
        )


def stored_id(id: str, state: dict[str, Any]) -> int:
    """Until 0.4.0, silent objects were numbered from 256."""
    first = state.get("first_silent", 256)
    return int(id) + (FIRST_SILENT - first) * (int(id) >= first)


@dataclass(frozen=True)
class Prepared:
    """A frame with the work that all objects share done."""

    image: np.ndarray
    values: Pass
    shared: Carries


@dataclass(frozen=True)
class Reference:
    """A separate picture of the object to learn from."""

    image: np.ndarray
    mask: np.ndarray
