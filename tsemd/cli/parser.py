"""Every command's options. Nothing heavy is imported here, so that help is instant."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from tsemd.cli import arguments
from tsemd.core.version import __version__
from tsemd.project.folder.export_kinds import KINDS

_PIPELINE = (
    "a YAML file, an earlier run.json, or the name of a shipped pipeline such as robust or tensor_sift_emd"
)
_VIDEO = "a video file or URL, a folder or quoted glob of pictures, or a TIFF stack"


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        "tsemd", description="Follow an object's outline through a video.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"tsemd {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, target: str, text: str) -> ArgumentParser:
        child = commands.add_parser(
            name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False
        )
        child.set_defaults(command=target)
        child.add_argument("--debug", action="store_true", help="show the traceback when a stage fails")
        return child

    _run(command("run", "run:run", "track objects through one video, or the built-in demo"))
    _app(command("app", "app:app", "mark, track, review and correct in a browser"))
    _correct(command("correct", "finished:correct", "edit an earlier run, and track what that calls for"))
    _export(command("export", "finished:export", "write a finished run in other tools' formats"))
    _dataset(command("dataset", "finished:make_dataset", "join finished runs into one training set"))
    _eval(
        command("eval", "evaluate:evaluate", "score trackers, segmenters or saved masks against true masks")
    )
    _batch(command("batch", "many:batch", "track many videos"))
    _segment(command("segment", "stills:segment", "segment one picture"))
    _frame(command("frame", "stills:frame", "save one frame as a picture to draw a prompt on"))
    for name, text in (
        ("check", "check a pipeline without running it"),
        ("graph", "draw a pipeline in Mermaid"),
    ):
        child = command(name, f"describe:{name}", text)
        child.add_argument("pipeline", metavar="PIPELINE", help=_PIPELINE)
        _pipeline_options(child)
    stages = command("stages", "describe:stages", "list the stages, with their ports and parameters")
    stages.add_argument("names", nargs="*", metavar="STAGE", help="only these")
    _plugin_option(stages)
    return parser


def _plugin_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        type=Path,
        metavar="FILE.py",
        help="load stages from a Python file",
    )


def _channel_option(parser: ArgumentParser) -> None:
    parser.add_argument("--channel", metavar="N", help="of data: one from 0, several such as 0,2, or all")


def _segmenter_option(parser: Any) -> None:
    parser.add_argument(
        "--segmenter", metavar="PIPELINE", help="turns boxes and clicks into masks (default: segment)"
    )


def _device_option(parser: ArgumentParser) -> None:
    parser.add_argument("--device", metavar="NAME", help="runs SAM 2, such as cuda or coreml (default: cpu)")


def _pipeline_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--use", action="append", default=[], metavar="SLOT=STAGE", help="for features, distance or cue"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="NODE.PARAMETER=VALUE", help="change a parameter"
    )
    _device_option(parser)
    _plugin_option(parser)


def _frames_option(parser: Any, text: str, default: tuple[int, None] | None) -> None:
    parser.add_argument(
        "--frames", type=arguments.frame_range, default=default, metavar="START:STOP", help=text
    )


def _mend_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--mend", metavar="PIPELINE", help="weighs corrections; its nodes are set as mend.NODE"
    )


def _tap_option(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--tap",
        action="append",
        default=[],
        metavar="PORT",
        help="save a port's values, as pictures where they are",
    )


def _overwrite_option(parser: Any) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier result")


def _scale_option(parser: Any) -> None:
    parser.add_argument("--scale", metavar="SIZE", help="of a pixel, such as 0.05cm (default: a stack's own)")


def _rate_option(parser: Any) -> None:
    parser.add_argument("--fps", type=float, metavar="RATE", help="the true rate (default: the file's own)")


def _measuring_options(parser: ArgumentParser) -> None:
    _rate_option(parser)
    parser.add_argument("--arena", type=Path, metavar="MASK", help="find and track only inside it")
    _scale_option(parser)


def _result_options(parser: ArgumentParser) -> None:
    ways = parser.add_mutually_exclusive_group()
    ways.add_argument(
        "--backward", action="store_true", default=None, help="also track back from first prompts (default)"
    )
    ways.add_argument(
        "--forward-only", action="store_false", dest="backward", default=None, help="only track on from them"
    )
    _measuring_options(parser)
    parser.add_argument(
        "--find",
        action=arguments.Find,
        type=arguments.positive,
        metavar="N",
        help="mark N animals before a fixed camera",
    )
    parser.add_argument("--finder", default="find", metavar="PIPELINE", help="finds them (default: find)")
    parser.add_argument(
        "--linker", metavar="PIPELINE", help="a variant of link, which may have its own detector"
    )
    parser.add_argument("--no-overlay", action="store_true", help="do not write overlay.mp4")
    parser.add_argument(
        "--causal", action="store_true", help="let a correction change only the frames after it"
    )
    _channel_option(parser)
    _segmenter_option(parser)
    _mend_option(parser)
    _export_option(parser, required=False)


def _collection_options(parser: ArgumentParser) -> None:
    parser.add_argument("--clips", nargs="+", default=[], metavar="NAME", help="only these")
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "--workers", type=arguments.positive, metavar="N", help="local processes (default: one per core)"
    )
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster")
    existing = parser.add_mutually_exclusive_group()
    _overwrite_option(existing)
    existing.add_argument("--resume", action="store_true", help="go on where it stopped, as it does anyway")
    _pipeline_options(parser)


def _point_options(parser: Any) -> None:
    parser.add_argument(
        "--click", action=arguments.AddPoint, dest="clicks", metavar="X,Y", help="a point on the object"
    )
    parser.add_argument("--avoid", action=arguments.AddPoint, metavar="X,Y", help="a point that is not on it")
    parser.add_argument(
        "--id", action=arguments.QualifyPrompt, type=int, help="the last prompt's object, from 1"
    )


def _prompt_options(parser: ArgumentParser) -> Any:
    parser.set_defaults(prompts=[], described=None)
    prompts = parser.add_argument_group("prompts", "Repeat them for more objects and for corrections.")
    prompts.add_argument(
        "--mask", action=arguments.AddPrompt, metavar="FILE", help="a picture, or LabelMe's JSON"
    )
    prompts.add_argument(
        "--prompts",
        action=arguments.AddPrompt,
        dest="mask",
        metavar="FILE",
        help="COCO, YOLO, MOT, CVAT, Label Studio, ImageJ, or masks of many frames",
    )
    prompts.add_argument(
        "--first-number",
        type=int,
        choices=(0, 1),
        help="what those files call the first frame, where they do not show it",
    )
    prompts.add_argument(
        "--min-score",
        type=float,
        metavar="S",
        help="leave out their weaker shapes (default: by the file's scores)",
    )
    prompts.add_argument("--box", action=arguments.AddPrompt, metavar="X,Y,W,H")
    prompts.add_argument(
        "--polygon", action=arguments.AddPrompt, nargs="+", metavar="X,Y", help="points, or a JSON file"
    )
    _point_options(prompts)
    prompts.add_argument(
        "--at",
        action=arguments.QualifyPrompt,
        dest="frame",
        type=int,
        help="the last prompt's frame (default: the first)",
    )
    prompts.add_argument(
        "--class",
        action=arguments.QualifyPrompt,
        dest="category",
        metavar="NAME",
        help="the last prompt's class",
    )
    prompts.add_argument(
        "--name", action=arguments.QualifyPrompt, help="what the last prompt's object is called"
    )
    return prompts


def _export_option(parser: ArgumentParser, required: bool) -> None:
    text = f"{'' if required else 'also '}write any of {', '.join(KINDS)}"
    parser.add_argument(
        "--export",
        action="extend",
        default=[],
        required=required,
        type=arguments.export_kinds,
        metavar="KINDS",
        help=text,
    )
    parser.add_argument(
        "--blur",
        type=lambda text: ["all"] if text == "all" else arguments.id_list(text),
        action="extend",
        metavar="IDS",
        help="blur only these objects, such as 1,3, or all",
    )
    parser.add_argument(
        "--blur-except",
        type=arguments.id_list,
        action="extend",
        metavar="IDS",
        help="blur the whole picture but these",
    )
    parser.add_argument(
        "--choke", type=float, metavar="PIXELS", help="move a soft matte's edge in, or out if negative"
    )
    parser.add_argument("--feather", type=float, metavar="PIXELS", help="soften it further")


def _folder_options(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the results of a run")
    parser.add_argument("--video", metavar="SOURCE", help="the run's footage, if it has moved")


def _export(parser: ArgumentParser) -> None:
    _folder_options(parser)
    _export_option(parser, required=True)


def _dataset(parser: ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN", help="a run's folder, or a batch's")
    parser.add_argument("--format", required=True, choices=("coco", "yolo"))
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument(
        "--val", type=float, default=0.2, metavar="SHARE", help="of the frames, in whole clips (default: 0.2)"
    )
    parser.add_argument(
        "--every", type=arguments.positive, default=1, metavar="N", help="take only every Nth frame"
    )
    doubt = parser.add_mutually_exclusive_group()
    doubt.add_argument(
        "--keep-doubtful", action="store_true", help="also take frames on which an object is doubtful or lost"
    )
    doubt.add_argument(
        "--skip-doubtful", action="store_false", dest="keep_doubtful", default=False, help="do not (default)"
    )
    _overwrite_option(parser)


def _correct(parser: ArgumentParser) -> None:
    _folder_options(parser)
    _prompt_options(parser).add_argument(
        "--remove",
        action="append",
        default=[],
        type=arguments.removal,
        metavar="ID[@FRAME]",
        help="take away an object, or one of its prompts",
    )
    edits = parser.add_argument_group("other edits")
    edits.add_argument(
        "--swap",
        action=arguments.AddSwap,
        dest="swaps",
        default=[],
        type=arguments.id_pair,
        metavar="A,B",
        help="change two ids, from --at on",
    )
    edits.add_argument(
        "--until",
        action=arguments.QualifyPrompt,
        type=int,
        metavar="FRAME",
        help="the first frame after the swap",
    )
    edits.add_argument(
        "--end",
        action="append",
        default=[],
        type=arguments.ending,
        metavar="ID@FRAME",
        help="gone for good from there on",
    )
    _frames_option(edits, "widen or narrow the run", None)
    _scale_option(edits)
    _rate_option(edits)
    history = edits.add_mutually_exclusive_group()
    history.add_argument("--undo", action="store_true", help="take back the last command whole")
    history.add_argument("--redo", action="store_true", help="bring back what was undone")
    _device_option(parser)
    _plugin_option(parser)


def _app(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", nargs="?", metavar="VIDEO | RESULTS_DIR", help="default: a list of projects, or the demo"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: tsemd-results, numbered if that exists"
    )
    parser.add_argument("--video", metavar="SOURCE", help="an earlier run's footage, if it has moved")
    parser.add_argument(
        "--port",
        type=arguments.port_number,
        metavar="N",
        help="0 takes a free one (default: 8765, or a free one)",
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    _frames_option(parser, "work on only these", None)
    _measuring_options(parser)
    parser.add_argument(
        "--pipeline", metavar="PIPELINE", help="the tracker (default: sam2, or robust if you decline it)"
    )
    _segmenter_option(parser)
    _channel_option(parser)
    _pipeline_options(parser)


def _run(parser: ArgumentParser) -> None:
    parser.add_argument("pipeline", metavar="PIPELINE", help=_PIPELINE)
    parser.add_argument("--video", metavar="SOURCE", help=f"{_VIDEO} (default: the demo)")
    parser.add_argument(
        "--scene", choices=("pond", "clutter", "lighting", "grey"), help="of the demo (default: pond)"
    )
    _frames_option(parser, "from 0, without STOP", (0, None))
    prompts = _prompt_options(parser)
    prompts.add_argument(
        "--prompts-from", type=Path, metavar="DIR", help="repeat the edits of an earlier run"
    )
    prompts.add_argument(
        "--reference",
        type=Path,
        metavar="IMAGE",
        help="a separate picture for the paper's trackers to learn from",
    )
    prompts.add_argument("--reference-mask", type=Path, metavar="FILE", help="the object in that picture")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: tsemd-results, numbered if that exists"
    )
    existing = parser.add_mutually_exclusive_group()
    _overwrite_option(existing)
    existing.add_argument("--resume", action="store_true", help="go on with an interrupted run")
    parser.add_argument(
        "--threads", type=arguments.positive, metavar="N", help="changes speed only (default: one per core)"
    )
    _result_options(parser)
    _tap_option(parser)
    _pipeline_options(parser)


def _eval(parser: ArgumentParser) -> None:
    parser.add_argument("pipelines", nargs="*", metavar="PIPELINE", help=_PIPELINE)
    parser.add_argument(
        "--data", type=Path, metavar="FOLDER", help="clips in DAVIS layout (default: the demo's scenes)"
    )
    parser.add_argument(
        "--masks",
        action="append",
        default=[],
        type=Path,
        metavar="DIR",
        help="score saved masks, in a folder per clip",
    )
    parser.add_argument(
        "--vary", action="append", default=[], metavar="NODE.PARAMETER=A,B", help="compare values"
    )
    parser.add_argument(
        "--prompt",
        choices=("mask", "box", "click"),
        help="from the first true mask (default: that mask, or for a segmenter its box)",
    )
    parser.add_argument(
        "--segmenter",
        action="append",
        default=[],
        metavar="PIPELINE",
        help="starts the trackers, or with none is itself scored on first frames",
    )
    parser.add_argument(
        "--baseline", metavar="METHOD", help="compare the others with it (default: the first)"
    )
    parser.add_argument(
        "--seeds", type=arguments.positive, default=1, metavar="N", help="run each method N times"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: tsemd-results, numbered if that exists"
    )
    _collection_options(parser)


def _batch(parser: ArgumentParser) -> None:
    parser.add_argument("pipeline", metavar="PIPELINE", help=_PIPELINE)
    parser.add_argument(
        "--data", type=Path, required=True, metavar="PATH", help="a folder in DAVIS layout, or a manifest"
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="gets a folder per video; a rerun skips finished ones",
    )
    _result_options(parser)
    _collection_options(parser)


def _segment(parser: ArgumentParser) -> None:
    parser.add_argument("image", type=Path, metavar="IMAGE")
    parser.set_defaults(prompts=[], described=None)
    parser.add_argument("--box", action=arguments.AddPrompt, metavar="X,Y,W,H", help="tight round an object")
    parser.add_argument("--mask", action=arguments.AddPrompt, metavar="FILE", help="a rough mask")
    _point_options(parser)
    _channel_option(parser)
    parser.add_argument(
        "--scribbles", type=Path, metavar="FILE", help="green or 1 on the object, red or 2 on the background"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="MASK.png")
    parser.add_argument(
        "--pipeline", default="segment", help="segment (the default), segment_emd, chan_vese or a YAML file"
    )
    _overwrite_option(parser)
    _tap_option(parser)
    _pipeline_options(parser)


def _frame(parser: ArgumentParser) -> None:
    parser.add_argument("video", metavar="SOURCE", help=_VIDEO)
    parser.add_argument("--at", type=int, default=0, metavar="FRAME", help="counted from 0 (default: 0)")
    parser.add_argument("--out", type=Path, required=True, metavar="FRAME.png")
    _channel_option(parser)
    _overwrite_option(parser)
