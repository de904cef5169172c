"""Compile kernels, which are written in a small subset of Python, through LLVM.

Numba takes over ten seconds for the same functions, most of it on passing records of arrays around. The subset has
numbers (`bool`, `int`, `float`, `np.uint64`), tuples, contiguous arrays, named tuples of those, `if`, `while`, `for`
and calls. `syntax` lists its constructs, and `operations` its operators and functions. A variable keeps its type, and
only one that holds a number may be assigned in more than one place. Anything else is refused with a `TypeError`.

What is accepted means what it means in Python, with these exceptions:

- An `int` has 64 bits and wraps, also where it is read from an int32 array or given to `np.uint64`.
- Arithmetic never raises. Division by zero, domain errors and overflow follow IEEE 754, as does a power that would be
  complex. A negative shift count acts as a huge one. `int` of a float saturates, and is 0 for NaN.
- `math.gamma` and `math.lgamma` are the C library's, whose last digits differ from Python's.
- Only a constant index counts from the end: a computed negative one is out of range. An index out of range has
  undefined effects, unless SBMLGEN_CHECK_BOUNDS=1 is set. Then `call` raises `IndexError`.
- Globals are read once, on compiling. Arrays of different types must not overlap, and read-only flags are ignored.
"""
