"""What is left to track after prompts have changed."""

from dataclasses import asdict, dataclass, field
from typing import Any

from tsemd.tracking.clip import Ways
from tsemd.tracking.sweep import Task


@dataclass
class Agenda:
    start: int
    ways: Ways
    tasks: list[Task] = field(default_factory=list)

    @classmethod
    def decoded(cls, start: int, ways: Ways, data: list[dict[str, Any]]) -> "Agenda":
        return cls(start, ways, [Task(**item) for item in data])

    def encoded(self) -> list[dict[str, Any]]:
        return [asdict(task) for task in self.tasks if not task.done]

    def next_sweep(self) -> list[Task]:
        """Forward tasks come first, since going back merges with what they found. Reviews come last."""
        waiting = [task for task in self.tasks if not task.done]
        tracking = [task for task in waiting if not task.reviews]
        return [task for task in tracking if not task.backward] or tracking or waiting

    def after_setting(self, id: int, frame: int, frames: list[int], is_change: bool) -> None:
        """`frames` are all the object's prompts. What was tracked up to a new one still stands."""
        earlier, later = _either_side(frame, frames)
        unused = any(
            (task.id, task.origin, task.at) == (id, frame, frame) and task.backward for task in self.tasks
        )
        self._drop(id, origin=frame)
        for task in self.tasks:
            if task.id == id and not task.backward and task.origin == earlier:
                task.until, task.done = frame, task.done or task.at >= frame - 1
        # If the old prompt has been merged into the frames before it, they no longer stand.
        if is_change and not unused and earlier is not None and not self.ways.causal:
            self._forward(id, earlier, frame)
        self._forward(id, frame, later)
        self._backward(id, frame, earlier)
        if later is not None:
            self._backward(id, later, frame)
        self._review(id, earlier, frame, frames)
        self._review(id, frame, later, frames)

    def after_removing(self, id: int, frame: int, frames: list[int]) -> None:
        earlier, later = _either_side(frame, frames)
        self._drop(id, origin=frame)
        if earlier is not None:
            self._forward(id, earlier, later)
        if later is not None:
            self._backward(id, later, earlier)
        self._review(id, earlier, later, frames)

    def _forward(self, id: int, origin: int, until: int | None) -> None:
        self._drop(id, origin, backward=False)
        if until != origin + 1:
            self.tasks.append(Task(id, origin, until, origin))

    def _backward(self, id: int, origin: int, earlier: int | None) -> None:
        self._drop(id, origin, backward=True)
        until = self.start - 1 if earlier is None else earlier
        if until < origin - 1 and (self.ways.backward if earlier is None else not self.ways.causal):
            self.tasks.append(Task(id, origin, until, origin, mends=earlier is not None))

    def _review(self, id: int, origin: int | None, until: int | None, frames: list[int]) -> None:
        self.tasks = [
            task for task in self.tasks if (task.id, task.origin, task.reviews) != (id, origin, True)
        ]
        if origin is not None and until != origin + 1 and len(frames) > 1 and not self.ways.causal:
            self.tasks.append(Task(id, origin, until, origin, reviews=True))

    def _drop(self, id: int, origin: int, backward: bool | None = None) -> None:
        self.tasks = [
            task
            for task in self.tasks
            if not task.done
            and not ((task.id, task.origin) == (id, origin) and backward in (None, task.backward))
        ]


def _either_side(frame: int, frames: list[int]) -> tuple[int | None, int | None]:
    earlier, later = (
        [other for other in frames if other < frame],
        [other for other in frames if other > frame],
    )
    return max(earlier, default=None), min(later, default=None)
