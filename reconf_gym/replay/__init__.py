"""Plays a rule through a whole instance, with the same links as stepping it in an env. The engine
visits every alive job in every round, while a replay works only on what changes.

`choosing` picks the replay. `course` is what they all share: the clock, arrivals, service and the
record. It leaves `circuits` to the engine, for the few jobs that have links. Each replay has its
own way to choose a pass, which is the links of one round or of several:

- `asking` suits any rule. `showing` keeps its observation up to date, `waiting` holds back the
  jobs that cannot get a link, and `granting` turns its scores into links.
- `fixed` serves an order that never changes, such as HDF's, and follows `stages`. `queues` keeps
  the first job of each node pair, and `greedy` revises the last pass where it may have changed.
- `densest` and `groups` are shortcuts for the paper's model, which make each pass with `scan`.
"""
