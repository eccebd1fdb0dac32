"""The direct sum: a series is cut into blocks, and each long block is summed by a quadrature rule."""
