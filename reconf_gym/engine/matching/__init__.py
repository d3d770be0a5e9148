"""Exact maximum-weight b-matching on a multigraph, by Anstee's approach (1987).

1. `graph` keeps the links that can matter, and makes their values integers.
2. `relaxation` solves the linear program, from the prices that `guessing` gives.
3. `rounding` turns its half links into whole ones. That is the answer, unless an odd cycle leaves
   a priced node a link short.
4. `repair` then builds an ordinary matching problem around that solution (`gadget`), in which
   `blossom` needs one search for each such node.

On a dense graph whose degrees are all 1, `table` does the first three steps in a quicker layout.

The answer depends only on the links that `graph` keeps, in their order, and so do its ties.
"""
