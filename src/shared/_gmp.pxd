# The way to GMP, for every kernel that uses it.

from gmpy2 cimport import_gmpy2


cdef extern from "shared/binding.h" nogil:
    const char *mp_bind(const char *path)


cdef inline int bind() except -1:
    """Find gmpy2's types and its GMP. Each compiled module calls this once, at import."""
    from importlib import import_module
    from os import fsdecode, fsencode

    import_gmpy2()
    path = fsencode(import_module("gmpy2.gmpy2").__file__)
    cdef const char *missing = mp_bind(path)
    if missing != NULL:
        raise ImportError(f"cannot reach GMP through gmpy2: {fsdecode(<bytes>missing)} was not found")
    return 0
