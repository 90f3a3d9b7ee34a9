"""Starting a run, pausing it, and what it leaves behind."""
