"""The planner: how work is counted, how a search is given a budget, and how a method is chosen."""
