"""Running a method: arguments, estimates and refusals, users' oracles, checkpoints, results."""
