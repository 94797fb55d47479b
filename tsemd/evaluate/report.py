"""Scores as a table and as a plot."""

import math
import warnings
from itertools import compress
from pathlib import Path

from tsemd.evaluate.scoring import Score, paired_difference, summary
from tsemd.storage.atomic import replacing

Scores = dict[str, dict[str, Score]]
"""By method, then by clip."""


def table(scores: Scores, baseline: str) -> str:
    """Each clip's rows, then each method's overall row. "failures" counts objects by the paper's rule."""
    clips = dict.fromkeys(clip for by_clip in scores.values() for clip in by_clip)
    groups = [
        (clip, method, [by_clip[clip]])
        for clip in clips
        for method, by_clip in scores.items()
        if clip in by_clip
    ]
    for method, by_clip in scores.items():
        name = "overall" if len(by_clip) == len(clips) else f"overall ({len(by_clip)} of {len(clips)})"
        groups += [(name, method, list(by_clip.values()))] * bool(by_clip)
    rows = [
        [
            "clip",
            "method",
            "J",
            "F",
            "E",
            "failures",
            "ms/frame",
            "J's sd over seeds",
            f"J against {baseline}",
        ]
    ]
    base = scores[baseline]
    for clip, method, members in groups:
        total = summary(members)
        pace, spread = total["seconds_per_frame"], total["spread"]
        row = [clip, method, *(f"{total[key]:.3f}" for key in "JFE"), f"{total['failures']:.3g}"]
        row += ["" if pace is None else f"{1000 * pace:.0f}", "" if spread is None else f"{spread:.3f}", ""]
        if len(rows) > len(groups) - sum(map(bool, scores.values())) and scores[method] is not base:
            row[-1] = _difference(scores[method], base)
        rows.append(row)
    used = [any(column[1:]) for column in zip(*rows, strict=True)]
    rows = [list(compress(row, used)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows
    )


def _difference(clips: dict[str, Score], base: dict[str, Score]) -> str:
    if not clips.keys() & base.keys():
        return ""
    mean, reach = paired_difference(clips, base)
    return f"{mean:+.3f}" + ("" if reach is None else f" (95%: {mean - reach:+.3f} to {mean + reach:+.3f})")


def plot_errors(path: Path, scores: Scores) -> None:
    """E by frame, a panel to a clip, like the paper's Fig. 4."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    clips = list(dict.fromkeys(clip for by_clip in scores.values() for clip in by_clip))[:120]
    columns = min(len(clips), 5)
    rows = math.ceil(len(clips) / columns)
    with (
        rc_context({"text.parse_math": False}),
        warnings.catch_warnings(),
    ):  # Names are text, whatever their script.
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=(max(3.2 * columns, 6), 2.3 * rows + 0.7), layout="constrained")
        for position, clip in enumerate(clips, 1):
            axes = figure.add_subplot(
                rows, columns, position, title=clip, ylim=(0, 1.02), xlabel="frame", ylabel="E"
            )
            axes.axhline(0.8, color="0.7", linestyle=":")
            for number, by_clip in enumerate(scores.values()):
                for score in by_clip.get(clip, {}).get("objects", []):
                    axes.plot(
                        score["frames"],
                        score["E_by_frame"],
                        color=f"C{number}",
                        linewidth=1.2,
                        marker="o" * (len(score["frames"]) == 1),
                    )
        handles = [Line2D([], [], color=f"C{number}") for number in range(len(scores))]
        figure.legend(
            handles, list(scores), loc="outside lower center", ncols=min(len(scores), 4), frameon=False
        )
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=90)
