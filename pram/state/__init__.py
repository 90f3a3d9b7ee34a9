"""The state that Python holds around a run: what code can see, and what objects contain."""
