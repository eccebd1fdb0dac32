"""Runs of equal constant weights cancel when an equation is subtracted from its own shift.

The sum of the last 20 terms, for one, becomes ``a(n+21) = 2 a(n+20) - a(n)``.
"""

from functools import partial
from itertools import pairwise

from gmpy2 import mpq

from propp.errors import Declined
from propp.ore.stepping import step
from propp.plan.planner import Offer, cheapest
from propp.unroll.packed import PackedEquation, State

_LEAST_ORDER = 5  # a shorter window has no run that repays a higher order

Table = tuple[PackedEquation, State, range]


def _differenced(differences: list[int], weights: list[int], state: State, indices: range) -> Table:
    window = (*state.window, step(weights, state.window, mpq(0)))
    return PackedEquation(tuple((c,) if c else () for c in differences)), State(state.index, window), indices


def with_fewest_weights(equation: PackedEquation, state: State, indices: range) -> Table:
    """Return the equation, state and indices that give these rows with the fewest passes over a term."""
    steps = indices[-1] - state.index
    if equation.order < _LEAST_ORDER or steps > 2 * len(indices):
        return equation, state, indices

    def whole() -> Offer[Table]:
        return Offer(lambda: (equation, state, indices), steps * sum(map(bool, equation.coefficients)))

    def running() -> Offer[Table]:
        if equation.forcing or max(map(len, equation.coefficients)) > 1:
            raise Declined("the coefficients are not constant, or there is a right side")
        weights = list(map(sum, equation.coefficients))
        differences = [a - b for a, b in pairwise([0, *weights, 0])]
        run = partial(_differenced, differences, weights, state, indices)
        return Offer(run, steps * sum(map(bool, differences)))

    return cheapest("the sum over a window", {"whole window": whole, "running sum": running}).run()
