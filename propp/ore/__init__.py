"""Ore operators: polynomials in the shift or the derivative, whose coefficients are functions of n."""
