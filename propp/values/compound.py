"""A sum, product or power of values that is kept as it was written, since some part has no form at hand."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar, cast

from propp.values.operators import Operation
from propp.values.value import Value

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Compound:
    """The operation on all the operands, to the power ``exponent``."""

    operation: Operation
    operands: tuple[Value, ...]
    exponent: int = 1

    @staticmethod
    def joining(operation: Operation, left: Value, right: Value, inner: object) -> "Compound":
        """``inner`` is what the left one is made of. A long sum stays flat, to keep recursion shallow."""
        if isinstance(inner, Compound) and inner.operation is operation and inner.exponent == 1:
            return Compound(operation, (*inner.operands, right))
        return Compound(operation, (left, right))

    def parts(self, find: Callable[[Value], _T]) -> list[_T]:
        """Each distinct operand is looked at once."""
        found = {key: find(x) for key, x in {id(x): x for x in self.operands}.items()}
        return [found[id(x)] for x in self.operands]

    def of(self, parts: list[_T]) -> _T:
        """Powers are by products, which a ball around zero allows."""
        result = base = reduce(cast(Callable[[_T, _T], _T], self.operation), parts)
        for bit in bin(self.exponent)[3:]:
            result = operator.mul(result, result)
            if bit == "1":
                result = operator.mul(result, base)
        return result

    @property
    def guard(self) -> int:
        """The bits that are lost even where nothing cancels."""
        return (len(self.operands) * self.exponent).bit_length()

    def __call__(self) -> Value:
        """The exact form."""
        return (
            reduce(cast(Callable[[Value, Value], Value], self.operation), self.parts(lambda x: x._plain()))
            ** self.exponent
        )
