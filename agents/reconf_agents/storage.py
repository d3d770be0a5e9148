"""Stored agents: a folder with `agent.json` and the safetensors file that it names. No pickle."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import safetensors.numpy

from reconf_agents import network
from reconf_agents.features import Features
from reconf_gym.errors import InputError, of_type, one_of
from reconf_gym.io import (
    Output,
    PathLike,
    document_text,
    opened_document,
    plain_data,
    read_bytes,
    write_text,
    written_whole,
)
from reconf_gym.toolkit import ACTION_MODES, limits

FORMAT_VERSION = 3
DESCRIPTION = "agent.json"
_SHIPPED = Path(__file__).parent / "shipped"
WEIGHTS_NAME = re.compile(r"weights-[0-9a-f]{16}\.safetensors")
_MOST_JSON_BYTES, _MOST_WEIGHT_BYTES = 2**20, 2**29
_LARGEST = 1e6
_RANGES = {"horizon": (0, 2 * limits.MAX_RELEASE), "neighbours": (0, limits.MAX_NODES)}


class Stored(NamedTuple):
    weights: network.Weights
    normalisation: network.Normalisation
    action_mode: str
    training: dict[str, Any]
    network: str | None = None  # a user's class, named for messages only and never imported
    heads: dict[str, "Stored"] | None = None  # `weights` then has all of theirs, as "head/name"

    @classmethod
    def of(cls, agent: Any) -> "Stored":
        name = plain_data(type(agent.network)) if hasattr(agent, "network") else None
        heads = {key: cls.of(head) for key, head in getattr(agent, "heads", {}).items()}
        own = agent.weights, agent.normalisation, agent.action_mode, agent.training
        return cls(*own, name, heads or None)


def under(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the arrays whose names begin so, by the rest of their names."""
    return {key.removeprefix(prefix): x for key, x in arrays.items() if key.startswith(prefix)}


def shipped_names() -> list[str]:
    return sorted(path.parent.name for path in _SHIPPED.glob(f"*/{DESCRIPTION}"))


def read_agent(name_or_path: PathLike) -> Stored:
    if name_or_path in shipped_names():
        name_or_path = _SHIPPED / name_or_path
    path = Path(name_or_path)
    if not path.exists():
        raise InputError(
            f"no agent at {path}, and the shipped ones are {', '.join(shipped_names())}"
        )
    if path.suffix == ".zip":
        raise InputError(f"{path}: load_policy never unpickles; use SB3's own load for a .zip")
    if path.is_dir():
        path /= DESCRIPTION
    data = read_bytes(path, _MOST_JSON_BYTES)
    with opened_document(path, data, "agent", FORMAT_VERSION) as fields:
        return rebuilt(_upgraded(fields), _read_weights(path.parent, fields["weights"]))


def write_agent(agent: Stored, folder: PathLike) -> None:
    """The weights are named after their content and written first, so that the folder holds a
    whole agent, old or new, at every moment."""
    folder = Output(folder, DESCRIPTION, proof=(DESCRIPTION, b"reconf-gym agent")).folder
    data = safetensors.numpy.save(agent.weights)
    name = _weights_name(data)
    description = document_text("agent", FORMAT_VERSION, {"weights": name, **described(agent)})
    earlier = read_bytes(folder / DESCRIPTION) if (folder / DESCRIPTION).exists() else b""
    with written_whole(folder / name) as scratch:
        scratch.write_bytes(data)
    write_text(folder / DESCRIPTION, description)
    for old in set(WEIGHTS_NAME.findall(earlier.decode(errors="replace"))) - {name}:
        (folder / old).unlink(missing_ok=True)


def described(agent: Stored) -> dict[str, Any]:
    """Return all but the weights, in JSON's terms."""
    shared = {"action_mode": agent.action_mode, "training": agent.training}
    if agent.heads:
        return shared | {"heads": {key: _network_of(x) for key, x in agent.heads.items()}}
    return shared | _network_of(agent)


def _network_of(agent: Stored) -> dict[str, Any]:
    if agent.network:
        shape: dict[str, Any] = {"network": agent.network}
    else:
        shape = dict(zip(("width", "rounds"), network.size_of(agent.weights), strict=True))
    return {
        "features": agent.normalisation.features.parts,
        **shape,
        "normalisation": {key: table.tolist() for key, table in agent.normalisation.tables.items()},
    }


def rebuilt(fields: dict[str, Any], weights: network.Weights) -> Stored:
    """Check and undo `described`. A user's network checks its own weights as they are loaded."""
    if not isinstance(fields["training"], dict):
        raise InputError("the field 'training' must be a JSON object")
    shared = one_of("action_mode", fields["action_mode"], ACTION_MODES), fields["training"]
    if "heads" not in fields:
        name = of_type("network", fields["network"], str) if "network" in fields else None
        return Stored(*_rebuilt_network(fields, weights, name is None), *shared, name)
    heads = {
        key: Stored(*_rebuilt_network(own, under(f"{key}/", weights)), "matching", {})
        for key, own in of_type("heads", fields["heads"], dict).items()
    }
    if not heads or heads.keys() != {key.partition("/")[0] for key in weights}:
        raise InputError("the field 'heads' does not list the heads that the weights hold")
    return Stored(weights, next(iter(heads.values())).normalisation, *shared, heads=heads)


def _rebuilt_network(
    fields: dict[str, Any], weights: network.Weights, is_ours: bool = True
) -> tuple[network.Weights, network.Normalisation]:
    features = Features(tuple(fields["features"]))
    if is_ours:
        gated = network.GATE in weights and not features.are_absolute
        shapes = network.weight_shapes(features, fields["width"], fields["rounds"], gated)
        if unused := sorted(weights.keys() - shapes.keys()):
            raise InputError(f"rounds is {fields['rounds']}, but the weights also hold {unused[0]}")
        weights = {name: _checked(name, weights[name], shape) for name, shape in shapes.items()}
    blank = network.Normalisation.identity(features)
    tables: dict[str, Any] = {
        name: _checked(name, fields["normalisation"][name], table.shape)
        for name, table in blank.tables.items()
    }
    return weights, replace(blank, **tables)


def _upgraded(fields: dict[str, Any]) -> dict[str, Any]:
    if fields["version"] < 2:
        fields["features"] = ["absolute"]
    if fields["version"] < 3 and isinstance(training := fields["training"], dict):
        asked = re.search(r" --seed (\d+) --steps (\d+)", training.get("command", ""))
        if asked:
            training |= {"seed": int(asked[1]), "finished": training["steps"] >= int(asked[2])}
    return fields


def _weights_name(data: bytes) -> str:
    return f"weights-{hashlib.sha256(data).hexdigest()[:16]}.safetensors"


def _read_weights(folder: Path, name: str) -> network.Weights:
    if not WEIGHTS_NAME.fullmatch(name):
        raise InputError(f"{name!r} is not the name of a weights file")
    data = read_bytes(folder / name, _MOST_WEIGHT_BYTES)
    if _weights_name(data) != name:
        raise InputError(f"{name} is damaged: its content does not match the hash in its name")
    try:
        return safetensors.numpy.load(data)
    except safetensors.SafetensorError as error:
        raise InputError(f"{name} is not a safetensors file ({error})") from error


def _checked(name: str, values: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = np.array(values, np.float64)
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but {shape} is needed")
    low, high = _RANGES.get(name, (-_LARGEST, _LARGEST))
    if not ((array >= low) & (array <= high)).all():
        raise InputError(f"{name} holds a NaN, or a number outside {low:g} to {high:g}")
    return array.astype(np.float32)
