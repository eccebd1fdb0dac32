"""Options that several verbs share."""

import copy
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, BinaryIO, TextIO, TypeVar

import click

import propp
from propp.cli.progress import progress
from propp.errors import InputError, ProppWarning

if TYPE_CHECKING:
    from propp.games.coin_game import Coin
    from propp.games.die_game import Die
    from propp.games.game import Game
    from propp.output.plots import Picture

Function = TypeVar("Function", bound=Callable[..., Any])

REPORTS = ("text", "json", "jsonl", "csv", "latex")
EXPORTS = ("latex", "maple", "mathematica", "gp")
ENDINGS = {
    ".txt": "text",
    ".csv": "csv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "json",
    ".tex": "latex",
    ".mpl": "maple",
    ".wl": "mathematica",
    ".m": "mathematica",
    ".gp": "gp",
    ".sqlite": "sqlite",
    ".sqlite3": "sqlite",
    ".db": "sqlite",
    ".b": "bfile",
    ".bfile": "bfile",
}


def discard(stream: TextIO) -> None:
    """Drop all that is still to be written to a stream that failed, or the exit would try it again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(message: str) -> None:
    """A word on standard error. That nobody reads it does not stop the work."""
    try:
        click.echo(f"propp: {message}", err=True)
    except OSError:
        discard(sys.stderr)


def idle(reason: str, *names: str) -> None:
    """Warn of each of these options that was given, since it has no effect."""
    context = click.get_current_context()
    for option in context.command.params:
        source = context.get_parameter_source(option.name or "")
        if option.name in names and source is click.core.ParameterSource.COMMANDLINE:
            warnings.warn(f"{option.opts[-1]} has no effect {reason}", ProppWarning, stacklevel=2)


@contextmanager
def _explained() -> Iterator[None]:
    """Say what becomes of each method that the planner considers. A choice that recurs is told once."""
    from propp.plan.planner import explaining

    told = set()

    def tell(question: str, method: str, fate: str) -> None:
        if (line := (question, method, re.sub(r"[0-9]", "", fate))) not in told:
            told.add(line)
            say(f"{question}: {method}: {fate}")

    with explaining(tell):
        yield
    if not told:
        say("there was one method only, and it ran")


class Command(click.Command):
    """A verb. It takes ``--explain``, and warns of a repeated option, of which click keeps only the last."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        meaning = "Say which methods were considered, why each declined, and which one ran."
        self.params.append(click.Option(["--explain"], is_flag=True, help=meaning))

    def invoke(self, ctx: click.Context) -> Any:
        with _explained() if ctx.params.pop("explain") else nullcontext():
            return super().invoke(ctx)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        twins = [copy.copy(p) for p in self.params if isinstance(p, click.Option)]
        single = [option for option in twins if not (option.multiple or option.is_flag)]
        for option in single:
            option.multiple, option.default, option.callback = True, (), None
        collector = click.Command(self.name, params=[*twins])
        given = collector.make_context(self.name, list(args), resilient_parsing=True).params
        for option in single:
            if len(given.get(option.name or "") or ()) > 1:
                message = f"{option.opts[-1]} is given more than once, and only the last counts"
                warnings.warn(message, ProppWarning, stacklevel=2)
        return super().parse_args(ctx, args)


class Verb(Command):
    """A command whose formula may begin with a minus sign, as in ``-1/N``."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        def protected(arg: str) -> str:
            option = arg.startswith("--") or arg in ("-", "-h") or arg.startswith("-o")
            return f" {arg}" if arg.startswith("-") and not option else arg

        takes_value = {name for p in self.params if not getattr(p, "is_flag", True) for name in p.opts}
        pairs = zip(["", *args], args, strict=False)
        return super().parse_args(
            ctx, [arg if last in takes_value else protected(arg) for last, arg in pairs]
        )


def stacked(*decorators: Callable[[Function], Function]) -> Callable[[Function], Function]:
    def apply(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def game_options(function: Function) -> Function:
    return stacked(
        click.option("--p", metavar="P", help="The chance of heads: 3/4, 0.75, 75%, or p. [default: 1/2]"),
        click.option(
            "--lead", metavar="L", help="The lead that ends a round; may hold the index. [default: 1]"
        ),
        click.option("--odds", metavar="M", help="Play until H - M*T is the lead. [default: 1]"),
        click.option("--given-it-ends", is_flag=True, help="For p below 1/2: condition on the round ending."),
        click.option(
            "--die", metavar="K|P1,P2,...", help="Roll a fair die of K faces, or one with these chances."
        ),
        click.option(
            "--until",
            metavar="RULE",
            help="When a round ends, as in 'H = 3 or N = 10' or HTH; for a die also overtake or leader. "
            "[default: H > T; overtake]",
        ),
        click.option(
            "--budget",
            metavar="STEPS",
            help="The most work for one mean by a sweep. [default: 1e10; beside an estimate, 5e8]",
        ),
    )(function)


def random_options(function: Function) -> Function:
    return stacked(
        click.option("--seed", metavar="N", help="Makes the run repeatable. [default: drawn, and reported]"),
        click.option("--threads", metavar="N", help="[default: all cores]"),
    )(function)


def randomness(options: dict[str, Any], executor: object) -> dict[str, Any]:
    return {"seed": options["seed"], "threads": options["threads"], "executor": executor}


def digits_option(function: Function) -> Function:
    text = "Significant digits, correctly rounded. [default: 20]"
    return click.option("--digits", metavar="N", default="20", help=text)(function)


def output_options(formats: Sequence[str]) -> Callable[[Function], Function]:
    return stacked(
        click.option(
            "--format",
            "form",
            type=click.Choice(formats),
            metavar="NAME",
            help=f"{', '.join(formats)}. [default: {formats[0]}]",
        ),
        click.option("-o", "--output", metavar="FILE", help="Write here. The ending picks the format."),
    )


def make_game(options: dict[str, Any], p: str = "1/2", lead: str = "1") -> "Coin | Die":
    """The game that the options describe, with defaults for those that were left out."""
    rolled = options["die"] is not None
    coin, both = ("p", "odds", "given_it_ends"), ("lead", "until", "budget")
    for name in coin if rolled else ():
        if options[name] not in (None, False):
            raise InputError(f"--{name.replace('_', '-')} is for a coin, not for --die")
    if not rolled and options["until"] in ("overtake", "leader"):
        raise InputError(f"--until {options['until']} needs --die")
    if not rolled and options["budget"] is not None and options["until"] is None:
        raise InputError("--budget needs --die or --until")
    if options["given_it_ends"] and (options["p"] or p).strip() == "p":
        idle("on an open p, which is taken to lie where every round ends", "given_it_ends")
    given = {name: options[name] for name in (*both, *coin * (not rolled)) if options[name] is not None}
    chosen: dict[str, Any] = {"lead": lead} | ({} if rolled else {"p": p}) | given
    game = propp.Die(options["die"], **chosen) if rolled else propp.Coin(**chosen)
    if rolled and len(getattr(game, "chances", ())) == 2 and game.until in ("overtake", "leader"):
        idle("on a die with two faces, which is a coin", "budget")
    return game


def family_of(
    statistic: str, over: str | None, options: dict[str, Any], p: str = "1/2"
) -> tuple["Game", str, str]:
    """The game, the statistic and the index, where A and B stand for the paper's families."""
    from propp.games.coin_game import PAPER

    if statistic not in PAPER:
        if not over:
            raise InputError("name the index with --over, as in --over r")
        if over in ("lead", "odds") and options[over] is not None and over not in options[over]:
            raise InputError(f"--over {over} varies the {over}, so it does not go with --{over}")
        return make_game(options, p), statistic, over
    named = PAPER[statistic]
    if options["die"] is not None:
        raise InputError(
            f"{statistic} is a family of the coin; for a die, give a statistic of X1, X2, ... and N"
        )
    if over not in (None, "", named.over):
        raise InputError(f"the index of {statistic} is {named.over}, not {over}")
    if statistic == "B" and (options["lead"], options["until"]) != (None, None):
        raise InputError("the lead of B is d+1; for another lead or rule, give the statistic H/N")
    return make_game(options, p, named.lead), named.statistic, named.over


def chosen_format(form: str | None, output: str | None, formats: Sequence[str]) -> str:
    """Verbs ask this before their work, so a file that must not be written is refused here."""
    from propp.base.files import require_replaceable, require_writable

    form = _format(form, output, formats)
    if output not in (None, "-"):
        (require_writable if form == "sqlite" else require_replaceable)(output)
    return form


def _format(form: str | None, output: str | None, formats: Sequence[str]) -> str:
    from propp.base.files import is_folder

    if form and form not in formats:
        raise InputError(f"the format {form} does not suit this output; choose from {', '.join(formats)}")
    if form == "sqlite" and output in (None, "-"):
        raise InputError("a table store needs a file: give -o table.sqlite")
    if output not in (None, "-") and is_folder(output):
        if form not in (None, "sqlite") or "sqlite" not in formats:
            raise InputError(f"{output} is a folder, which takes only table stores: name a file")
        return "sqlite"
    if form or output is None:
        return form or formats[0]
    if "bfile" in formats and re.fullmatch(r"b[0-9]{6}\.txt", PurePath(output).name):
        return "bfile"
    ending = PurePath(output).suffix.lower()
    picked = ENDINGS.get(ending, formats[0] if not ending else None)
    if picked not in formats:
        known = ", ".join(ending for ending, name in ENDINGS.items() if name in formats)
        raise InputError(f"the ending of {output} names no format of this verb ({known}); or give --format")
    return str(picked)


@contextmanager
def destination(output: str | None) -> Iterator[BinaryIO]:
    from propp.base.files import whole_file

    if output in (None, "-"):
        yield sys.stdout.buffer
    else:
        with whole_file(output) as file:
            yield file


def _replaceable(_context: click.Context, _option: click.Parameter, path: str | None) -> str | None:
    from propp.base.files import require_replaceable

    if path is not None:
        require_replaceable(path)
    return path


plot_option = click.option(
    "--plot", metavar="FILE", callback=_replaceable, help="Also draw a picture: .png, .svg or .pdf."
)


@contextmanager
def picture(path: str | None, *others: str | None) -> Iterator["Picture | None"]:
    """The picture to draw on, if one is wanted. It may not take the place of the ``others``."""
    if path is None:
        yield None
        return
    from propp.base.files import whole_file
    from propp.output.plots import Picture

    drawing = Picture(path)
    if any(other and os.path.realpath(other) == os.path.realpath(path) for other in others):
        raise InputError("the picture needs a file of its own")
    with whole_file(path) as file:
        try:
            yield drawing
        except BrokenPipeError:  # the reader of the text has gone, and the picture is still wanted
            if not drawing.drawn:
                raise
        drawing.save(file)


def is_store(argument: str, index: str = "") -> bool:
    """Tell a store or a folder from a statistic. With an index, a folder such as ``A`` needs its slash."""
    if os.path.isdir(argument):
        return argument.endswith("/") or not (index and set(argument) <= {*"ABHTNhtnX0123456789/", *index})
    return ENDINGS.get(PurePath(argument).suffix.lower()) == "sqlite"


def require_distinct(source: str | None, output: str | None) -> None:
    if (
        source
        and output
        and os.path.exists(source)
        and os.path.exists(output)
        and os.path.samefile(source, output)
    ):
        raise InputError(f"the output would overwrite {source}, which is the input")


def store(source: Any, output: str | None, indices: range) -> None:
    with progress("rows", len(indices)) as advance:
        source.save(output, indices, progress=advance)
