"""This module finds the states of a rule.

A state is what is left of the condition: how far each undecided inequality is from its bound, and the longest
end of the tosses that begins a pattern. An inequality is decided once its form cannot rise or fall that far.
"""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from math import inf

from gmpy2 import mpq

from propp.automata.chain import OTHER, Chain, Move
from propp.errors import Declined, LimitError
from propp.plan.budget import charge
from propp.plan.work import CALL
from propp.rules.condition import AllOf, AnyOf, AtLeast, Condition, Pattern, atoms, patterns

MAX_STATES = 50_000
"""No more states than this are looked at, before equivalent ones are merged."""
_MAX_READINGS = 40 * MAX_STATES  # of an inequality or a pattern

_Weights = tuple[int, ...]
_Reader = Callable[[Sequence[int], Collection[Pattern]], tuple[bool, Hashable]]
"""From the counts and the patterns just completed, this tells whether a condition holds, and what is left of
it. That is True or False once it is decided for the rest of the round."""


def _matcher(wanted: Sequence[Pattern], faces: int) -> tuple[list[list[int]], list[frozenset[Pattern]]]:
    """Return the automaton of Aho and Corasick: each node's successors, and the patterns that end there."""
    children: list[dict[int, int]] = [{}]
    ends: list[frozenset[Pattern]] = [frozenset()]
    for pattern in wanted:
        node = 0
        for face in pattern.faces:
            node = children[node].setdefault(face, len(children))
            if node == len(children):
                children.append({})
                ends.append(frozenset())
        ends[node] |= {pattern}
    successors, queue = [[0] * faces for _ in children], [(0, 0)]
    for node, suffix in queue:
        ends[node] |= ends[suffix]
        queue += [(child, successors[suffix][face]) for face, child in children[node].items()]
        successors[node] = [children[node].get(face, to) for face, to in enumerate(successors[suffix])]
    return successors, ends


def _shape(condition: Condition, swap: Mapping[int, int]) -> Hashable:
    """Return the condition with some faces renamed, in a form that ignores the order of its parts."""
    match condition:
        case AtLeast(weights, bound):
            renamed = list(weights)
            for face, other in swap.items():
                renamed[other] = weights[face]
            return tuple(renamed), bound
        case Pattern():
            return condition
    return isinstance(condition, AllOf), frozenset(_shape(part, swap) for part in condition.parts)


def _alike(conditions: Sequence[Condition], chances: Sequence[mpq], kept: Collection[int]) -> list[list[int]]:
    """Group the faces that can come up, so that exchanging two of a group changes nothing that matters."""
    apart = {*kept, *(face for x in conditions for pattern in patterns(x) for face in pattern.faces)}
    shapes = [_shape(x, {}) for x in conditions]

    def exchangeable(a: int, b: int) -> bool:
        if chances[a] != chances[b] or apart & {a, b}:
            return False
        return shapes == [_shape(x, {a: b, b: a}) for x in conditions]

    groups: list[list[int]] = []
    for face in (face for face, chance in enumerate(chances) if chance):
        if group := next((group for group in groups if exchangeable(group[0], face)), None):
            group.append(face)
        else:
            groups.append([face])
    return groups


def _reader(condition: Condition, rise: Callable[[_Weights], float], margin: int) -> _Reader:
    """Compile a condition. A form that strays ``margin`` from its bound, undecided, counts as unbounded."""
    if isinstance(condition, Pattern):
        return lambda counts, completed: (condition in completed, None)
    if isinstance(condition, AtLeast):
        terms = [(face, weight) for face, weight in enumerate(condition.weights) if weight]
        bound, up, down = condition.bound, rise(condition.weights), rise(_negated(condition.weights))
        low, high = -margin if down == inf else -inf, margin if up == inf else inf

        def inequality(counts: Sequence[int], completed: Collection[Pattern]) -> tuple[bool, Hashable]:
            lack = bound
            for face, weight in terms:
                lack -= weight * counts[face]
            if lack > up or -lack >= down:
                return lack <= 0, lack <= 0
            if not low <= lack <= high:
                raise Declined("a difference of the counts has no bound, so no finite automaton follows it")
            return lack <= 0, (lack,)

        return inequality
    parts, decisive = [_reader(x, rise, margin) for x in condition.parts], isinstance(condition, AnyOf)

    def joined(counts: Sequence[int], completed: Collection[Pattern]) -> tuple[bool, Hashable]:
        now, decided, rests = not decisive, True, []
        for part in parts:
            holds, rest = part(counts, completed)
            if rest is decisive:
                return decisive, decisive
            if holds is decisive:
                now = decisive
            decided = decided and isinstance(rest, bool)
            rests.append(rest)
        return now, now if decided else tuple(rests)

    return joined


def _negated(weights: _Weights) -> _Weights:
    return tuple(-weight for weight in weights)


def _rises(weights: _Weights, chances: Sequence[mpq]) -> bool:
    return any(weight > 0 and chance for weight, chance in zip(weights, chances, strict=True))


def _explored(
    conditions: Sequence[Condition],
    chances: Sequence[mpq],
    kept: Collection[int],
    rise: Callable[[_Weights], float],
) -> Chain:
    """Follow the rule, which is the first condition, depth first: an unbounded form then shows itself soon.

    Each state is stood for by the first counts that reach it, sorted within each group of alike faces.
    """
    whole = AllOf(tuple(conditions))
    leaves, wanted = list(atoms(whole)), patterns(whole)
    inequalities = {x for x in leaves if isinstance(x, AtLeast)}
    steepest = max((abs(weight) for x in inequalities for weight in x.weights), default=1)
    lengths = sum(abs(x.bound) + steepest for x in inequalities) + sum(len(x.faces) for x in wanted)
    rule, *tests = (_reader(x, rise, 4 * steepest * lengths) for x in conditions)
    groups, (successors, completed) = _alike(conditions, chances, kept), _matcher(wanted, len(chances))
    start = [0] * len(chances)
    numbers: dict[Hashable, int] = {(0, rule(start, ())[1], *(test(start, ())[1] for test in tests)): 0}
    moves: list[list[Move]] = [[]]
    verdicts: dict[tuple[bool, ...], int] = {}
    pending, readings = [(0, 0, start)], 0
    while pending:
        state, node, before = pending.pop()
        for group in groups:
            place = 0
            for times in Counter(before[x] for x in group).values() if len(group) > 1 else (1,):
                face, place = group[place], place + times
                counts, after = before.copy(), successors[node][face]
                counts[face] += 1
                ended, rest = rule(counts, completed[after])
                results = [test(counts, completed[after]) for test in tests]
                if ended:
                    target = ~verdicts.setdefault(tuple(holds for holds, _ in results), len(verdicts))
                else:
                    target = numbers.setdefault((after, rest, *(left for _, left in results)), len(moves))
                    if target == len(moves):
                        moves.append([])
                        pending.append((target, after, counts))
                moves[state].append(Move(face if face in kept else OTHER, chances[face] * times, target))
        readings += len(moves[state]) * len(leaves)
        charge(len(moves[state]) * CALL * (3 + len(leaves) // 2))
        if len(moves) > MAX_STATES or readings > _MAX_READINGS:
            raise LimitError(f"the rule has too many states for an exact mean: more than {len(moves) - 1}")
    return Chain(moves, list(verdicts)).lumped()


def _relaxed(condition: Condition, chances: Sequence[mpq]) -> Condition:
    """Return a rule that ends no sooner: in it, no inequality holds whose form can both rise and fall."""
    if isinstance(condition, AllOf | AnyOf):
        return type(condition)(tuple(_relaxed(part, chances) for part in condition.parts))
    if isinstance(condition, AtLeast):
        swings = _rises(condition.weights, chances) and _rises(_negated(condition.weights), chances)
        return AnyOf(()) if swings else condition
    return condition


def _greatest_rise(chain: Chain, weights: _Weights) -> float:
    """Return the most that a form can gain along any path, by the method of Bellman and Ford."""
    gain: dict[int, int] = {}
    for component in chain.components():
        for _ in range(len(component) + 1):
            charge(CALL * len(component))
            before = [gain.get(state, 0) for state in component]
            for state in component:
                gain[state] = max(0, *(weights[f] + gain.get(to, 0) for f, _, to in chain.moves[state]))
            if before == [gain[state] for state in component]:
                break
        else:
            return inf
    return max(gain.values())


def chain_of(
    condition: Condition, chances: Sequence[mpq], kept: Collection[int] = (), tests: Sequence[Condition] = ()
) -> Chain:
    """Return the least chain that tells the ``kept`` faces apart, and which ``tests`` hold at the end.

    If a form seems unbounded, the rest of the rule may still limit its rise, as ``HH`` does that of H - T.
    """

    def rise(weights: _Weights) -> float:
        return inf if _rises(weights, chances) else 0

    try:
        return _explored([condition, *tests], chances, kept, rise)
    except Declined:
        longer = _explored([_relaxed(condition, chances)], chances, range(len(chances)), rise)
    return _explored([condition, *tests], chances, kept, lambda weights: _greatest_rise(longer, weights))
