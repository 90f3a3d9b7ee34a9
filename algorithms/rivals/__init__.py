"""The other methods of the paper's Table 1. Their sources are in docs/explanation/rivals.md."""
