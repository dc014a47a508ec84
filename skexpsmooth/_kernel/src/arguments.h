/* Reading a call's arguments. In a short fit, converting arrays in Python would show. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdarg.h>
#include <stdbool.h>
#include <string.h>

#define ARGUMENTS PyObject *self, PyObject *const *args, Py_ssize_t n_args

static struct {
    PyObject *ndarray, *contiguous, *floats, *ints, *dtype_name;
} numpy;

static bool import_numpy(void) {
    PyObject *module = PyImport_ImportModule("numpy");
    const bool found = module && (numpy.ndarray = PyObject_GetAttrString(module, "ndarray")) &&
                       (numpy.contiguous = PyObject_GetAttrString(module, "ascontiguousarray")) &&
                       (numpy.floats = PyObject_CallMethod(module, "dtype", "s", "float64")) &&
                       (numpy.ints = PyObject_CallMethod(module, "dtype", "s", "int64")) &&
                       (numpy.dtype_name = PyUnicode_InternFromString("dtype"));
    Py_XDECREF(module);
    return found;
}

/* Borrow a contiguous array's memory. One that is only read may be a converted copy. */
static bool borrow(PyObject *array, PyObject *dtype, int flags, Py_buffer *view) {
    if (array == Py_None && flags == PyBUF_SIMPLE) return true; /* `view` stays empty */
    if (PyObject_TypeCheck(array, (PyTypeObject *)numpy.ndarray)) {
        PyObject *given = PyObject_GetAttr(array, numpy.dtype_name);
        const bool same = given && PyObject_RichCompareBool(given, dtype, Py_EQ) > 0;
        Py_XDECREF(given);
        if (same && PyObject_GetBuffer(array, view, flags) == 0) return true;
        PyErr_Clear();
    }
    if (flags == PyBUF_WRITABLE) {
        PyErr_Format(PyExc_SystemError, "the kernel writes to contiguous arrays of %S", dtype);
        return false;
    }
    PyObject *copy = PyObject_CallFunctionObjArgs(numpy.contiguous, array, dtype, NULL);
    const bool borrowed = copy && PyObject_GetBuffer(copy, view, flags) == 0;
    Py_XDECREF(copy);
    return borrowed;
}

/* As PyArg_ParseTuple. `f` and `i` are arrays of floats and integers to read, `F` and `I` to
   write; `n` is an int64_t, `x` a double and `s` a string. The caller releases the arrays. */
static bool parse(PyObject *const *args, Py_ssize_t n_args, const char *kinds, ...) {
    if ((size_t)n_args != strlen(kinds)) {
        PyErr_Format(PyExc_SystemError, "the kernel takes the arguments %s", kinds);
        return false;
    }
    va_list targets;
    va_start(targets, kinds);
    bool read = true;
    for (; read && *kinds; kinds++, args++) {
        if (*kinds == 's')
            read = (*va_arg(targets, const char **) = PyUnicode_AsUTF8AndSize(*args, NULL)) != NULL;
        else if (*kinds == 'n')
            read = (*va_arg(targets, int64_t *) = PyLong_AsLongLong(*args)) != -1 || !PyErr_Occurred();
        else if (*kinds == 'x')
            read = (*va_arg(targets, double *) = PyFloat_AsDouble(*args)) != -1 || !PyErr_Occurred();
        else
            read = borrow(*args, *kinds == 'f' || *kinds == 'F' ? numpy.floats : numpy.ints,
                          *kinds == 'F' || *kinds == 'I' ? PyBUF_WRITABLE : PyBUF_SIMPLE,
                          va_arg(targets, Py_buffer *));
    }
    va_end(targets);
    return read;
}
