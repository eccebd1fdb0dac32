"""Rational functions of k, n and the parameters, and linear algebra over them."""
