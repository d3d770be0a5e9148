"""Exact maximum-weight b-matching on a multigraph.

`graph` keeps the links that can matter and makes their values integers. `relaxation` solves the
linear program, whose optimum is half-integral, and rounds it. That is the answer unless an odd
cycle leaves a priced node a link short; `repair` then hands the solution and its prices to
`blossom`, which needs one search for each such node. This is Anstee's approach (1987).
"""
