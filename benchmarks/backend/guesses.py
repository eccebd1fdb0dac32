"""What a large guess costs, as a multiple of FriCAS's ``guessPRec``. Without FriCAS there are no rows."""

import re
import shutil
import subprocess
from collections.abc import Iterator

import propp
from benchmarks.measure import Row, seconds
from benchmarks.suite.backend.guesses import CASES, power_sums, random_solution, random_weights


def _power_sums(power: int, count: int) -> str:
    return f"terms := [reduce(+, [binomial(n, k)^{power} for k in 0..n]) for n in 0..{count - 1}];"


def _random_solution(order: int, degree: int, count: int) -> str:
    weights = "\n".join(f"w := cons({weight}, w);" for weight in reversed(random_weights(order, degree)))
    value = f"reduce(+, [w.j.(e + 1) * n^e for e in 1..{degree}], w.j.1)"
    following = f"reduce(+, [{value} * terms.(n + j) for j in 1..{order}])"
    return (
        f"w : List List Integer := [];\n{weights}\nterms : List Integer := [1 for j in 1..{order}];\n"
        f"for n in 0..{count - order - 1} repeat terms := concat(terms, {following})"
    )


# FriCAS makes the same terms itself, since it reads long numbers very slowly.
_IN_FRICAS = {power_sums: _power_sums, random_solution: _random_solution}


def fricas_seconds(definition: str) -> float:
    """Return the time that FriCAS reports for a second guess. The first loads its libraries."""
    guess = "found := guessPRec(terms);"
    script = f"{definition}\n{guess}\n)set messages time on\n{guess}\n#found\n)quit\n"
    command = ["fricas", "-nosman"]
    said = subprocess.run(command, input=script, capture_output=True, text=True, check=True).stdout
    if not (timed := re.search(r"([0-9.]+) sec\s+\(\d+\) ->\s+\(\d+\)\s+[1-9]", said)):
        raise RuntimeError(f"FriCAS found no recurrence: {said[-300:]}")
    return float(timed[1])


def guesses() -> Iterator[Row]:
    for name, (make, *sizes) in CASES.items() if shutil.which("fricas") else ():
        ours, theirs = seconds(propp.guess, make(*sizes)), fricas_seconds(_IN_FRICAS[make](*sizes))
        yield Row(f"guess: {name}", ours, "FriCAS's guessPRec", theirs, most=1.5)
