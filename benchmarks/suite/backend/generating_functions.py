import propp

from ..common import needs


class GeneratingFunctions:
    def setup(self) -> None:
        needs("propp.generating.recurrence")

    def time_an_algebraic_equation(self) -> None:
        propp.Recurrence("G.f. A(x) satisfies A(x) = 1 + x*A(x)^2 + x^2*A(x)^5.")[1000]

    def time_terms_without_a_recurrence(self) -> None:
        propp.Recurrence("E.g.f.: exp(exp(x) - 1).")[500]

    def time_asymptotics(self) -> None:
        propp.Recurrence("E.g.f.: exp(x + x^2/2).").asymptotics(order=5)
