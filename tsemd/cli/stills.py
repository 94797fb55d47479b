"""tsemd segment and tsemd frame."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from tsemd.cli.common import load_pipeline
from tsemd.core.errors import InputError
from tsemd.footage.source import Footage
from tsemd.footage.still import read_still
from tsemd.project.folder.ownership import is_same_file
from tsemd.prompts.prompt import Prompt, file_of
from tsemd.render.taps import TapWriter
from tsemd.storage.atomic import replacing, write_png
from tsemd.storage.palette import label_png
from tsemd.tracking.interfaces import SEGMENTING
from tsemd.tracking.pipeline import as_pipeline
from tsemd.tracking.stills import cut_out, make_hints, requests_of, suited_to


def _check_out(options: Namespace, *inputs: Path | None) -> None:
    if options.out.suffix.lower() != ".png" or options.out.is_dir():
        raise InputError(f"{options.out}: --out must be a .png file")
    if any(is_same_file(options.out, path) for path in inputs if path):
        raise InputError(f"{options.out} is an input; choose another --out")
    if options.out.exists() and not options.overwrite:
        raise InputError(f"{options.out} exists; add --overwrite, or choose another --out")


def segment(options: Namespace) -> None:
    prompts = _prompts(options.prompts)
    _check_out(options, options.image, options.scribbles, *map(file_of, prompts))
    still = read_still(options.image, options.channel)
    graph, shape = as_pipeline(load_pipeline(options.pipeline, options), SEGMENTING), still.pixels.shape[:2]
    taps = TapWriter(graph := suited_to(still, graph), options.tap)
    is_one = len(prompts) < 2 and not any(prompt.id for prompt in prompts)
    if is_one:
        box, mask, clicks, avoid = (
            getattr(prompts[0], part) if prompts else None for part in ("box", "mask", "clicks", "avoid")
        )
        requests = {1: make_hints(shape, box, mask, options.scribbles, clicks, avoid)}
    elif options.scribbles:
        raise InputError("scribbles mark one object; give several with boxes, masks or clicks")
    else:
        requests = requests_of(prompts, shape)
    result, folder = cut_out(still, requests, graph, taps.needed), options.out.parent / "taps"
    names = {id: options.out.stem + f"-{id}" * (not is_one) for id in result.objects}
    for name in names.values():
        taps.check_nothing_in_the_way(folder, name, options.overwrite)
    if is_one:
        write_png(options.out, result.mask * np.uint8(255))
    else:
        with replacing(options.out) as file:
            file.write(label_png(result.labels))
    for id, item in result.objects.items():
        taps.write(folder, Path(names[id]), item.taps)
        print(f"Wrote {options.out}: {item.area:,} pixels are {'the object' if is_one else f'object {id}'}")


def _prompts(groups: list[dict[str, Any]]) -> list[Prompt]:
    """With one area and no id, all the clicks are that object's, wherever they stand."""
    areas = [key for group in groups for key in ("box", "mask") if key in group]
    if len(set(areas)) == len(areas) and not any("id" in group for group in groups) and groups:
        if len(areas) > 1:
            raise InputError("give a box or a rough mask, not both; for two objects, give each an --id")
        points = {key: [one for group in groups for one in group.get(key, ())] for key in ("clicks", "avoid")}
        groups = [{key: value for group in groups for key, value in group.items()} | points]
    return [Prompt(**group) for group in groups]


def frame(options: Namespace) -> None:
    footage = Footage(options.video, channel=options.channel)
    _check_out(options, *footage.reader.paths)
    chosen = footage.frame(options.at)
    write_png(options.out, chosen.image)
    print(f"Wrote frame {chosen.index} to {options.out}")
