"""Arb's types at a working precision that belongs to the thread. guard.h says why that is sound."""

from cpython.object cimport PyObject

from types import GetSetDescriptorType, MethodType

import flint


cdef extern from "guard.h":
    ctypedef struct Context:
        long prec
        long dps
        long cap

    Context *context
    long working
    object guarded_call(object function, tuple args, dict keywords)
    object new_subtype(const char *name, object base)


cdef object host = flint.ctx
context = <Context *><PyObject *>host
if type(host).__basicsize__ < sizeof(Context) or (
    (context.prec, context.dps, context.cap) != (host.prec, host.dps, host.cap)
):
    raise ImportError(f"propp does not know how python-flint {flint.__version__} keeps its precision")

# The special methods that round or give balls, other than the four operations.
cdef frozenset SPECIAL = frozenset(
    f"__{name}__" for name in
    "init str repr pos neg abs pow rpow eq ne lt le gt ge contains call getitem setitem".split()
)


cdef class precision:
    """Within ``with precision(bits):`` this thread's balls work at so many bits, and otherwise at 53."""

    cdef long bits
    cdef long outer

    def __init__(self, long bits):
        if bits < 2:
            raise ValueError("the precision must be at least 2 bits")
        self.bits = bits

    def __enter__(self):
        global working
        self.outer = working
        working = self.bits

    def __exit__(self, *_):
        global working
        working = self.outer


def working_bits():
    return working


cdef class guarded:
    """A compiled function of python-flint, run at the working precision. It must call no Python code."""

    cdef object function

    def __init__(self, function):
        self.function = function

    def __call__(self, *args, **keywords):
        return guarded_call(self.function, args, keywords)

    def __get__(self, instance, _):
        return self if instance is None else MethodType(self, instance)


cdef object subtype(const char *name, base):
    made = new_subtype(name, base)
    members = {key: member for kind in base.__mro__[-2::-1] for key, member in vars(kind).items()}
    for key, member in members.items():
        if key.startswith("_") and key not in SPECIAL:
            continue
        if isinstance(member, GetSetDescriptorType):
            setattr(made, key, property(guarded(member.__get__)))
        elif isinstance(member, (staticmethod, classmethod)):
            setattr(made, key, staticmethod(guarded(getattr(base, key))))
        elif callable(member):
            setattr(made, key, guarded(member))
    return made


arb = subtype("propp.base.balls.arb", flint.arb)
acb = subtype("propp.base.balls.acb", flint.acb)
arb_poly = subtype("propp.base.balls.arb_poly", flint.arb_poly)
arb_series = subtype("propp.base.balls.arb_series", flint.arb_series)
acb_mat = subtype("propp.base.balls.acb_mat", flint.acb_mat)
