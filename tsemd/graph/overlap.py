"""Running the nodes marked `aside` on a second thread, while the others go on."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, Future, wait
from itertools import groupby
from typing import Any

from tsemd.graph.model import Graph, Node

Nodes = list[Node | Graph]


class Overlap:
    """Nodes in running order, in runs that each belong to one thread. No result changes."""

    def __init__(self, nodes: Nodes) -> None:
        late: set[str] = set()

        def is_aside(node: Node | Graph) -> bool:
            # A wire that waited for its value would hold up everything behind it.
            aside = isinstance(node, Node) and (
                not late.isdisjoint(node.inputs.values()) if node.is_wire else node.aside
            )
            late.update(node.outputs if aside else ())
            return aside

        self._runs = [(aside, list(run)) for aside, run in groupby(nodes, is_aside)]

    def run(self, call: Callable[[Nodes], None], values: Mapping[str, Any], side: Executor) -> None:
        """`call` fills in `values`. `side` must have one thread, so that it keeps the order."""
        pending: dict[str, Future[None]] = {}

        def wait_for(names: Iterable[str]) -> None:
            for name in names:
                if name in pending:
                    pending[name].result()

        try:
            for aside, nodes in self._runs:
                if aside:
                    done = side.submit(call, nodes)
                    pending |= {name: done for node in nodes for name in node.outputs}
                    continue
                for node in nodes:
                    wait_for(node.when if isinstance(node, Node) else pending)
                    if isinstance(node, Node) and all(map(values.get, node.when)):
                        wait_for(node.inputs.values())
                    call([node])
            wait_for(pending)
        finally:
            wait(set(pending.values()))
