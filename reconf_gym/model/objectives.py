"""The objectives: each keyword, and the name that tables and charts give it."""

OBJECTIVE_NAMES = {
    "flow": "weighted flow time",
    "fractional": "fractional flow time",
    "completion": "weighted completion time",
    "makespan": "makespan",
    "coflow": "weighted coflow time",
}
OBJECTIVES = tuple(OBJECTIVE_NAMES)
