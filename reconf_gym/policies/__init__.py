"""What a policy is, hand-written rules, and their compiled play."""
