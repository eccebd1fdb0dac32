/* This header makes subtypes of python-flint's ball types that work at a precision of their thread's own.

   python-flint reads its precision from one object that the whole process shares, and holds the GIL
   through each operation. So a precision that is put there for a single operation, with no Python
   code in between, is seen by nobody else, and no fork can fall within it. */
#include <Python.h>

/* The start of flint.ctx. The module checks this layout when it is imported. */
typedef struct {
    PyObject_HEAD int pretty;
    long prec, dps;
    int rounding, unicode;
    long cap; /* the most terms of a power series */
} Context;

typedef struct {
    long prec, dps, cap;
    int collecting;
} Saved;

static Context *context;
static _Thread_local long working = 53;

/* The collector is held off, since a finalizer is Python code. */
static inline Saved enter(void)
{
    Saved host = {context->prec, context->dps, context->cap, PyGC_Disable()};
    context->cap = INT_MAX; /* each series has a length of its own */
    context->prec = working;
    context->dps = working < 10 ? 1 : (long)(working * 0.30103 - 0.5);
    return host;
}

static inline void leave(Saved host)
{
    context->prec = host.prec;
    context->dps = host.dps;
    context->cap = host.cap;
    if (host.collecting) {
        PyGC_Enable();
    }
}

/* Only for an object that nobody else holds. A subtype adds no field, so the layouts agree. */
static inline void retype(PyObject *fresh, PyTypeObject *subtype)
{
    PyTypeObject *base = Py_TYPE(fresh);
    Py_INCREF(subtype);
    Py_SET_TYPE(fresh, subtype);
    if (base->tp_flags & Py_TPFLAGS_HEAPTYPE) {
        Py_DECREF(base);
    }
}

#define MOST_SUBTYPES 8
static PyTypeObject *subtypes[MOST_SUBTYPES];
static int subtype_count;

/* Takes over a reference to a result, and gives it back with each new ball in it as one of ours. */
static PyObject *adopt(PyObject *result)
{
    if (!result || Py_REFCNT(result) != 1) {
        return result;
    }
    for (int i = 0; i < subtype_count; i++) {
        if (Py_TYPE(result) == subtypes[i]->tp_base) {
            retype(result, subtypes[i]);
            return result;
        }
    }
    if (PyList_CheckExact(result) || PyTuple_CheckExact(result)) {
        for (Py_ssize_t i = 0; i < PySequence_Fast_GET_SIZE(result); i++) {
            adopt(PySequence_Fast_GET_ITEM(result, i));
        }
    }
    return result;
}

static PyObject *guarded_call(PyObject *function, PyObject *args, PyObject *keywords)
{
    Saved host = enter();
    PyObject *result = PyObject_Call(function, args, keywords);
    leave(host);
    return adopt(result);
}

/* The four operations are slots, for speed. Each asks the bases of the operands that are ours. */
#define OPERATION(slot)                                                                                      \
    static PyObject *guarded_##slot(PyObject *x, PyObject *y)                                                \
    {                                                                                                        \
        PyTypeObject *types[2] = {Py_TYPE(x), Py_TYPE(y)};                                                   \
        for (int i = 0; i < 2; i++) {                                                                        \
            PyNumberMethods *own = types[i]->tp_as_number;                                                   \
            if (!own || own->slot != guarded_##slot)                                                         \
                continue;                                                                                    \
            binaryfunc plain = types[i]->tp_base->tp_as_number->slot;                                        \
            if (!plain)                                                                                      \
                continue;                                                                                    \
            Saved host = enter();                                                                            \
            PyObject *result = plain(x, y);                                                                  \
            leave(host);                                                                                     \
            if (result != Py_NotImplemented)                                                                 \
                return adopt(result);                                                                        \
            Py_DECREF(result);                                                                               \
        }                                                                                                    \
        Py_RETURN_NOTIMPLEMENTED;                                                                            \
    }

OPERATION(nb_add)
OPERATION(nb_subtract)
OPERATION(nb_multiply)
OPERATION(nb_true_divide)

/* The name must last as long as the type. */
static PyObject *new_subtype(const char *name, PyObject *base)
{
    PyType_Slot slots[] = {
        {Py_nb_add, guarded_nb_add},
        {Py_nb_subtract, guarded_nb_subtract},
        {Py_nb_multiply, guarded_nb_multiply},
        {Py_nb_true_divide, guarded_nb_true_divide},
        {0, NULL},
    };
    PyType_Spec spec = {name, 0, 0, Py_TPFLAGS_DEFAULT, slots};
    if (subtype_count == MOST_SUBTYPES) {
        return PyErr_Format(PyExc_ImportError, "no room for the type %s", name);
    }
    PyObject *subtype = PyType_FromSpecWithBases(&spec, base);
    if (subtype) {
        subtypes[subtype_count++] = (PyTypeObject *)Py_NewRef(subtype);
    }
    return subtype;
}
