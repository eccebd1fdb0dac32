"""propp inside another program, whose settings it must neither change nor depend on."""

import multiprocessing
import re
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from threading import Event

import flint
import gmpy2
import numpy as np
import pytest

import propp
from propp.base import balls
from propp.base.cached import cached_property
from propp.base.numbers import flag, precision, to_ball
from propp.tables.family import spelled_rows


@pytest.mark.parametrize("name", ["bool", "bool_"])
def test_either_name_of_numpys_bool_is_a_flag(name):
    assert flag(type(name, (), {"__module__": "numpy"})(), "it") is True
    assert flag(np.False_, "it") is False
    with pytest.raises(propp.InputError, match="True or False"):
        flag(type(name, (), {})(), "it")


@pytest.mark.parametrize(
    "work",
    [
        lambda kinds: 1 / kinds.arb(3) + flint.fmpq(1, 7) * kinds.arb("0.1") - 2 ** kinds.arb.pi(),
        lambda kinds: abs(-kinds.acb(2, 1).sqrt().imag) ** 3,
        lambda kinds: (kinds.arb(2).log() * kinds.arb_poly([flint.fmpq(1, 3), 2]))(kinds.arb(5)),
        lambda kinds: kinds.acb_mat([[3]]).solve(kinds.acb_mat([[1]])).entries()[0].real,
    ],
)
def test_balls_agree_with_flints_own(work):
    with balls.precision(300):
        found = work(balls)
    with flint.ctx.workprec(300):
        expected = work(flint)
    assert type(found) is balls.arb and found.rel_accuracy_bits() > 280
    assert found.contains(expected) and expected.contains(found)


def test_a_users_ball_is_flints_own():
    for value in propp.A()[1], propp.Die(3).mean("1/(N^2+1)"):
        assert type(value.ball(10)) is flint.arb


def test_no_module_goes_round_the_guest_types():
    shared = r"from flint import .*\b(arb|acb|ctx)|flint\.ctx|from functools import .*cached_property"
    package = Path(propp.__file__).parent
    found = {
        x.relative_to(package).as_posix()
        for x in package.rglob("*.py")
        if re.search(shared, x.read_text("utf-8"))
    }
    assert found == {"base/balls.py", "base/cached.py"}


def _results():
    coin = propp.Coin("5/7")
    with pytest.raises(propp.DivergentError) as refusal:
        propp.Coin("1/4", odds=2).mean("1/N")
    return [
        str(refusal.value),
        coin.mean("1/(N^2+3)").decimal(650),
        propp.Die(6).mean("X2/N").decimal(2),
        list(propp.A("5/7").decimals(range(1, 200, 50), 30)),
        str(propp.A("5/7")[900]),
        float(coin.variance("H/N")),
        coin.simulate("H/N/3", 500, seed=1).mean,
        propp.Coin().simulate("1/N^200", 5000, seed=1).mean,
    ]


@contextmanager
def _odd_host():
    traps = {f"trap_{x}": True for x in ("inexact", "underflow", "overflow", "invalid", "erange", "divzero")}
    digits = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(640)
    try:
        with (
            flint.ctx.workprec(2),
            gmpy2.context(precision=2, round=gmpy2.RoundUp, emin=-4, emax=4, **traps),
            np.errstate(all="raise"),
            warnings.catch_warnings(action="error"),
        ):
            yield
    finally:
        sys.set_int_max_str_digits(digits)


def test_the_hosts_settings_change_no_result():
    with _odd_host():
        found = _results()
    assert found == _results()


def test_no_python_code_ever_sees_another_precision():
    """Threads switch, and callbacks run, only where Python code does."""
    seen, coin = set(), propp.Coin("4/7")
    with flint.ctx.workprec(77):
        sys.setprofile(lambda *_: seen.add((flint.ctx.prec, flint.ctx.dps)))
        try:
            coin.mean("1/(N^2+5)").decimal(50)
            coin.simulate("H/N", 100, progress=lambda _: None)
            list(propp.A("4/7").decimals(range(1, 30)))
        finally:
            sys.setprofile(None)
        assert seen == {(77, flint.ctx.dps)}


@contextmanager
def _thread_within_propp():
    """Another thread waits in a cached property and at 500 bits, and then divides."""
    inside, go = Event(), Event()

    class Third:
        def __init__(self, waits):
            self.waits = waits

        @cached_property
        def bits(self):
            with precision(500):
                if self.waits:
                    inside.set()
                    go.wait(60)
                return to_ball(gmpy2.mpq(1, 3)).rel_accuracy_bits()

    with ThreadPoolExecutor(1) as pool:
        bits = pool.submit(lambda: Third(True).bits)
        try:
            assert inside.wait(60)
            yield Third(False)
        finally:
            go.set()
        assert 495 < bits.result(60) < 505


def test_a_host_thread_keeps_its_own_precision():
    with flint.ctx.workprec(70):
        with _thread_within_propp():
            assert flint.ctx.prec == 70 and (flint.arb(1) / 3).rel_accuracy_bits() < 75
            flint.ctx.prec = 20
        assert flint.ctx.prec == 20


def _holds_in_a_child(claim):
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(not claim()))
    child.start()
    child.join(60)
    child.kill()
    return child.exitcode == 0


forks = pytest.mark.skipif(sys.platform == "win32", reason="needs fork")


@forks
def test_a_forked_child_works_at_the_hosts_precision():
    with flint.ctx.workprec(70), _thread_within_propp() as third:
        assert _holds_in_a_child(
            lambda: flint.ctx.prec == 70 and third.bits > 495 and propp.A()[1].decimal(5) == "0.78540"
        )


@forks
@pytest.mark.parametrize("taken", [1, 5])
def test_a_forked_child_goes_on_with_a_table(taken):
    family, indices = propp.A(), range(10, 1300)
    expected, texts = list(spelled_rows(family, indices)), spelled_rows(family, indices)
    assert list(islice(texts, taken)) == expected[:taken]
    assert _holds_in_a_child(lambda: list(texts) == expected[taken:])
    assert list(texts) == expected[taken:]
