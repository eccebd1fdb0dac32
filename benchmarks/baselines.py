"""What a good programmer would write without propp, or would ask of another system."""

import re
import shutil
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mpmath
from flint import fmpz, fmpz_mat
from gmpy2 import divexact, mpq, mpz


class Unavailable(Exception):
    """An optional system is not installed."""


def a_rows(p: mpq, last: int) -> Iterator[tuple[mpq, mpq]]:
    """A_1, A_2, ... as a rational part and a multiple of theta, by the recurrence of order 3."""
    u, v = (p * (1 - p)).as_integer_ratio()
    (a0, a1, a2), (b0, b1, b2) = (mpq(1), mpq(0), mpq(-1, 2)), (mpq(0), p, 3 * p / 2)
    yield from ((a1, b1), (a2, b2))
    for r in range(last - 2):
        c2 = 8 * u * (4 * r**3 + 24 * r**2 + 46 * r + 29)
        c1 = (r + 3) * (4 * u * (2 * r + 3) ** 2 + v * (r + 2) * (r - 1))
        c0, lead = v * r * (r + 2) * (r + 3), 16 * u * (r + 2) ** 3
        a0, a1, a2 = a1, a2, (c2 * a2 - c1 * a1 + c0 * a0 - v * p * (r + 2) * (r + 3)) / lead
        b0, b1, b2 = b1, b2, (c2 * b2 - c1 * b1 + c0 * b0) / lead
        yield a2, b2


def a_text(p: mpq, last: int, path: Path) -> None:
    with path.open("w") as file:
        for r, (a, b) in enumerate(a_rows(p, last), 1):
            file.write(f'{{"index": {r}, "exact": {{"1": "{a!s}", "theta": "{b!s}"}}}}\n')


def b_rows(p: mpq, last: int) -> Iterator[tuple[mpq, mpq]]:
    """B_0, B_1, ... as a rational part and a multiple of theta or log(p), by the two-step recurrence."""
    odds = p / (1 - p)
    here, following = (mpq(0), p), (mpq(0), -odds)
    for d in range(last + 1):
        yield here
        step = odds * mpq(d + 3, d + 1)
        here, following = following, (step * (1 - here[0]), -step * here[1])


def apery_terms(a: Any, b: Any, last: int) -> Iterator[Any]:
    """In mpz with exact division if the first two terms are mpz, and otherwise in mpq."""
    whole = isinstance(a, mpz)
    yield from (a, b)
    for n in range(1, last):
        top, lead = (34 * n**3 + 51 * n**2 + 27 * n + 5) * b - n**3 * a, (n + 1) ** 3
        a, b = b, divexact(top, lead) if whole else top / lead
        yield b


def apery_far(index: int) -> fmpz:
    def product(low: int, high: int) -> fmpz_mat:
        if high - low > 1:
            return product((low + high) // 2, high) * product(low, (low + high) // 2)
        return fmpz_mat([[0, (low + 1) ** 3], [-(low**3), 34 * low**3 + 51 * low**2 + 27 * low + 5]])

    matrix = product(1, index)
    return (matrix[1, 0] + 5 * matrix[1, 1]) / fmpz.fac_ui(index) ** 3


def hyper_rows(family: str, indices: range) -> Iterator[str]:
    """Uncertified decimals at p = 3/4."""
    with mpmath.workdps(32):
        third, z = mpmath.mpf(-1) / 3, mpmath.mpf(3) / 4
        for i in indices:
            if family == "A":
                value = z * mpmath.hyper([(1, 2), (1, 2), 1, i + 1], [2, (i + 1, 2), (i + 2, 2)], z)
            else:
                value = mpmath.hyper([1, (i + 1, 2)], [(i + 3, 2)], third)
            yield mpmath.nstr(value, 30)


def _seconds_inside(command: list[str], script: str, unit: float) -> float:
    """The time that another system reports for its own work, without its start."""
    if not shutil.which(command[0]):
        raise Unavailable(f"{command[0]} is not installed")
    output = subprocess.run(command, input=script, capture_output=True, text=True, check=True).stdout
    found = re.search(r"took\s+([0-9.]+)", output)
    if not found:
        raise RuntimeError(f"{command[0]} failed: {output[-300:]}")
    return float(found[1]) * unit


def pari_apery(a: int, b: int, last: int) -> float:
    loop = f"for(n=1,{last - 1},c=((34*n^3+51*n^2+27*n+5)*b-n^3*a)/(n+1)^3;a=b;b=c)"
    script = f'a={a};b={b};t=getwalltime();{loop};print("took ",getwalltime()-t)\n'
    return min(_seconds_inside(["gp", "-q", "-f", "-s", "200M"], script, 1e-3) for _ in range(3))


def maxima_telescope(power: int) -> float:
    script = (
        "load(zeilberger)$ t:elapsed_real_time()$ "
        f'if Zeilberger(binomial(n,k)^{power},k,n)#[] then print("took",elapsed_real_time()-t)$\n'
    )
    return _seconds_inside(["maxima", "--very-quiet"], script, 1)


def numba_coin(p: mpq) -> Callable[[int], float]:
    try:
        import numba
        import numpy as np
    except ImportError:
        raise Unavailable("Numba is not installed") from None

    @numba.njit
    def loop(rounds: int, chance: float) -> float:
        total = 0.0
        for _ in range(rounds):
            heads = tosses = 0
            while 2 * heads <= tosses:
                heads += np.random.random() < chance
                tosses += 1
            total += heads / tosses
        return total / rounds

    loop(1, 0.75)
    return lambda rounds: loop(rounds, float(p))
