"""PPO in one file, on the native vector env and `to_graph`, without Stable-Baselines3.

python examples/own_learner.py [updates]
"""

import sys

import gymnasium as gym
import torch
from torch import nn

from reconf_baselines import Pressure, benchmark
from reconf_gym import Policy, to_graph

ENV, ENVS, STEPS, WIDTH = "Reconf/Weighted-v0", 128, 32, 32
GAMMA, LAMBDA, CLIP, NOISE, REWARD_SCALE = 0.97, 0.8, 0.2, 0.3, 1e-3
UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 60

torch.manual_seed(0)
node_net = nn.Sequential(nn.Linear(4, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH))
job_net = nn.Linear(3, WIDTH)
actor = nn.Sequential(nn.ReLU(), nn.Linear(WIDTH, 1))
critic = nn.Sequential(nn.Linear(4, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))
optimizer = torch.optim.Adam(nn.ModuleList([node_net, job_net, actor, critic]).parameters(), 3e-3)


def as_tensors(observation):
    graph = {key: torch.as_tensor(value) for key, value in to_graph(observation).items()}
    jobs = len(graph["edge_row"]) // 2  # the second half is the same jobs, backwards
    return {
        "x": graph["x"].log1p(),
        "job": graph["edge_attr"][:jobs, :3].log(),
        "ends": graph["edge_index"][:, :jobs],
        "row": graph["edge_row"][:jobs],
        "batch": graph["batch"],
    }


def scores(graph):
    return actor(job_net(graph["job"]) + node_net(graph["x"])[graph["ends"]].sum(0))[:, 0]


def by_env(values, env):
    return torch.zeros(ENVS).index_add(0, env, values)


def value(graph):
    return by_env(critic(graph["x"])[:, 0], graph["batch"])


def log_prob(graph, sampled):
    squares = ((sampled - scores(graph)) / NOISE) ** 2
    return by_env(-squares / 2, graph["batch"][graph["ends"][0]])


def action(graph, log_values, shape):
    """Link values: positive, and at most 1. The matching does not care about their scale."""
    flat = torch.full(shape, -1e9).flatten().index_copy(0, graph["row"], log_values)
    return flat.view(shape).softmax(-1).numpy()


envs = gym.make_vec(ENV, ENVS, action_mode="matching")
graph = as_tensors(envs.reset(seed=1_000_000)[0])  # far from the benchmark's seeds
ended = torch.zeros(ENVS, dtype=torch.bool)
for _ in range(UPDATES):
    rollout, batches = [], []
    with torch.no_grad():
        for _ in range(STEPS):
            sampled = torch.normal(scores(graph), NOISE)
            step = envs.step(action(graph, sampled, envs.action_space.shape))
            following = as_tensors(step[0])
            reward, terminated, truncated = map(torch.as_tensor, step[1:4])
            target = REWARD_SCALE * reward.float() + GAMMA * value(following) * ~terminated
            # The step after an episode's end only resets that env, so it is not learned from.
            real, ended = ~ended, terminated | truncated
            rollout.append((graph, sampled, target - value(graph), real, ended))
            graph = following
        advantage = torch.zeros(ENVS)
        for seen, sampled, error, real, last in reversed(rollout):
            advantage = error + GAMMA * LAMBDA * advantage * ~last
            old = log_prob(seen, sampled)
            batches.append((seen, sampled, old, advantage, advantage + value(seen), real))
    for index in torch.randperm(2 * STEPS) % STEPS:  # two epochs
        seen, sampled, old, advantage, returns, real = batches[index]
        advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
        ratio = (log_prob(seen, sampled) - old).exp()
        gain = torch.minimum(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
        optimizer.zero_grad()
        (((value(seen) - returns) ** 2 - gain) * real).mean().backward()
        optimizer.step()


@torch.no_grad()
def trained(observation):
    graph = as_tensors(observation)
    return action(graph, scores(graph), observation["alive"].shape)


print(benchmark({"mine": Policy(trained, "matching"), "Pressure": Pressure()}, ENV, episodes=20))
