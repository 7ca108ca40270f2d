cimport cython

from choice_functions.contract cimport Contract


cpdef object student_of(object entry)

@cython.locals(plain=dict, rows=list, numbers=dict, i=Py_ssize_t)
cpdef tuple number_types(tuple entries, object types, int[::1] number)
