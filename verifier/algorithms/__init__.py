"""The pool engine, rounding, and the algorithms. A new algorithm is one file and one line in `registry`."""
