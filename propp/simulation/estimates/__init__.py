"""Means, standard errors and intervals from the rounds that were played."""
