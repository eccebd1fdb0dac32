import propp

from ..common import needs

FIBONACCI = "a(n) = a(n-1) + a(n-2)"
CATALAN = "(n+1)*a(n) = (4*n-2)*a(n-1)"


def with_weights(weights: list[tuple[int, int]]) -> "propp.Recurrence":
    """Each weight is a + b n, that of the latest term first. The initial terms are 0, 1, 2, ..."""
    right = " + ".join(f"({a} + ({b})*n)*a(n-{i})" for i, (a, b) in enumerate(weights, 1))
    return propp.Recurrence(f"a(n) = {right}", range(len(weights)))


class FarNumbers:
    def setup(self) -> None:
        needs("propp.unroll.far")

    def time_fibonacci(self) -> None:
        propp.Recurrence(FIBONACCI, [0, 1])[10**7]

    def time_catalan(self) -> None:
        propp.Recurrence(CATALAN, [1])[10**6]


class FarTermsOfHighOrder:
    params = ((10, 100), ("constant", "linear"))
    param_names = ("order", "weights")

    def setup(self, order: int, weights: str) -> None:
        needs("propp.unroll.far")
        linear = weights == "linear"
        self.sequence = with_weights([(7 * i % 19 - 9 or 1, linear * (i % 9 + 1)) for i in range(order)])
        self.index = 5000 if linear else 3 * 10**6 // order

    def time_term(self, order: int, weights: str) -> None:
        self.sequence[self.index]
