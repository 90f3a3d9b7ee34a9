"""The other methods of the paper's Table 1. Their sources and departures are in docs/rivals.md."""
