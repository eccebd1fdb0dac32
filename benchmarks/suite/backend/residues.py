import propp

from ..common import drain

MOTZKIN = "(n+2)*a(n) = (2*n+1)*a(n-1) + (3*n-3)*a(n-2)"


class Residues:
    def setup(self) -> None:
        if not hasattr(getattr(propp, "Recurrence", None), "mod"):
            raise NotImplementedError("there are no terms modulo m yet")  # asv skips the class
        self.motzkin = propp.Recurrence(MOTZKIN, [1, 1])
        self.fibonacci = propp.Recurrence("a(n) = a(n-1) + a(n-2)", [0, 1])

    def time_table(self) -> None:
        drain(self.motzkin.mod(2**61 - 1).terms(range(10**6)))

    def time_far_term(self) -> None:
        self.motzkin.mod(2**61 - 1)[10**9]

    def time_far_term_beyond_the_prime(self) -> None:
        self.motzkin.mod(10**6 + 3)[10**7]

    def time_far_term_with_constant_coefficients(self) -> None:
        self.fibonacci.mod(10**9 + 7)[10**18]
