"""From a node's `stage` and `params` to the stage itself."""

from collections.abc import Mapping, Sequence

from pydantic import ValidationError

from tsemd.core.errors import InputError, suggestion
from tsemd.graph.document import fail, plain
from tsemd.graph.given import Given, parameters_of
from tsemd.graph.model import Passed, Wire
from tsemd.graph.ports import ports_of
from tsemd.graph.schema import HOW_TO_ADD_A_STAGE, Document, child, key_of
from tsemd.graph.stage import Stage


def build_stage(
    name: str, nodes: Document, stages: Mapping[str, type[Stage]], objects: Sequence[Stage]
) -> Stage:
    node = nodes[name]
    params = child(node, "params")
    if "wire" in node:
        return Wire()
    if "like" in node:
        models = {key: value for key, value in nodes.items() if "stage" in value}
        if node["like"] not in models:
            fail(node["like"], f"'{node['like']}' is no node with a stage{suggestion(node['like'], models)}")
        node = models[node["like"]]
        params = {key: value for key, value in child(node, "params").items() if key not in params} | params
    kind = node["stage"]
    if kind not in stages:
        fail(kind, f"unknown stage '{kind}'{suggestion(kind, stages)} {HOW_TO_ADD_A_STAGE}")
    alike = (one for one in objects if type(one).__name__ == kind and parameters_of(one) == plain(params))
    given = kind.stage if isinstance(kind, Given) else next(alike, None)
    if given is None and node.get("given"):
        fail(kind, f"'{name}' was a {kind} that no file can hold; give that very object in plugins=[...]")
    try:
        stage_class = stages[kind] if given is None else type(given)
        ports_of(stage_class)
    except InputError as error:
        fail(kind, str(error))
    stage = _with_parameters(name, stage_class, params, given)
    return Passed(stage=stage) if node.get("passed") else stage


def _with_parameters(name: str, kind: type[Stage], params: Document, given: Stage | None) -> Stage:
    for key in params:
        if key not in kind.model_fields:
            fail(key, f"{kind.__name__} has no parameter '{key}'{suggestion(key, kind.model_fields)}")
    try:
        if given is None:
            return kind(**plain(params))
        held = parameters_of(given)
        if not (changed := {key: value for key, value in plain(params).items() if held.get(key) != value}):
            return given
        checked = kind(**dict(given) | changed)
        return given.model_copy(update={key: getattr(checked, key) for key in changed})
    except ValidationError as error:
        problem = error.errors()[0]
        key = str(problem["loc"][0]) if problem["loc"] else "params"
        reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
        if key in params:
            fail(key_of(params, key), f"{name}.{key} is {params[key]!r}, but {reason}")
        fail(name, f"{name}.{key}: {reason}")
