"""Stages that come as objects from Python, and how a document holds them."""

import json
from typing import Any

from tsemd.graph.document import Located, locate
from tsemd.graph.stage import Stage


class Given(Located):
    """A stage's name in a document, which also holds the very stage. Plain copies keep only the name."""

    stage: Stage


def parameters_of(stage: Stage) -> dict[str, Any]:
    """Those that a file can hold."""
    parameters = {}
    for name, value in stage.model_dump(warnings=False).items():
        try:
            parameters[name] = json.loads(json.dumps(value))
        except (TypeError, ValueError):
            continue
    return parameters


def node_of(stage: Stage, where: str) -> dict[str, Any]:
    """`given` marks one that its parameters could not build again, such as one that holds a network."""
    name, parameters = Given(type(stage).__name__), parameters_of(stage)
    name.where, name.stage = where, stage
    is_whole = parameters.keys() == type(stage).model_fields.keys()
    return {"stage": name, "params": locate(parameters, where)} | ({} if is_whole else {"given": True})
