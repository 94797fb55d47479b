"""Each object's path over the first frame, and its area and confidence over time."""

import warnings
from array import array

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from tsemd.core.drawing import colour_of
from tsemd.core.scale import Scale, scale_of
from tsemd.footage.source import Footage
from tsemd.runs.run import Run
from tsemd.storage.atomic import replacing

_MOST_NAMED = 16


def write_plots(run: Run, footage: Footage) -> None:
    series = {id: array("d") for id in run.objects}
    scale = scale_of(run.record["scale"]) if run.record.get("scale") else Scale(1, "pixels")
    keys = ("time" if run.has_times else "frame", "centre_x", "centre_y", "area", "confidence")
    wide, high = scale.size * float(footage.reader.aspect), scale.size
    for row in run.rows():
        series[int(row["object"])].extend(float(row[key] or "nan") for key in keys)
    with (
        rc_context({"text.parse_math": False}),
        warnings.catch_warnings(),
    ):  # Names are text, whatever their script.
        warnings.filterwarnings("ignore", "Glyph")
        paths, measures = Figure((9, 6), layout="constrained"), Figure((9, 6), layout="constrained")
        picture = paths.add_subplot(xlabel=f"x ({scale.unit})", ylabel=f"y ({scale.unit})")
        edges = -wide / 2, wide * (run.shape[1] - 0.5), high * (run.shape[0] - 0.5), -high / 2
        picture.imshow(footage.frame(run.start).image, extent=edges)
        areas, confidences = measures.subplots(2, sharex=True)
        for id, values in series.items():
            time, x, y, area, confidence = np.reshape(values, (-1, len(keys))).T * [
                [1],
                [wide],
                [high],
                [wide * high],
                [1],
            ]
            colour = np.divide(colour_of(id), 255)
            picture.plot(
                x, y, color=colour, marker="o", markevery=[0] * bool(len(x)), markeredgecolor="black"
            )
            areas.plot(time, area, color=0.8 * colour)
            confidences.plot(time, confidence, color=0.8 * colour)
        areas.set(ylabel=f"area ({scale.unit}{'²' * (scale.unit != 'pixels')})", ylim=(0, None))
        confidences.set(xlabel="time (s)" if run.has_times else "frame", ylabel="confidence", ylim=(0, 1.03))
        for name, figure, axes in (("paths", paths, picture), ("measures", measures, areas)):
            if len(series) <= _MOST_NAMED:
                figure.legend(
                    axes.lines, list(run.objects.values()), loc="outside right upper", frameon=False
                )
            with replacing(run.folder / "plots" / f"{name}.png") as file:
                figure.savefig(file, format="png", dpi=110)
