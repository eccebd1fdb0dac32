"""The nearest float to a value."""

from propp.base.rounding import float_of_ball, float_of_rational
from propp.errors import LimitError
from propp.values.enclosed import Enclosed
from propp.values.value import Value

_BITS = 58, 64, 80, 160  # tried in turn, while an enclosed value lies too near a tie


def nearest(value: Value) -> float:
    """Ties go to even. A value whose budget does not give 53 bits warns, as in ``float(value)``."""
    if isinstance(value, Enclosed):
        for bits in _BITS:
            if (found := float_of_ball(enclosure := value._ball(bits))) is not None:
                return found
            if enclosure.rel_accuracy_bits() < bits:
                break
        return float(value)
    balls = value._balls(80)
    while (q := value._known_rational()) is None and (ball := next(balls, None)) is not None:
        if (found := float_of_ball(ball)) is not None:
            return found
    if q is None:
        raise LimitError(f"no precision settles the nearest float: the value is {value._ball(53).str(10)}")
    return float_of_rational(q)
