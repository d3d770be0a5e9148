"""RLlib's PPO on a small view, on this machine alone.

python examples/libraries/with_rllib.py [steps]
"""

import os
import sys
import tempfile
from pathlib import Path

# Ray stays on the loopback address, and sends no usage statistics. It would still ask the cloud
# providers' metadata servers where it runs, unless its home folder holds a cluster file.
home = tempfile.TemporaryDirectory()
Path(home.name, "ray_bootstrap_config.yaml").write_text("{}")
os.environ.update(
    HOME=home.name, RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0"
)

import ray  # noqa: E402
import torch  # noqa: E402
from ray.rllib.algorithms.ppo import PPOConfig  # noqa: E402

from reconf_baselines import Pressure, benchmark  # noqa: E402

ENV, ROLLOUT = "reconf_gym:Reconf/GeneralDiscrete-v0", 2000  # the prefix registers it in workers
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 6000

ray.init(address="local", num_cpus=2, include_dashboard=False)
algorithm = (
    PPOConfig()
    .environment(ENV)
    .env_runners(num_env_runners=1)
    .training(train_batch_size_per_learner=ROLLOUT, num_epochs=8, lr=1e-3)
    .debugging(seed=1_000_000)  # far from the benchmark's seeds
    .build_algo()
)
module = algorithm.get_module()


@torch.no_grad()
def best_action(observation):
    outputs = module.forward_inference({"obs": torch.as_tensor(observation)[None]})
    return outputs["action_dist_inputs"].argmax().item()


def score(name):
    print(benchmark({name: best_action, "Pressure": Pressure()}, ENV, episodes=20))


score("untrained")
for _ in range(max(1, steps // ROLLOUT)):
    algorithm.train()
score("RLlib")
algorithm.stop()
ray.shutdown()
