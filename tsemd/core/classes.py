"""The numbers that classes have in exports and data sets."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

MOST = 100_000  # A list has a place for every lower number too.


@dataclass(frozen=True)
class ClassList:
    places: Mapping[str, int] = field(default_factory=dict)
    """By name, from 0. These are YOLO's numbers."""
    first_id: int = 1
    """What COCO's formats call the first place."""

    @property
    def ids(self) -> dict[str, int]:
        return {
            name: self.first_id + self.places[name]
            for name in sorted(self.places, key=self.places.__getitem__)
        }

    @property
    def names(self) -> list[str]:
        """One for each place, since YOLO allows no gaps."""
        known = {place: name for name, place in self.places.items()}
        return [known.get(place, f"unused {place}") for place in range(max(known, default=-1) + 1)]

    def clashes(self, other: "ClassList") -> list[str]:
        """The other's classes that have another number here, or whose number is another class's."""
        names = {place: name for name, place in self.places.items()}
        return [
            name
            for name, place in other.places.items()
            if self.places.get(name, place) != place or names.get(place, name) != name
        ]

    def joined(self, other: "ClassList") -> "ClassList":
        """Where they clash, this one holds."""
        clashes = set(self.clashes(other))
        added = {name: place for name, place in other.places.items() if name not in clashes}
        return replace(self if self.places else other, places={**self.places, **added})

    def including(self, names: Iterable[str]) -> "ClassList":
        """New ones go at the end, in their order."""
        new = dict.fromkeys(name for name in names if name not in self.places)
        first = max(self.places.values(), default=-1) + 1
        return replace(self, places={**self.places, **{name: first + n for n, name in enumerate(new)}})
