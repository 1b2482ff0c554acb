"""The compiled kernels. Python code reaches them through `ccl._core`.

In the kernels N is days, M stations, C columns (stations and context), B categories, K states.

A module's `.pxd` declares what other modules may cimport. A call from one module to another goes
through a pointer, so whatever an inner loop calls has its body in the `.pxd`, as `cdef inline`.
"""
