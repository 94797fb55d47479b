"""The measures of each object on one frame, as rows of track.csv."""

from tsemd.core.result import ObjectResult, Result
from tsemd.measure.shape import lopsidedness, shape_of
from tsemd.runs.table import BOX, LOPSIDED, MEASURED, SHAPE, Row


def rows_of(result: Result) -> list[Row]:
    return [_row(result, item) for item in result.objects.values()]


def _row(result: Result, item: ObjectResult) -> Row:
    cells: dict[str, object] = {
        "frame": result.index,
        "object": item.id,
        "time": round(result.time or 0, 6),
        "status": item.status,
    }
    cells |= {"confidence": round(item.confidence, 4), "area": item.area, "iterations": item.iterations}
    cells["emd"] = None if item.emd is None else round(item.emd, 6)
    if item.box:
        cells |= zip(BOX, item.box, strict=True)
    if item.centre and not item._is_scrap:
        cells |= {"centre_x": round(item.centre[0], 3), "centre_y": round(item.centre[1], 3)}
        shape = shape_of(item._inside)
        values = (round(value, 4) for value in (*shape, *lopsidedness(item._inside, shape[0])))
        cells |= zip((*SHAPE, *LOPSIDED), values, strict=True)
    return {name: "" if cells.get(name) is None else str(cells[name]) for name in MEASURED}
