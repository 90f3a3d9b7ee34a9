"""`reports.versus`: several programs on the same inputs, and where each is the cheapest."""
