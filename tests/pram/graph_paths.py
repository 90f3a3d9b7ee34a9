"""A run's depth as networkx finds it."""

import networkx as nx


def longest_path(graph, weight):
    """networkx weighs edges, so each edge takes the weight of the node that it enters."""
    weighted = nx.DiGraph()
    for node, attributes in graph.nodes(data=True):
        sources = ["start", *graph.predecessors(node)]
        weighted.add_edges_from(((source, node) for source in sources), weight=attributes[weight])
    return nx.dag_longest_path_length(weighted)
