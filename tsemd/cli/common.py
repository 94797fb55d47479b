"""What several commands make of their options."""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError
from tsemd.core.scale import scale_of
from tsemd.core.stretches import as_stretches
from tsemd.core.text import counted
from tsemd.graph.document import parse_document, plain
from tsemd.project.finding import Search
from tsemd.project.folder.destination import numbered_folders
from tsemd.project.folder.export_kinds import KINDS
from tsemd.prompts.prompt import Implied, Prompt
from tsemd.runs.run import Run
from tsemd.tracking.interfaces import FINDING, LINKING, SEGMENTING
from tsemd.tracking.mender import DEFAULT_MEND, PREFIX, is_for_mending
from tsemd.tracking.pipeline import Pipeline, as_pipeline
from tsemd.tracking.stored_graphs import stored_pipeline


def load_pipeline(name: str, options: Namespace, extra: Iterable[str] = ()) -> Pipeline:
    """Settings of the `mend` graph are left to `load_mend`."""
    is_recorded = Path(name).name == "run.json" and Path(name).is_file()
    record, plugins = Run.open(Path(name).parent).record if is_recorded else {}, plugins_of(options)
    pipeline = (
        stored_pipeline(record["pipeline"], record["tsemd"], plugins) if record else Pipeline(name, plugins)
    )
    for choice in options.use:
        slot, equals, stage = (part.strip() for part in choice.partition("="))
        if not (slot and equals and stage):
            raise InputError(f"expected SLOT=STAGE, such as features=Colour, not '{choice}'")
        pipeline = pipeline._using({slot: stage}, f"--use {choice}")
    settings = [*options.set, *extra]
    return _with(
        pipeline, [one for one in settings if not ("mend" in options and is_for_mending(one, pipeline))]
    )


def load_segmenter(name: str | None, options: Namespace) -> Pipeline | None:
    return as_pipeline(Pipeline(name, plugins_of(options)), SEGMENTING) if name else None


def load_mend(tracker: Pipeline, options: Namespace, extra: Iterable[str] = ()) -> Pipeline | None:
    """None if the command leaves it as it is."""
    settings = [one.removeprefix(PREFIX) for one in (*options.set, *extra) if is_for_mending(one, tracker)]
    if not (options.mend or settings):
        return None
    return _with(Pipeline(options.mend or DEFAULT_MEND, plugins_of(options)), settings)


def measuring(options: Namespace) -> dict[str, Any]:
    """A job's fields for finding and measuring animals."""
    finder = options.find and as_pipeline(Pipeline(options.finder, plugins_of(options)), FINDING)
    return {
        "fps": options.fps,
        "search": options.find and Search(**options.find, finder=finder),
        "linker": options.linker and as_pipeline(Pipeline(options.linker, plugins_of(options)), LINKING),
        "arena": options.arena and options.arena.absolute(),
        "scale": options.scale and scale_of(options.scale),
    }


def export_options(options: Namespace) -> dict[str, Any]:
    return {key: getattr(options, key) for kind in KINDS.values() for key in kind.options}


def plugins_of(options: Namespace) -> list[Path]:
    return [path.absolute() for path in options.plugin]


def _with(pipeline: Pipeline, settings: Iterable[str]) -> Pipeline:
    for setting in settings:
        target, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"expected NODE.PARAMETER=VALUE, not '{setting}'")
        pipeline = pipeline.set(target.strip(), plain(parse_document(text, f"setting {target}")))
    return pipeline


def results_folder(given: Path | None, reuse: bool) -> Path:
    """The folder that was asked for. Else a new one, or with `reuse` the last one made."""
    if given:
        return given
    folders = numbered_folders()
    return folders[max(len(folders) - 1 - reuse, 0)]


def print_doubts(stretches: Iterable[dict[str, Any]], where: str = "") -> None:
    for stretch in stretches:
        frames = "frame {first}" if stretch["first"] == stretch["last"] else "frames {first} to {last}"
        who = "objects {id} and {other} meet" if "other" in stretch else "object {id}"
        facts = f"{who}, {frames} (confidence {{confidence:.2f}} on frame {{worst}})".format(**stretch)
        print(f"Worth checking: {where}{facts}")


def print_uncovered(boxes: list[dict[str, Any]]) -> None:
    if stretches := as_stretches({one["frame"] for one in boxes}).split(", ")[: bool(boxes) * 9]:
        frames = ", ".join(stretches[:8]) + " and more" * (len(stretches) > 8)
        print(f"Worth checking: no mask covers {counted(len(boxes), 'sure box')}, on frames {frames}")


def prompts_of(options: Namespace, start: int) -> tuple[Prompt, ...]:
    common = {"frame": Implied(start), "first_number": options.first_number, "min_score": options.min_score}
    return tuple(Prompt(**common | fields) for fields in options.prompts)
