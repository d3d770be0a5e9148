"""The part for `all_stop`, where building one circuit costs as much as building them all.

It adds no features, but changes the bids. A job bids once for staying on the circuits that it is
offered, and once for all its links in a new matching. `stay_or_switch` plays one side or the other.
"""

EDGE_FEATURES = NODE_FEATURES = ()
WAIT = 3  # in the rule's value, a round of waiting counts as this many of service
