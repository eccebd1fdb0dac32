"""This module draws pictures of tables, laws and estimates, with Matplotlib."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from operator import sub
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from gmpy2 import mpq

from propp.base.extras import extra
from propp.errors import InputError, LimitError
from propp.output.columns import Column, Row
from propp.output.titles import game_title
from propp.plan.budget import budget, charge
from propp.plan.work import splitting
from propp.simulation.estimates.estimate import Estimate
from propp.simulation.estimates.moments import NORMAL_QUANTILE
from propp.tables.curve import FEW_POINTS, draw_curve

if TYPE_CHECKING:
    from propp.games.game import Game

KINDS = ("png", "svg", "pdf")
MAX_POINTS = 2000
MAX_PANELS = 8
_LAW_WORK = 10**9
_LAW_LENGTHS = 1000
_GROWTH = 1.01  # from one drawn row of a long table to the next
_EXACT, _SAMPLED = "black", "C0"


def _short(text: str) -> str:
    text = " ".join(text.split()).encode("ascii", "replace").decode().replace("$", "?")
    return text if len(text) <= 70 else text[:67] + "..."


def _title(text: str) -> str:
    lines = (" ".join(line.split()).encode("ascii", "replace").decode() for line in text.split("\n"))
    return "\n".join(textwrap.fill(x.replace("$", "?"), 72, max_lines=2, placeholder=" ...") for x in lines)


class Picture:
    """A picture is made before the work, so that a wrong ending or a missing library is refused first."""

    def __init__(self, path: str) -> None:
        self.kind = PurePath(path).suffix.lower()[1:]
        if self.kind not in KINDS:
            raise InputError(f"the name of a picture must end in one of .{', .'.join(KINDS)}")
        self._figure = extra("matplotlib.figure", "plot", "--plot").Figure(layout="constrained")

    @property
    def drawn(self) -> bool:
        return bool(self._figure.axes)

    def save(self, file: BinaryIO) -> None:
        for panel in self._figure.axes:
            panel.spines[["top", "right"]].set_visible(False)
            panel.grid(axis="y", color="0.92")
            panel.set_axisbelow(True)
        self._figure.savefig(file, format=self.kind, dpi=130)

    def table(self, title: str, columns: Sequence[Column], rows: Iterable[Row], count: int) -> Iterator[Row]:
        """Pass the rows on, and draw them at their end. A long table is thinned to suit either axis."""
        names, stride, kept = [c.name for c in columns], -(-count // MAX_POINTS), []
        wanted = [names.index(x) for x in ("decimal", "estimate", "stderr", "z") if x in names]
        due = 0.0
        for i, row in enumerate(rows):
            if i % stride == 0 or i >= due or i == count - 1:
                due = i * _GROWTH
                kept.append(
                    [float(mpq(row[0])), *(np.nan if row[j] is None else float(row[j]) for j in wanted)]
                )
            yield row
        index, exact, *sampled = np.array(sorted(kept)).T
        self._figure.set_size_inches(7.5, 5.2 if sampled else 4.5)
        panels = (
            self._figure.subplots(2, sharex=True, height_ratios=(3, 1))
            if sampled
            else [self._figure.subplots()]
        )
        draw_curve(panels[0], index, exact)
        if sampled:
            mean, stderr, z = (np.where(np.isfinite(x), x, np.nan) for x in sampled)
            bars = {
                "fmt": "o",
                "ms": 6 if len(index) <= FEW_POINTS else 2,
                "mfc": "white",
                "elinewidth": 0.8,
                "color": _SAMPLED,
            }
            panels[0].errorbar(index, mean, NORMAL_QUANTILE * stderr, label="simulated, 95% interval", **bars)
            panels[0].legend(frameon=False)
            panels[1].axhspan(-NORMAL_QUANTILE, NORMAL_QUANTILE, color=_SAMPLED, alpha=0.12, lw=0)
            panels[1].plot(index, z, "o", ms=3, color=_SAMPLED)
            panels[1].set_ylabel("z-score")
        panels[0].set_title(_title(title))
        panels[0].set_ylabel(title.partition(" ")[0].lower())
        panels[-1].set_xlabel(columns[0].title)

    def law(self, title: str, chances: Mapping[int, mpq], cumulative: bool, median: int | None) -> None:
        """Draw the chance of each length of a round, or of a round that is no longer, and mark the median."""
        self._figure.set_size_inches(7.5, 4.5)
        panel, lengths = self._figure.subplots(), np.array(list(chances), float)
        heights = np.array([float(q) for q in chances.values()])
        long = len(lengths) > FEW_POINTS and lengths[-1] > 100 * lengths[0]
        if cumulative:
            steps = np.r_[lengths[:1], lengths], np.r_[np.zeros_like(heights[:1]), heights.cumsum()]
            panel.step(*steps, where="post", color=_EXACT, lw=1)
            heights = heights.cumsum()
        elif len(lengths) <= FEW_POINTS:
            panel.vlines(lengths, 0, heights, color=_EXACT, lw=1)
        panel.plot(lengths, heights, "o", color=_EXACT, ms=4 if len(lengths) <= FEW_POINTS else 1.5)
        if long and not cumulative:
            panel.set_yscale("log", nonpositive="mask")
        else:
            panel.set_ylim(0, 1.02 if cumulative else None)
        if long:
            panel.set_xscale("log")
        else:
            panel.locator_params(axis="x", integer=True)
        if median is not None:
            panel.axvline(median, color=_SAMPLED, lw=1, ls="--", label=f"median {median}", zorder=1)
            panel.legend(frameon=False)
        panel.set_title(_title(title))
        panel.set_xlabel("length N of a round")
        panel.set_ylabel("chance of a round at most so long" if cumulative else "chance")

    def estimates(self, game: "Game", results: Sequence[tuple[str, Estimate, str | None]]) -> None:
        """Draw the running mean of each statistic against its exact decimal, and then the rounds' lengths."""
        results = results[:MAX_PANELS]
        self._figure.set_size_inches(7.5, 3.2 * (len(results) + 1))
        self._figure.suptitle(_title("Rounds of " + game_title(vars(game) | {"lead": game.lead})))
        *panels, last = self._figure.subplots(len(results) + 1)
        for panel, (statistic, estimate, exact) in zip(panels, results, strict=True):
            estimate.plot(None if exact is None else float(exact), ax=panel)
            panel.set_ylabel(_short(statistic)[:30])
        _lengths(last, game, results[0][1])


def _law(game: "Game", longest: int) -> dict[int, mpq]:
    """Return the exact law of N, to ever longer horizons until a budget of work is spent."""
    lead, law, more = int(game.lead), dict[int, mpq](), 4
    with suppress(LimitError), budget(_LAW_WORK):
        while True:
            law = game.lengths(min(lead + more, max(longest, lead)))
            if lead + more >= longest or len(law) > _LAW_LENGTHS:
                break
            charge(sum(splitting(chance.denominator.bit_length()) for chance in law.values()))
            more += 1 + more // 3
    return law


def _lengths(panel: Any, game: "Game", estimate: Estimate) -> None:
    """Draw the share of rounds that last at least so long, which also shows a heavy tail well."""
    law, histogram = _law(game, estimate.longest), estimate.histogram
    lengths, rounds = (np.array(list(x), float) for x in (histogram, histogram.values()))
    lasting = (rounds[::-1].cumsum()[::-1] + float(estimate.unfinished)) / max(float(estimate.rounds), 1)
    _, spaced = np.unique(np.round(200 * np.log([lengths, lasting])), axis=1, return_index=True)
    panel.plot(lengths[spaced], lasting[spaced], "o", ms=3.5, color=_SAMPLED, label="observed")
    if law:
        exact = [float(left) for left in accumulate(law.values(), sub, initial=1)]
        panel.plot(list(law), exact[:-1], color=_EXACT, lw=1, label="exact law")
    if histogram:
        panel.set_yscale("log")
        panel.set_xscale("log" if lengths[-1] > 100 * lengths[0] else "linear")
    panel.set_xlabel("length N of a round")
    panel.set_ylabel("share of rounds at least so long")
    panel.legend()
