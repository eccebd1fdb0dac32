"""The titles of pictures and the captions of tables say in plain words what is shown."""

from collections.abc import Mapping
from typing import Any


def _coin(problem: Mapping[str, Any], over: object, lead: object) -> str:
    p, odds = str(problem.get("p")), "odds" if over == "odds" else str(problem.get("odds", 1))
    coin = "a fair coin" if p == "1/2" else "a coin with chance p" if p == "p" else f"a coin with p = {p}"
    rule = "heads lead by" if odds == "1" else f"H - {odds}*T ="
    return f"{coin}, tossed until {problem.get('until') or f'{rule} {lead}'}"


def _die(problem: Mapping[str, Any], lead: object) -> str:
    chances = [str(chance) for chance in problem["chances"]]
    fair = len(set(chances)) == 1
    die = f"a fair die of {len(chances)} faces" if fair else f"a die with chances {', '.join(chances)}"
    named = {"leader": f"face 1 leads all others by {lead}", "overtake": f"a face leads the next by {lead}"}
    until = problem.get("until", "overtake")
    return f"{die}, rolled until {named.get(until, until)}"


def game_title(problem: Mapping[str, Any]) -> str:
    """Describe a game. ``problem`` has its public attributes, as in a store, and perhaps ``over``."""
    over, lead = problem.get("over"), problem.get("lead", 1)
    lead = "the lead" if over == "lead" and str(lead).isdigit() else lead
    game = _die(problem, lead) if "chances" in problem else _coin(problem, over, lead)
    return game + ", given that it ends" * bool(problem.get("given_it_ends"))


def law_title(problem: Mapping[str, Any], counts: bool) -> str:
    return f"Law of the {'final counts' if counts else 'length N of a round'}\nfor {game_title(problem)}"


def table_title(problem: Mapping[str, Any]) -> str:
    if "sum" in problem:
        return f"Sum of a series\n{problem['sum'].get('summand', '')}"
    kind = "Variance" if problem.get("variance") else "Mean"
    return f"{kind} of {' '.join(str(problem['statistic']).split())}\nfor {game_title(problem)}"
