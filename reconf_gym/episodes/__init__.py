"""The state of many episodes, the step kernel, and forks."""
