"""This module draws pictures of tables and of estimates, with Matplotlib."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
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
from propp.simulation.estimates.estimate import Estimate, Replay
from propp.simulation.estimates.moments import NORMAL_QUANTILE
from propp.simulation.estimates.running_mean import running

if TYPE_CHECKING:
    from propp.games.game import Game

KINDS = ("png", "svg", "pdf")
MAX_POINTS = 2000
MAX_PANELS = 8
_LAW_WORK = 10**9
_LAW_LENGTHS = 1000
_SETTLED = 5  # rounds: the band of fewer does not set the scale
_LARGEST = 1e300
_EXACT, _SAMPLED = "#1a1a1a", "#1f77b4"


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
        """Pass the rows on, and draw them at their end. Of a long table, evenly spaced rows are drawn."""
        names, stride, kept = [c.name for c in columns], -(-count // MAX_POINTS), []
        wanted = [names.index(x) for x in ("decimal", "estimate", "stderr", "z") if x in names]
        for i, row in enumerate(rows):
            if i % stride == 0:
                kept.append(
                    [float(mpq(row[0])), *(np.nan if row[j] is None else float(row[j]) for j in wanted)]
                )
            yield row
        index, exact, *sampled = np.array(sorted(kept)).T
        if (abs(exact) > _LARGEST).any():
            raise LimitError("the values are too large to draw")
        self._figure.set_size_inches(7.5, 5.2 if sampled else 4.5)
        panels = (
            self._figure.subplots(2, sharex=True, height_ratios=(3, 1))
            if sampled
            else [self._figure.subplots()]
        )
        panels[0].plot(
            index, exact, ".-" if len(index) <= 50 else "-", color=_EXACT, lw=1, ms=4, label="exact", zorder=3
        )
        if sampled:
            mean, stderr, z = (np.where(np.isfinite(x), x, np.nan) for x in sampled)
            bars = {
                "fmt": "o",
                "ms": 6 if len(index) <= 50 else 2,
                "mfc": "white",
                "elinewidth": 0.8,
                "color": _SAMPLED,
            }
            panels[0].errorbar(index, mean, NORMAL_QUANTILE * stderr, label="simulated, 95% interval", **bars)
            panels[0].legend(frameon=False)
            panels[1].axhspan(-NORMAL_QUANTILE, NORMAL_QUANTILE, color=_SAMPLED, alpha=0.12, lw=0)
            panels[1].plot(index, z, "o", ms=3, color=_SAMPLED)
            panels[1].set_ylabel("z-score")
        if (exact > 0).all() and exact.max() > 1000 * exact.min():
            panels[0].set_yscale("log")
        panels[0].set_title(_title(title))
        panels[0].set_ylabel(title.partition(" ")[0].lower())
        panels[-1].set_xlabel(columns[0].title)
        panels[-1].xaxis.get_major_locator().set_params(integer=columns[0].kind == "index")

    def estimates(self, game: "Game", results: Sequence[tuple[str, Estimate, str | None]]) -> None:
        """Draw the running mean of each statistic against its exact decimal, and then the rounds' lengths."""
        results = results[:MAX_PANELS]
        self._figure.set_size_inches(7.5, 3.2 * (len(results) + 1))
        self._figure.suptitle(_title("Rounds of " + game_title(vars(game) | {"lead": game.lead})))
        *panels, last = self._figure.subplots(len(results) + 1)
        for panel, result in zip(panels, results, strict=True):
            _running(panel, *result)
        _lengths(last, game, results[0][1])


def _running(panel: Any, statistic: str, estimate: Estimate, exact: str | None) -> None:
    rounds, means, reach = running(estimate)
    if estimate.no_interval:
        reach = np.zeros_like(reach)
        panel.set_title("no 95% band: the variance is infinite", fontsize="medium")
    else:
        panel.fill_between(
            rounds, means - reach, means + reach, color=_SAMPLED, alpha=0.2, lw=0, label="95% band"
        )
    panel.plot(
        rounds,
        means,
        color=_SAMPLED,
        lw=1.2,
        label="running mean" + " of finished rounds" * bool(estimate.unfinished),
    )
    if exact is not None and abs(float(exact)) < _LARGEST:
        panel.axhline(float(exact), color=_EXACT, lw=1, ls="--", label="exact")
    if (later := rounds >= _SETTLED).any() and (wide := reach[later].max()) > 0:
        (low, high), marks = panel.get_ylim(), np.concatenate([line.get_ydata() for line in panel.lines])
        panel.set_ylim(max(low, marks.min() - 1.5 * wide), min(high, marks.max() + 1.5 * wide))
    if len(rounds) > 1:
        panel.set_xscale("log" if rounds[-1] > 300 else "linear")
    panel.set_xlabel("rounds" if isinstance(estimate, Replay) else "rounds, in a random order")
    panel.set_ylabel(_short(statistic)[:30])
    panel.legend()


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
