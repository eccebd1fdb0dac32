"""The samplers of each game, around their compiled loops."""
