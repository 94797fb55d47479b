"""tsemd correct, tsemd export and tsemd dataset, which work on earlier runs."""

from argparse import Namespace
from collections import deque

from tqdm import tqdm

from tsemd.batch import dataset
from tsemd.cli.common import export_options, print_doubts, prompts_of
from tsemd.core.errors import InputError
from tsemd.core.stretches import as_stretches
from tsemd.measure.checking import worth_checking
from tsemd.project.results import Results


def correct(options: Namespace) -> None:
    edits = (getattr(options, key) for key in ("prompts", "remove", "swaps", "end", "frames", "scale", "fps"))
    if any(edits) and (options.undo or options.redo):
        raise InputError("--undo and --redo go with no other edit")
    with Results(options.folder, video=options.video, plugins=options.plugin) as results:
        results.watch = lambda frames, count: tqdm(frames, "linking", count, unit=" frames", mininterval=0.5)
        if options.undo or options.redo:
            (results.undo if options.undo else results.redo)()
            list(results.drawing())
        else:
            _edit(results, options)
            frames = set(tqdm(results.tracking(), desc="tracking", unit=" frames", mininterval=0.5))
            results.track()
            print(f"Tracked {len(frames)} of {len(results.frames)} frames again")
        print(f"Changed frames: {as_stretches(results.changed)}" if results.changed else "No mask changed")
        print_doubts(worth_checking(results.rows, results._project.revision.animals))
        if results.objects and not results.complete:
            print(f"Some frames are not tracked yet; tsemd correct {options.folder} tracks them")


def _edit(results: Results, options: Namespace) -> None:
    marked = []
    with results.together():
        if options.frames:
            results.set_frames(*options.frames)
        if options.scale:
            results.set_scale(options.scale)
        if options.fps is not None:
            results.set_fps(options.fps)
        for id, frame in options.remove:
            results.remove(id, frame)
        for swap in options.swaps:
            if "frame" not in swap:
                raise InputError("--swap needs --at, the first frame on which the ids change")
            results.swap(swap["ids"][0], swap["ids"][1], swap["frame"], swap.get("until"))
        for id, frame in options.end:
            results.end(id, frame)
        for prompt in prompts_of(options, results.frames.start):
            ids = results.prompt(prompt := results._placed(prompt))
            marked += [] if results.understood else [(prompt.frame, id) for id in ids]
            print(*results.understood, sep="\n", end="\n" * bool(results.understood))
    for frame, id in marked:
        print(f"Frame {frame}: object {id}, {(results.labels(frame) == id).sum():,} pixels")


def export(options: Namespace) -> None:
    with Results(options.folder, video=options.video) as results:
        for path in results.export(options.export, **export_options(options)):
            print(f"Wrote {path}")


def make_dataset(options: Namespace) -> None:
    clips = dataset.chosen(options.runs, dataset.Choice(options.val, options.every, options.keep_doubtful))
    work = dataset.written(clips, options.format, options.out, options.overwrite)
    deque(tqdm(work, total=sum(len(clip.frames) for clip in clips), unit=" frames"), maxlen=0)
    print(f"Classes: {', '.join(sorted(dataset.classes_of(clips)))}")
    for split in dataset.SPLITS:
        own = [clip for clip in clips if clip.split == split]
        print(f"{split}: {sum(len(clip.frames) for clip in own):,} frames of {len(own)} clips")
    if left_out := sum(clip.left_out for clip in clips):
        print(f"Left out: {left_out:,} frames on which an object is lost, doubtful or not yet tracked")
    print(f"Wrote {options.out}")
