"""Soft mattes for video editors: ProRes 4444 with straight alpha, and grey pictures."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from tsemd.footage.film import BT709
from tsemd.footage.source import Footage, Frame
from tsemd.render.matting import Plate, finished, steadied
from tsemd.render.movie import Movie
from tsemd.runs.prompts import prompts_in
from tsemd.runs.run import Run
from tsemd.storage.atomic import drafting, write_png

_QUANTISER, _LAMBDA = 4, 118  # FFmpeg's encoders take a quality as the product of the two.


def write_alpha(run: Run, footage: Footage, choke: float = 0, feather: float = 0) -> None:
    film, quality = footage.film().from_frame(run.start), str(_QUANTISER * _LAMBDA)
    for id in run.objects:
        with (
            drafting(run.folder / "alpha" / f"{id}.mov") as draft,
            Movie(
                draft,
                "prores_ks",
                "yuva444p10le",
                BT709,
                run.shape[::-1],
                film,
                profile="4444",
                global_quality=quality,
            ) as movie,
        ):
            for frame, pixels in _cut_out(run, footage, id, run.indices, choke, feather):
                movie.add(pixels, "rgba", frame.played)


def write_soft_mattes(run: Run, footage: Footage, choke: float = 0, feather: float = 0) -> None:
    for id, stay in run.stays().items():
        for frame, pixels in _cut_out(run, footage, id, stay, choke, feather):
            write_png(run.folder / "soft" / str(id) / f"{run.name(frame.index)}.png", pixels[..., 3])


def _cut_out(
    run: Run, footage: Footage, id: int, frames: range, choke: float, feather: float
) -> Iterator[tuple[Frame, np.ndarray]]:
    exact = {
        one.frame for one in prompts_in(run) if one.id == id and one.drawn and not (one.clicks or one.avoid)
    }
    waiting: deque[Frame] = deque()

    def plates() -> Iterator[Plate]:
        for frame in footage.frames(frames.start, frames.stop):
            waiting.append(frame)
            yield Plate(frame.image, run.labels(frame.index) == id, frame.index in exact)

    return ((waiting.popleft(), finished(plate, choke, feather)) for plate in steadied(plates()))
