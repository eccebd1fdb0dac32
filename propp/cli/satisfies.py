"""``sum --satisfies``: the theorem that a sum obeys a given recurrence."""

from typing import TYPE_CHECKING

from propp.cli import options
from propp.cli.verbs import prove

if TYPE_CHECKING:
    from propp.proof.proof import Proof


def run(proof: "Proof", recurrence_text: str, form: str | None, output: str | None) -> None:
    """Write the proof. A refutation raises VerificationError, and leaves the output as it was."""
    form = options.chosen_format(form, output, prove.FORMATS)
    with options.destination(output) as file:
        file.write(prove.proof_text(proof.satisfies(recurrence_text), form))
