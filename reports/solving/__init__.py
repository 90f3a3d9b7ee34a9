"""The parts of `pram solve`: the problem as posed, the summary of a run, and saved weights."""
