"""A typed system whose fields are Fourier, cosine or sine series.

`spectral` discretises it, `mirrors` picks each series or refuses, and `semilinear` finds the form that is fastest.
"""
