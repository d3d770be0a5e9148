"""Fast paths for greedy rules. Each plays a whole instance of the paper's model, and gives the
same links as asking the rule in every round.

`course` holds what they share: the jobs, the clock, the record and the returns to Python.

- `fixed` serves an order that never changes, such as HDF's. Jobs are known by their rank in it.
  `queues` keeps the first job of each node pair, since a later one can be served only once that
  job is finishing, and `greedy` revises the last pass where it may have changed.
- `densest` keeps the alive jobs in dense order, and moves only those that were served.
- `groups` asks a rule for the order of the coflows alone.

The last two make each pass with `scan`.
"""
