"""A batch is the result of a simulation, from which any number of statistics follow."""

from dataclasses import dataclass

from propp.base.cached import cached_property
from propp.errors import InputError
from propp.simulation.chunk import Sampler
from propp.simulation.tally import Outcomes, Tally, merge


@dataclass(frozen=True, repr=False)
class Batch:
    """These rounds were played under one rule. ``origins`` holds the (seed, stream) of each run."""

    rule: Sampler
    origins: frozenset[tuple[int, int]]
    tally: Tally

    @property
    def outcomes(self) -> tuple[Outcomes, ...]:
        """These are the distinct final counts with multiplicities: those in int64, then any huge ones."""
        return self.tally.parts

    @cached_property
    def rounds(self) -> int:
        """This counts all rounds, the drawn and the unfinished included."""
        return self.tally.rounds

    @property
    def tosses(self) -> int:
        """This is the total length of the rounds, with drawn rounds at their full length."""
        return self.tally.tosses

    @property
    def drawn(self) -> int:
        """This counts the rounds that were finished by a draw from the exact law."""
        return self.tally.drawn

    @property
    def unfinished(self) -> int:
        return self.tally.unfinished

    @property
    def longest(self) -> int:
        """This is the length of the longest finished round."""
        return int(self.outcomes[-1].counts[:, -1].sum()) if self.outcomes else 0

    @property
    def bits(self) -> int:
        """This counts the random bits that were used."""
        return self.tally.bits

    @property
    def seed(self) -> int | None:
        """This is the seed, or None for a sum of batches with different seeds."""
        seeds = {seed for seed, _ in self.origins}
        return seeds.pop() if len(seeds) == 1 else None

    @cached_property
    def histogram(self) -> dict[int, int]:
        """This maps each length N, shortest first, to the number of finished rounds of that length."""
        return self.tally.histogram()

    def __add__(self, other: "Batch") -> "Batch":
        if not isinstance(other, Batch):
            return NotImplemented
        if self.rule != other.rule:
            raise InputError("batches of different games cannot be merged")
        if self.origins & other.origins:
            raise InputError("batches with the same seed and stream are not independent and cannot be merged")
        return Batch(self.rule, self.origins | other.origins, merge([self.tally, other.tally]))

    def __hash__(self) -> int:
        return hash((self.origins, self.rounds))

    def __reduce__(self) -> tuple[type["Batch"], tuple[Sampler, frozenset[tuple[int, int]], Tally]]:
        return Batch, (self.rule, self.origins, self.tally)  # without the cached histogram

    def __repr__(self) -> str:
        return f"<Batch of {self.rounds} rounds, {self.drawn} drawn, {self.unfinished} unfinished>"
