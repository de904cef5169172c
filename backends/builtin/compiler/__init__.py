"""Compile kernels, which are written in a small subset of Python, through LLVM.

Numba takes over ten seconds for the same functions, most of it on passing records of arrays around. The subset has
numbers, tuples, contiguous arrays, named tuples of those, `if`, `while`, `for` and calls. It differs from Python thus:
integers have 64 bits and wrap, `>>` shifts in zeros, division by zero follows IEEE 754, `and` and `or` give truth
values, a variable keeps the type of its first value, and indices are unchecked and negative only if they are constant.
"""
