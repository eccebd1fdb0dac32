"""This ball arithmetic neither reads nor changes the host program's ``flint.ctx.prec``.

These are subtypes of python-flint's types. A function of an exact type that gives balls, such as
``complex_roots``, is called through ``guarded``. A ball that is handed to a user is a plain ``flint.arb``.
"""

from propp.base._guard import acb, acb_mat, arb, arb_poly, arb_series, guarded, precision, working_bits

__all__ = ["acb", "acb_mat", "arb", "arb_poly", "arb_series", "guarded", "precision", "working_bits"]
