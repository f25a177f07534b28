"""Elementary functions of long arrays, each to a few ulps, in less time than NumPy's.

Without AVX-512, NumPy takes these functions one element at a time, at the cost of 30 to 80
multiplications each. A table or a short series needs fewer. What those do not suit goes to NumPy.
"""
