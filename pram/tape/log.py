"""The compact record of a run's nodes, and the networkx graph that it unfolds into."""

import struct
from array import array
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from pram.cost import Charge

if TYPE_CHECKING:
    import networkx as nx

NO_NODE = -1


class Kind(NamedTuple):
    """All that is known of a node but its parents. The nodes of a loop share their kinds."""

    op: str
    scope: tuple[str, ...]
    file: str
    line: int
    charge: Charge
    arity: int
    times: int
    """Above 1 inside a shape-only loop, where one node stands for every iteration."""
    declared: bool
    """The cost is stated, not observed: a user's rule, or an iteration of assumed length."""

    def weights(self, omega: float) -> tuple[int, int, int, int]:
        """(work, depth, queries, query depth) of a node of this kind."""
        charge, times = self.charge, self.times
        work = charge.total_work(omega)
        return (
            work * times,
            charge.depth * times,
            charge.queries * times,
            charge.query_depth * times,
        )


class Log:
    """Nodes in the order they ran, as 32-bit integers: kind, controlling node, data parents."""

    __slots__ = ("_stream", "kinds", "pending")

    def __init__(self) -> None:
        self._stream = array("i")
        self.pending: list[int] = []  # a list takes a few integers much faster than an array does
        self.kinds: dict[Kind, int] = {}

    def flush(self) -> None:
        self._stream.frombytes(struct.pack(f"{len(self.pending)}i", *self.pending))
        self.pending.clear()

    @property
    def stream(self) -> "array[int]":
        self.flush()
        return self._stream

    @property
    def position(self) -> int:
        """Where the next node will start in the stream."""
        return len(self._stream) + len(self.pending)

    def __setstate__(self, state: "dict[str, Any] | tuple[None, dict[str, Any]]") -> None:
        """The first release pickled a dict of attributes, and later ones their slots."""
        fields = state[1] if isinstance(state, tuple) else state
        self._stream = fields["_stream" if "_stream" in fields else "stream"]
        self.kinds, self.pending = fields["kinds"], fields.get("pending", [])

    def number(self, kind: Kind) -> int:
        return self.kinds.setdefault(kind, len(self.kinds))

    def multiply(self, at: int, times: int) -> None:
        """Let each node from this position of the stream on stand for `times` times as many."""
        stream, kinds = self.stream, list(self.kinds)
        while at < len(stream):
            kind = kinds[stream[at]]
            stream[at] = self.number(kind._replace(times=kind.times * times))
            at += kind.arity + 2

    def __iter__(self) -> Iterator[tuple[int, "array[int]"]]:
        """For each node: its position in `kinds`, and its parents, among which NO_NODE may be."""
        stream, at = self.stream, 0
        lengths = [kind.arity + 2 for kind in self.kinds]
        while at < len(stream):
            number = stream[at]
            end = at + lengths[number]
            yield number, stream[at + 1 : end]
            at = end

    def graph(self, omega: float) -> "nx.DiGraph[int]":
        import networkx as nx

        names = ("work", "depth", "queries", "query_depth")
        attributes = [
            dict(zip(names, kind.weights(omega), strict=True))
            | {"op": kind.op, "scope": "/".join(kind.scope), "file": kind.file, "line": kind.line}
            | {"declared": kind.declared}
            for kind in self.kinds
        ]
        graph: nx.DiGraph[int] = nx.DiGraph(omega=omega)
        graph.add_nodes_from((node, attributes[number]) for node, (number, _) in enumerate(self))
        graph.add_edges_from(
            (parent, node)
            for node, (_, parents) in enumerate(self)
            for parent in parents
            if parent != NO_NODE
        )
        return graph
