"""tsemd correct and tsemd export, which work on an earlier run."""

from argparse import Namespace

from tqdm import tqdm

from tsemd.cli.common import print_doubts
from tsemd.core.errors import InputError
from tsemd.core.stretches import as_stretches
from tsemd.io.prompts.prompt import Prompt
from tsemd.io.results.doubts import worth_checking
from tsemd.jobs.results import Results


def correct(options: Namespace) -> None:
    edits = options.prompts or options.remove or options.swaps or options.end or options.frames
    if edits and (options.undo or options.redo):
        raise InputError("--undo and --redo go with no other edit")
    with Results(options.folder, video=options.video, plugins=options.plugin) as results:
        if options.undo or options.redo:
            (results.undo if options.undo else results.redo)()
            list(results.drawing())
        else:
            _edit(results, options)
            frames = set(tqdm(results.tracking(), desc="tracking", unit=" frames", mininterval=0.5))
            results.track()
            print(f"Tracked {len(frames)} of {len(results.frames)} frames again")
        print(f"Changed frames: {as_stretches(results.changed)}" if results.changed else "No mask changed")
        print_doubts(worth_checking(results.rows()))
        if results.objects and not results.complete:
            print(f"Some frames are not tracked yet; tsemd correct {options.folder} tracks them")


def _edit(results: Results, options: Namespace) -> None:
    marked = []
    with results.together():
        if options.frames:
            results.set_frames(*options.frames)
        for id, frame in options.remove:
            results.remove(id, frame)
        for swap in options.swaps:
            if "frame" not in swap:
                raise InputError("--swap needs --at, the first frame on which the ids change")
            results.swap(swap["ids"][0], swap["ids"][1], swap["frame"], swap.get("until"))
        for id, frame in options.end:
            results.end(id, frame)
        for prompt in [Prompt(**{"frame": results.frames.start} | fields) for fields in options.prompts]:
            marked += [(prompt.frame, id) for id in results.prompt(prompt)]
    for frame, id in marked:
        print(f"Frame {frame}: object {id}, {(results.labels(frame) == id).sum():,} pixels")


def export(options: Namespace) -> None:
    with Results(options.folder, video=options.video) as results:
        for path in results.export(options.export):
            print(f"Wrote {path}")
