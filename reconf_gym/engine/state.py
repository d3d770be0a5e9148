"""The records that hold a batch of episodes. The first axis of each array is the episode."""

from reconf_gym.jit.records import record_type

# (envs,)
CLOCK = record_type(
    # What stays the same during an episode.
    speed_numerator="i8",
    speed_denominator="i8",
    objective="i8",  # an index into OBJECTIVES
    rows="i8",  # the most jobs that a policy sees
    delay="i8",
    setup_rounds="i8",
    circuit_rate="i8",
    packet_rate="i8",
    round_limit="i8",
    all_stop="?",
    networked="?",  # it needs more than the paper's service
    tracks_circuits="?",
    two_valued="?",  # an action has a value for offered links and one for the others
    dense_ties="?",  # the matching takes its rows in dense order
    grouped="?",  # `retire` keeps `behind` up to date
    shows_runs="?",  # the observation has `runs`
    staged="?",  # its jobs come from a plan
    announces="?",  # announced jobs have rows
    keeps_outcomes="?",
    recording="?",
    # Where it has got to.
    round="i8",
    steps_left="i8",
    charged_until="i8",  # the round up to which makespan has been charged
    jobs="i8",
    next_job="i8",  # jobs[next_job:jobs] have yet to appear; with a plan it only counts them
    stated="i8",  # with a plan, how many jobs' stated releases have come
    alive="i8",  # jobs[:alive] are alive, by release and then input order
    visible="i8",  # jobs[:visible] have a row. Any past the alive ones are announced
    most_hidden="i8",
    circuits="i8",
    setups="i8",
    runs="i8",  # rows of the log
    group_cost="f8",  # with a plan, this round's charge under the coflow objective
    # The last step.
    served="i8",  # entries of `played`
    clipped="i8",
    reward="f8",
    decided="?",  # this round's links are final
    paused="?",
    terminated="?",
    truncated="?",
)

# (envs, capacity)
JOB = record_type(
    src="i4",
    dst="i4",
    id="i4",  # place in input order
    links="i4",  # given in this round
    offered="i4",  # standing circuits
    wait="i4",  # rounds until its first link would carry data
    behind="i4",  # places after the first job of its group
    run="i4",  # its latest row in the log, or -1
    remaining="i8",
    size="i8",
    appears="i8",  # first round
    weight="f8",
    unit_rounds="f8",  # as in Schedule
)

# (envs, nodes)
NODE = record_type(degree="i8", free="i8")

# (envs, most circuits), by pair and then earliest ready. `ready` and `claimed` are rounds.
CIRCUIT = record_type(low="i4", high="i4", ready="i8", claimed="i8")

# (envs, jobs), in input order
OUTCOME = record_type(last_round="i8", unit_rounds="f8")

# (envs, capacity): each job that had links or moved units in the last round. Of its `links`,
# `carrying` were ready, and `packets` units went over the packet network.
PLAYED = record_type(job="i4", src="i4", dst="i4", links="i4", carrying="i4", packets="i4")

# (envs, room): the rows of `Schedule.links`
RUN = record_type(first_round="i8", rounds="i8", job="i8", links="i8")
