import json
import shutil
import subprocess

import pytest
from oracles import agree, direct_mean, formula
from written import vandermonde

import propp

PROOFS = {
    "finite": lambda: propp.telescope("binomial(2*n,k)*binomial(n-1,k-1)/(k+1)", k="1..n-1"),
    "late": lambda: propp.telescope("2^(k-1)*binomial(n-1,k-1)", k="1..n"),
    "A": lambda: propp.A("1/2").proof,
    "B": lambda: propp.B("3/4").proof,
    "symbolic": lambda: propp.B("p").proof,
    "parameters": lambda: propp.Proof(vandermonde()),
    "given": lambda: propp.telescope("binomial(n,k)^2", k="1..n-1").satisfies(
        "a(n-1) = binomial(2*n-2,n-1) - 2"
    ),
}


@pytest.fixture(scope="module", params=PROOFS)
def document(request):
    return json.loads(PROOFS[request.param]().to_json())


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from leaves(value[key], (*path, key))
    elif value is not None:
        yield path


def changed(document, path, change):
    copy = place = json.loads(json.dumps(document))
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = change(place[path[-1]])
    return copy


def failing_part(document):
    with pytest.raises(propp.VerificationError) as caught:
        propp.Proof(document).verify()
    return caught.value.part


BLAME = {
    "coefficients": "identity",
    "certificate": "identity",
    "right_side": "boundary terms",
    "first_index": "first index",
    "initial_values": "initial values",
    "samples": "sample terms",
    "shortest": "shortest recurrence",
    "satisfies": "given recurrence",
    "game": "statement",
    "parameters": "statement",
    "closed_form": "closed form",
    "closed_form_from": "closed form",
}


def test_a_change_to_any_one_part_is_caught_and_named(document):
    assert propp.Proof(document).verify()
    for path in leaves(document):
        if path[0] in ("format", "version") or (path[0] == "samples" and path[1] > 0):
            continue
        if path == ("sum", "upper") and document == vandermonde():
            continue  # the next term is 0, so that the claim stays true
        part = failing_part(changed(document, path, lambda x: x + 1 if isinstance(x, int) else f"{x} + 1"))
        if path[0] != "sum":
            assert part == BLAME[path[1] if path[0] == "recurrence" else path[0]], path


def test_missing_values_and_samples_are_caught(document):
    assert failing_part(changed(document, ["initial_values"], lambda values: values[:-1])) == "initial values"
    assert failing_part(changed(document, ["samples"], lambda _: [])) == "sample terms"


def test_a_tiny_error_in_an_initial_value_is_caught(document):
    tiny = changed(document, ["initial_values", 0], lambda v: v | {"1": f"{v.get('1', 0)} + 1/{10**60}"})
    assert failing_part(tiny) == "initial values"


def test_a_first_index_that_is_too_early():
    document = json.loads(PROOFS["late"]().to_json())
    assert failing_part(changed(document, ["recurrence", "first_index"], lambda _: 0)) == "first index"


def test_a_true_certificate_with_a_false_recurrence():
    """The certificate for the whole row, and a sum over half of it."""
    document = json.loads(propp.telescope("binomial(2*n,k)", k="0..2*n").to_json())
    assert failing_part(changed(document, ["sum", "upper"], lambda _: "n")) == "boundary terms"


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [(["version"], 4, "version 4"), (["format"], "x", "not a proof"), (["sum"], None, "sum is missing")],
)
def test_other_files_are_bad_input(path, value, words):
    document = json.loads(PROOFS["late"]().to_json())
    with pytest.raises(propp.InputError, match=words):
        propp.Proof(changed(document, path, lambda _: value))


def test_a_proof_survives_its_file(document, tmp_path):
    propp.Proof(document).save(tmp_path / "proof.json")
    assert json.loads(propp.Proof.load(tmp_path / "proof.json").to_json()) == document


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(document, tmp_path):
    (tmp_path / "proof.tex").write_text(propp.Proof(document).latex())
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "proof.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


@pytest.mark.parametrize("zero", [-1, 0, 1, 2, 3, 4, 5, 10**6])
@pytest.mark.parametrize("factor", ["k-({})", "n-k-({})", "2*k-n-({})"])
def test_a_zero_of_the_summand_is_no_line_of_the_boundary(factor, zero):
    summand = f"({factor.format(zero)})*binomial(n,k)^2*2^k"
    found = propp.telescope(summand).recurrence
    term = formula(summand)
    assert list(found.terms(range(12))) == [sum(term(n=n, k=k) for k in range(n + 1)) for n in range(12)]


@pytest.mark.parametrize("statistic", ["(T-1)/N", "(T-3)/N", "(H-4)/N", "(T-300)/N"])
def test_nor_is_a_zero_of_the_statistic(statistic):
    family = propp.Coin("19/20", "d").family(statistic, "d")
    assert family.proof and agree(family[9].decimal(), direct_mean(statistic, "19/20", 9), 19)
