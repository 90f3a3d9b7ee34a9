"""The paper, checked statement by statement."""
