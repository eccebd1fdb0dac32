"""Statistics and numbers as people type them."""

import pytest

import propp
from propp.syntax.statistic import parse_statistic

COUNTS = {"H": 1, "T": 0, "N": 1}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("#H/(#H+#T)", "H/(H+T)"),
        (r"\#H/(\#H+ \#T)", "H/(H+T)"),
        ("(#H)_r/(#H+#T)_r", "rising(H,r)/rising(H+T,r)"),
        ("(h)_{r+1}^2/(n)_3", "rising(H,r+1)^2/rising(N,3)"),
        ("2*#H*#T", "2*H*T"),
        ("ht/n", "H*T/N"),
        ("1/(N+10,000) + binomial(10,200)", "1/(N+10000) + binomial(10, 200)"),
    ],
)
def test_a_statistic(typed, meant):
    assert parse_statistic(typed, COUNTS, "r", True) == parse_statistic(meant, COUNTS, "r", True)


@pytest.mark.parametrize(
    ("typed", "over"),
    [("h/n", "n"), ("H/(N+n)", "r"), ("#r", "r"), ("#", None), ("(H)_2r", "r"), ("N+1,00", None)],
)
def test_what_could_mean_something_else_is_refused(typed, over):
    with pytest.raises(propp.InputError):
        parse_statistic(typed, COUNTS, over, True)


def test_on_the_command_line(cli):
    assert cli("table '(#H)_r/(#H+#T)_r' --over r=1..3") == cli("table A --over r=1..3")
    assert cli("value x1/n --die 1/2,1/3,1/6 --digits 5") == "decimal  0.56362\n"
    assert cli("simulate h/n --p 1 --lead 1,000 --rounds 10,000 --seed 1") == cli(
        "simulate h/n --p 1 --lead 1000 --rounds 1e4 --seed 1"
    )
    assert cli("sum k --k 1:n --to 3") == cli("sum k --k 1..n --to 3")
