import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import click

import propp
from propp.cli import cluster, options
from propp.cli.progress import progress, tracked
from propp.cli.verbs import unroll
from propp.errors import InputError, ProppWarning
from propp.output.titles import table_title

if TYPE_CHECKING:
    from propp.games.coin_game import Coin
    from propp.games.game import Game
    from propp.output.columns import Column
    from propp.simulation.estimates.estimate import Estimate
    from propp.tables.family import Family
    from propp.values.value import Value

FORMATS = ("text", "csv", "jsonl", "json", "sqlite", *options.EXPORTS)

_Z_DIGITS = 17  # of the exact value, for a z-score

Rows = tuple[list["Column"], Iterable[Any]]
Play = Callable[..., Iterable["Estimate"]]


def _accounted(estimates: Iterable["Estimate"], listed: bool = False) -> Iterator["Estimate"]:
    """The estimates, and at their end a word on the seed, and on rounds that were shared or cut short."""
    from propp.output.estimates import is_flat
    from propp.simulation.estimates.estimate import same_rounds

    last, drawn, unfinished, flat, wild, shared = None, 0, 0, 0, 0, False
    for estimate in estimates:
        if last is None or not same_rounds(estimate, last):
            drawn, unfinished = drawn + estimate.drawn, unfinished + estimate.unfinished
        else:
            shared = True
        flat, wild = flat + is_flat(estimate), wild + bool(estimate.no_interval)
        yield (last := estimate)
    notes = [f"seed {last and last.seed}"]
    notes += ["rows with one lead share their rounds, so their z-scores are not independent"] * shared
    notes += ["the rows share the seed, so their z-scores need not be independent"] * listed
    notes += [f"{drawn} long rounds were finished by a draw from the exact law"] * bool(drawn)
    notes += [f"{unfinished} rounds are unfinished, and the z-scores allow for them"] * bool(unfinished)
    if flat:
        notes += [f"in {flat} of the rows every round gave the same value, so stderr 0 says nothing"]
    if wild:
        notes += [f"in {wild} of the rows the variance is infinite, so there is no interval and no z-score"]
    options.say("; ".join(notes))


def _columns(index: "Column", digits: int, simulated: bool, enclosed: bool, exact: bool) -> list["Column"]:
    from propp.output.columns import Column

    sampled = [
        Column("estimate", width=14, style="#.9g"),
        Column("stderr", width=8, style=".2e"),
        Column("z", width=6, style="+.2f"),
    ]
    return [
        index,
        Column("decimal", "fewer" if enclosed else "digits", digits + 7),
        *sampled * simulated,
        *[Column("certified", "flag"), Column("enclosure", "span")] * enclosed,
        *[Column("exact", "exact")] * exact,
    ]


def _value_rows(
    labels: Sequence[object],
    values: Iterable["Value"],
    digits: int,
    exact: bool,
    estimates: Iterable["Estimate"] | None,
    enclosed: bool = True,
) -> Iterator[list[Any]]:
    from propp.output.estimates import compared
    from propp.values.value import shown, spelled

    short = 0
    beside_each: Iterable[Estimate | None] = estimates or (None for _ in labels)
    for label, value, e in zip(labels, values, beside_each, strict=True):
        decimal, enclosure = shown(value, digits) if enclosed else (value.decimal(digits), None)
        beside = [e.mean, e.stderr, compared(e, value)[1]] if e else []
        bounds = [not enclosure, enclosure] if enclosed else []
        yield [label, decimal, *beside, *bounds, *([spelled(value)] if exact else [])]
        short += bool(enclosure)
    if short:
        message = f"in {short} of the rows, {digits} digits could not be certified within the budget"
        options.say(f"warning: {message}; they show what is proved")


def _span_rows(
    family: "Family", span: range, digits: int, exact: bool, estimates: Iterable["Estimate"] | None
) -> Iterable[Any]:
    from propp.games.stored_table import printed
    from propp.tables.family import is_enclosed, spelled_rows

    if is_enclosed(family):
        return _value_rows(span, family.table(span), digits, exact, estimates)
    if isinstance(family, propp.Table) and exact:
        return ((i, *texts) for i, texts in zip(span, printed(family, span, digits), strict=True))
    texts = [spelled_rows(family, span)] if exact else []
    rows = zip(span, family.decimals(span, digits), *texts, strict=True)
    if not estimates:
        return rows
    longer = family.decimals(span, _Z_DIGITS) if digits < _Z_DIGITS else (None for _ in span)
    beside = zip(rows, estimates, longer, strict=True)
    return ((i, d, e.mean, e.stderr, e.z(float(mean or d)), *x) for (i, d, *x), e, mean in beside)


def _index(family: "Family", spans: Sequence[range]) -> "Column":
    from propp.output.columns import index_column

    return max((index_column(family.over, span) for span in spans), key=lambda column: column.width)


def _formula_rows(family: "Family", spans: Sequence[range]) -> Rows:
    """With an open p, a row has no digits: it is a formula, beside the values of p for which that holds."""
    from propp.output.columns import Column

    values: Iterator[Any] = chain(*map(family.table, spans))
    rows = ((i, value.valid, value) for i, value in zip(chain(*spans), values, strict=True))
    first = next(rows)
    columns = [_index(family, spans), Column("valid", "text", len(first[1])), Column("exact", "formula")]
    return columns, chain([first], rows)


def _rows(
    family: "Family", spans: Sequence[range], given: dict[str, Any], estimates: Iterator["Estimate"] | None
) -> Rows:
    from propp.base.numbers import digit_count
    from propp.tables.family import is_enclosed

    digits, exact = digit_count(given["digits"]), given["exact"]
    index = _index(family, spans)
    shares = [estimates and islice(estimates, len(span)) for span in spans[:-1]] + [estimates]
    parts = [_span_rows(family, x, digits, exact, share) for x, share in zip(spans, shares, strict=True)]
    return _columns(index, digits, bool(estimates), is_enclosed(family), exact), chain(*parts)


def _estimates(plays: Sequence[Play], random: dict[str, Any]) -> Iterator["Estimate"]:
    """The estimates of each play in turn, all from the seed of the first."""
    first = plays[0](**random)  # refuses bad options before any row is printed

    def seeded() -> Iterator["Estimate"]:
        for estimate in first:
            yield estimate
        for play in plays[1:]:
            yield from play(**random | {"seed": estimate.seed})

    return _accounted(seeded(), len(plays) > 1)


def _chance_rows(statistic: str, coins: Sequence["Coin"], given: dict[str, Any], executor: object) -> Rows:
    """Each chance is a game of its own, so no recurrence joins the rows."""
    from propp.base.numbers import digit_count
    from propp.output.columns import Column
    from propp.values.deferred import promptly

    def play(coin: "Coin", **random: Any) -> list["Estimate"]:
        return [coin.simulate(statistic, given["simulate"], **random)]

    digits, exact, estimates = digit_count(given["digits"]), given["exact"], None
    found = (coin.variance(statistic) if given["variance"] else coin.mean(statistic) for coin in coins)
    values = [value if exact else promptly(value) for value in found]
    if given["simulate"] is not None:
        estimates = _estimates([partial(play, coin) for coin in coins], options.randomness(given, executor))
    labels = [str(coin.p) for coin in coins]
    index = Column("index", "digits", max(map(len, labels)), title="p")
    rows = _value_rows(labels, values, digits, exact, estimates, enclosed=False)
    return _columns(index, digits, bool(estimates), False, exact), rows


def _write(form: str, output: str | None, count: int, table: Rows, plot: str | None, title: str) -> None:
    from propp.output.rows import write_rows

    columns, rows = table
    with options.picture(plot, output) as picture, options.destination(output) as file:
        rows = picture.table(title, columns, rows, count) if picture else rows
        with tracked(rows, count, output) as counted:
            try:
                write_rows(file, form, columns, counted, title)
            except BrokenPipeError:
                if picture:  # it needs the rows that nobody reads
                    deque(counted, 0)
                raise


def write_family(form: str, output: str | None, family: "Family", span: range, given: dict[str, Any]) -> None:
    """Decimals with the ``digits`` that are given, and beside them the values if ``exact`` is."""
    _write(form, output, len(span), _rows(family, [span], given, None), None, "")


def _store(family: "Family", output: str | None, spans: Sequence[range], executor: Any = None) -> None:
    from propp.tables.family import save_spans

    with progress("rows", sum(map(len, spans))) as advance:
        save_spans(family, output, spans, executor, advance)


def _terms(table: "Family", span: range) -> Iterator[tuple[int, str]]:
    from propp.tables.family import spelled_rows

    texts = (row["1"] for row in spelled_rows(table, span) if row)
    return zip(span, texts, strict=True)


def _export(path: str, over: str | None, form: str, output: str | None, given: dict[str, Any]) -> None:
    from propp.cli import indices
    from propp.store.folder import listed

    for name in given.keys() - {"exact", "digits", "plot"}:
        if given[name] not in (None, False):
            raise InputError(
                f"--{name.replace('_', '-')} does not go with a store, which has its own problem"
            )
    options.require_distinct(path, output)
    with propp.open_table(path) as table:
        if (name := indices.name(over or "")) not in ("", table.over):
            raise InputError(f"the index of this store is {table.over}, not {name}")
        if not (spans := indices.spans(over) if over else table.spans):
            raise InputError(f"{path} has no rows yet")
        if not over and table.lacking:
            message = f"{path} lacks the rows {listed(table.lacking)}: the command that wrote it adds them"
            warnings.warn(message, ProppWarning, stacklevel=2)
        if form == "bfile" and "statistic" in table.problem:
            raise InputError("a b-file holds the terms of a sequence, and this store holds means")
        count = sum(map(len, spans))
        if given["plot"] is not None and (form == "sqlite" or "statistic" not in table.problem):
            raise InputError("--plot draws a table of means as it is printed")
        if form == "sqlite" or "statistic" not in table.problem:
            options.idle("where the rows are exact and have no decimals", "digits")
        if form == "sqlite":
            _store(table, output, spans)
        elif "statistic" in table.problem:
            title = table_title({**table.problem, "over": table.over})
            _write(form, output, count, _rows(table, spans, given, None), given["plot"], title)
        else:
            terms = chain(*(_terms(table, span) for span in spans))
            _write(form, output, count, (unroll.columns(spans[-1]), terms), None, "")


def _coins(statistic: str, over: str, form: str, given: dict[str, Any]) -> list["Coin"]:
    from propp.cli import indices

    if given["p"] is not None or given["die"] is not None:
        other = "--p" if given["die"] is None else "--die"
        raise InputError(f"--over p varies the chance of heads, so it does not go with {other}")
    if form == "sqlite":
        raise InputError("a store holds rows over a whole-number index, not over p: choose csv or json")
    games = [options.family_of(statistic, "p", given, str(p))[0] for p in indices.chances(over)]
    return [game for game in games if isinstance(game, propp.Coin)]


@click.command("table", cls=options.Verb)
@click.argument("statistic", metavar="A|B|STATISTIC|STORE")
@click.option("--over", metavar="r=1..100", help="The index and its range, or a list: r=1,5,20 or p=1/2,3/4.")
@options.game_options
@click.option("--variance", is_flag=True, help="Variances, not means.")
@click.option("--exact", is_flag=True, help="Add the exact values.")
@options.digits_option
@click.option("--simulate", metavar="ROUNDS", help="Add an estimate, its standard error and its z-score.")
@options.random_options
@cluster.option
@options.plot_option
@options.output_options((*FORMATS, "bfile"))
def command(statistic: str, over: str | None, form: str | None, output: str | None, **given: Any) -> None:
    """A table of means over an index in the statistic or the lead, or over the chance p.

    With -o FILE.sqlite the exact rows go to a store, which the same command resumes or extends.
    Give a store in place of the statistic to export from it.

    \b
    Example:
      propp table A --p 3/4 --over r=1..100 --simulate 10000
    """
    from propp.cli import indices

    if options.is_store(statistic, indices.name(over or "")):
        form = options.chosen_format(form, output, (*FORMATS, "bfile"))
        return _export(statistic, over, form, output, given)
    if over is None:
        raise InputError("give the index and its range, as in --over r=1..100")
    form, simulate = options.chosen_format(form, output, FORMATS), given["simulate"]
    if (name := indices.name(over)) == "p":
        coins = _coins(statistic, over, form, given)
        game: Game = coins[0]
    else:
        spans = indices.spans(over)
        game, statistic, name = options.family_of(statistic, name, given)
        family = game.family(statistic, name, variance=given["variance"])
    if open_p := getattr(game, "p", None) == "p":
        uses = {
            "--simulate": simulate,
            "--plot": given["plot"],
            "a store": output if form == "sqlite" else None,
        }
        for use in (use for use, argument in uses.items() if argument is not None):
            raise InputError(f"{use} needs numbers, and these rows are formulas in p: give p a value")
        options.idle("on a formula in p, which has no digits", "digits")
    if simulate is not None and (given["variance"] or form == "sqlite"):
        raise InputError("--simulate estimates means, so it goes with neither --variance nor a store")
    if given["plot"] is not None and form == "sqlite":
        raise InputError("--plot does not go with writing a store: plot from the store afterwards")
    if given["scheduler"] is not None and simulate is None and form != "sqlite":
        raise InputError("--scheduler goes with --simulate, or with a store such as -o table.sqlite")
    if simulate is None:
        options.idle("without --simulate", "seed", "threads")
    elif given["scheduler"] is not None:
        options.idle("with --scheduler: the workers have their own", "threads")
    if form == "sqlite":
        options.idle("on a store, whose rows are exact", "digits")
    with cluster.executor_at(given["scheduler"]) as executor:
        problem = vars(game) | {"lead": game.lead, "statistic": statistic, "over": name}
        problem["variance"] = given["variance"]
        if name == "p":
            table = _chance_rows(statistic, coins, given, executor)
            return _write(form, output, len(coins), table, given["plot"], table_title(problem | {"p": "p"}))
        if form == "sqlite":
            return _store(family, output, spans, executor)
        plays = [partial(game.simulate_family, statistic, name, span, simulate) for span in spans]
        estimates = None if simulate is None else _estimates(plays, options.randomness(given, executor))
        table = _formula_rows(family, spans) if open_p else _rows(family, spans, given, estimates)
        _write(form, output, sum(map(len, spans)), table, given["plot"], table_title(problem))
