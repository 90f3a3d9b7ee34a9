"""Starting a run, pausing it, and what it leaves behind."""

from pram.run.measuring import Run as Run  # where pickles of the first release look for it
