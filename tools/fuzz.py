"""Fuzz one parser with atheris: ``python tools/fuzz.py TARGET [-max_total_time=60 ...]``.

Any error but a ProppError is a fault. So is a formula that does not read back with the same value.
"""

import io
import json
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["propp"]):
    import propp
    from propp.formula.exact import evaluate
    from propp.formula.printing import plain
    from propp.holonomic.recurrence import Recurrence
    from propp.proof.proof import Proof
    from propp.records.bfile import read_bfile
    from propp.records.labels import Labels
    from propp.records.record import read_record
    from propp.syntax.parser import parse

PROOF = json.loads(propp.telescope("binomial(2n,k)").to_json())
SEEDS = {
    "formula": ["rising(H,2)/N! - (-1)^T*C(N,H)", "2H**2 + [0.5e1*T]/falling(N,-1)"],
    "recurrence": [
        "(n+2)*a(n) = (2n+1)a(n-1) + (-1)^n*n!, n >= 2",
        "[[1,2],[3/2],[0,1]]",
        "Conjecture: a(0..1) = 1, 2; for 1 < n <= 9, a(n) = n*a(n-2). - _A. Bc_, Jan 01 2012",
        "a(n) = n+1 if n < 3, otherwise a(n-1) + a(n-4) (with a(-1) = 0) [From Ab Cd] (End)",
    ],
    "record": [
        '0# c\nn;"side"\n1;H\n2;edge\n3;tails\n',
        "1Roll 1,Roll 2\n1,6\n2,\n",
        "2K Z\nKZZK",
        "3a,b\nh,1\n",
        '1Die 2\nn,roll,note\n,3,"a\nb"\n2,5,x #2\n3,1,\nTotal,9,\n',
    ],
    "bfile": ["# c\n0 1\n1 -2/3\n", 'n,a\n"1","1,000"\n2.0,5\n'],
    "proof": ["A" + text for text in ("n + 1", "binomial(2*n,k)", "-3", "oo", "null", '{"pi": "1"}', "[]")],
}


def piped(data: bytes) -> str:
    sys.stdin = io.TextIOWrapper(io.BytesIO(data))
    return "-"


def formula(data: bytes) -> None:
    expr, at = parse(data.decode(errors="surrogateescape"), list("HTN")), {"H": 3, "T": 2, "N": 5}
    value = evaluate(expr, at)
    assert evaluate(parse(plain(expr), list("HTN"), limit=10**9), at) == value


def recurrence(data: bytes) -> None:
    list(Recurrence(data.decode(errors="surrogateescape"), [1, 2, 3]).terms(range(6)))


def record(data: bytes) -> None:
    kind = sum(data[:1]) % 4
    labels = Labels.of(range(1, 7), 6) if kind == 1 else Labels.of_coin("k" if kind == 2 else None)
    read_record(piped(data[1:]), labels, "a" if kind == 3 else None)


def bfile(data: bytes) -> None:
    read_bfile(piped(data))


def places(node):
    for key, child in list(node.items() if isinstance(node, dict) else enumerate(node)):
        yield node, key
        if isinstance(child, dict | list):
            yield from places(child)


def proof(data: bytes) -> None:
    """The first byte picks a field of a true proof, and the rest takes its place."""
    document, text = json.loads(json.dumps(PROOF)), data[1:].decode(errors="replace")
    fields = list(places(document))
    node, key = fields[sum(data[:1]) % len(fields)]
    kept, node[key] = isinstance(node[key], str), text
    with suppress(ValueError, RecursionError):
        node[key] = text if kept else json.loads(text)
    str(Proof.load(piped(json.dumps(document).encode())))


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in SEEDS:
        sys.exit(f"the targets are {', '.join(SEEDS)}")
    target = globals()[sys.argv[1]]

    def attempt(data: bytes) -> None:
        with suppress(propp.ProppError):
            target(data)

    warnings.simplefilter("ignore", propp.ProppWarning)
    with tempfile.TemporaryDirectory() as corpus:
        for i, seed in enumerate(SEEDS[sys.argv[1]]):
            Path(corpus, str(i)).write_text(seed)
        atheris.Setup([sys.argv[0], corpus, "-max_len=120", "-timeout=20", *sys.argv[2:]], attempt)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
