"""The verifier of proof documents.

It shares nothing with the search: it reads text with the parser, takes the meaning of a formula from direct
evaluation, takes balls for series and named constants from ``propp.values``, and has its own algebra.
It follows the argument in ``docs/method.md``.
"""

from collections.abc import Callable
from typing import NamedTuple

from propp.base.stages import doing
from propp.errors import LimitError, ProppError, VerificationError
from propp.verifier.claim import Claim, require_shape
from propp.verifier.consequences import (
    Comparison,
    check_closed_form,
    check_given,
    check_initial_values,
    check_samples,
    check_shortest,
)
from propp.verifier.telescoping import Telescoping


class Verdict(NamedTuple):
    """The names of the parts that were checked, and how each initial value was."""

    parts: list[str]
    comparisons: list[Comparison]


def verify(document: object, *, numerics: bool = True) -> list[str]:
    """Check a proof, and return the names of its parts. The first that fails raises VerificationError.

    ``numerics=False`` leaves out the one slow step, summing infinite series to compare initial values. Values
    with no exact check then pass unchecked, so it is for those that were just derived, never for a file.
    """
    return examine(document, numerics=numerics).parts


@doing("checking the proof")
def examine(document: object, *, numerics: bool = True) -> Verdict:
    """As ``verify``, and says what was compared."""
    comparisons: list[Comparison] = []
    claim = Claim(require_shape(document))
    argument = Telescoping(claim)
    checks: dict[str, Callable[[], object]] = {
        "statement": claim.check_statement,
        "identity": argument.check_identity,
        "boundary terms": argument.check_boundary,
        "first index": argument.check_first_index,
        "initial values": lambda: comparisons.extend(check_initial_values(claim, numerics)),
        "sample terms": lambda: check_samples(claim, argument.has_gaps),
    }
    if claim.document["shortest"] is not None:
        checks["shortest recurrence"] = lambda: check_shortest(claim)
    if claim.document.get("closed_form") is not None:
        checks["closed form"] = lambda: check_closed_form(claim)
    if claim.document.get("satisfies") is not None:
        checks["given recurrence"] = lambda: check_given(claim)
    for part, check in checks.items():
        try:
            check()
        except LimitError:
            raise
        except (ProppError, ZeroDivisionError) as error:
            raise VerificationError(part, str(error)) from None
    return Verdict(list(checks), comparisons)
