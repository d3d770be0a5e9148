"""Limits on input. Within them no 64-bit count in the engine can overflow."""

MAX_NODES = 100_000
MAX_DEGREE = 1_000_000
MAX_JOBS = 20_000_000
MAX_STAGES = 60_000_000
MAX_WAITS = 200_000_000  # pairs of a stage and one that it waits on
MAX_SIZE = 10**12
MAX_TOTAL_SIZE = 10**15  # below 2**53, so a node's work is exact in an observation
MAX_RELEASE = 10**14
MIN_WEIGHT = 1e-24
MAX_WEIGHT = 1e24  # the weight of all jobs together still fits a float32
MAX_SPEED = 1_000
MAX_SPEED_DENOMINATOR = 1_000_000
MAX_DELAY = 1_000_000  # slots
MAX_RATE = 1_000_000  # units in a round, of a circuit or of the packet network
MAX_CIRCUITS = 2**20  # nodes times the largest degree, halved, in a network with a delay
MAX_ROUNDS = 2**61
MAX_ROWS = 2**20  # an env's `max_jobs`
MAX_BATCH_CELLS = 2**26  # envs times rows, jobs or nodes, in a vector env
MAX_PICTURED = 4  # schedules side by side
MAX_SEED = 2**63 - 1
