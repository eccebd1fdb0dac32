"""The rules of a coin whose laws are hypergeometric. With a ``cap``, a round also ends at so many tosses."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Ahead:
    """A round ends when ``H - odds*T`` first equals the lead; if ``mirrored``, when ``T - odds*H`` does.

    With odds 0, that is at a given number of heads.
    """

    lead: int = 1
    odds: int = 1
    mirrored: bool = False
    cap: int | None = None


@dataclass(frozen=True)
class Tie:
    """A round ends when H first equals T."""

    cap: int | None = None


@dataclass(frozen=True)
class FirstTo:
    """A round ends at so many heads or so many tails, whichever come first."""

    heads: int
    tails: int
    cap: int | None = None


@dataclass(frozen=True)
class FixedLength:
    """A round ends only at its cap."""

    cap: int


CoinRule = Ahead | Tie | FirstTo | FixedLength
