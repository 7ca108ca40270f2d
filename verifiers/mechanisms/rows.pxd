cimport cython


@cython.locals(rows=list)
cpdef list drawn_rows(options, changes, draw)

@cython.locals(left=list, drawn=list, k=Py_ssize_t)
cpdef list shuffled(draw, items)

@cython.locals(start=list, others=list, named=list, ties=list)
cpdef as_rankings(rows, Py_ssize_t terms)
