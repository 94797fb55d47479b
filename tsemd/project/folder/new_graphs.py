"""Giving a project of an earlier release graphs that run today. Its masks, prompts and history stay."""

import json
from collections.abc import Sequence
from typing import Any

from tsemd.core.version import __version__
from tsemd.project.schedule.checkpoints import FROM_OUTLINES
from tsemd.project.store.database import Database
from tsemd.runs.run import Record, Run
from tsemd.tracking.registry import Plugin
from tsemd.tracking.stored_graphs import migrated


def take_over(run: Run, database: Database, plugins: Sequence[Plugin]) -> None:
    """Only in memory, until the folder is written. Doing it again after a kill changes nothing."""
    if (release := run.record.get("tsemd", "0.1.0")) == __version__:
        return

    def renewed(graphs: dict[str, Any]) -> dict[str, Any]:
        keys = (key for key in ("pipeline", "segmenter", "mend") if graphs.get(key))
        return graphs | {key: migrated(graphs[key], release, plugins) for key in keys}

    record: Record = renewed(run.record) | {"tsemd": __version__, "began_with": run.first_release}
    record |= {"first_graphs": renewed(record["first_graphs"])} if "first_graphs" in record else {}
    # An undo may bring back any tracker that was ever chosen.
    trackers = [(run.record["pipeline"], record["pipeline"])]
    trackers += (
        [(run.record["first_graphs"].get("pipeline"), record["first_graphs"].get("pipeline"))]
        if "first_graphs" in record
        else []
    )
    for step, text in database.run("""SELECT step, edits FROM journal WHERE instr(edits, '"choose"')"""):
        edits = json.loads(text)
        for edit in (edit for edit in edits if edit["edit"] == "choose"):
            old, edit["graphs"] = edit["graphs"], renewed(edit["graphs"])
            trackers.append((old.get("pipeline"), edit["graphs"].get("pipeline")))
        database.run("UPDATE journal SET edits = ? WHERE step = ?", json.dumps(edits), step)
    if any(old != new for old, new in trackers):
        database.run("UPDATE archives SET data = ? WHERE name != 'reference'", FROM_OUTLINES)
    database.commit()
    run.become(record)
