"""The values of a formula on NumPy arrays, for simulation and the lattice."""
