"""Networks and checkpoints as NumPy archives, which run no code when they are read."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from aquaraman.errors import InputError
from aquaraman.files import PathLike, drafting
from aquaraman.preprocess.tdcn.networks import BaselineNetwork, Design

SHIPPED = Path(__file__).with_name("tdcn.npz")
Groups = dict[str, dict[str, Tensor]]


def device() -> torch.device:
    """A CUDA GPU where there is one. Apple's lacks the float64 that the spline needs."""
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def write(
    path: PathLike, record: dict[str, Any], groups: Mapping[str, Mapping[str, Tensor]]
) -> None:
    """Replace `path`, whole or not at all, by a JSON record and named groups of tensors."""
    arrays: dict[str, Any] = {
        f"{group}/{name}": tensor.cpu().contiguous().numpy()
        for group, tensors in groups.items()
        for name, tensor in tensors.items()
    }
    with drafting(path) as draft, draft.open("wb") as stream:
        np.savez(stream, record=np.frombuffer(json.dumps(record).encode(), np.uint8), **arrays)


def read(path: PathLike) -> tuple[dict[str, Any], Groups]:
    """The record and the groups that `write` saved."""
    groups: Groups = {}
    try:
        with Path(path).open("rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
            record = json.loads(archive["record"].tobytes())
            for key in archive.keys() - {"record"}:
                group, name = key.split("/")
                groups.setdefault(group, {})[name] = torch.tensor(archive[key])
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from error
    except (KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: this is not a network saved by aquaraman ({error})") from error
    return record, groups


def load(path: PathLike = SHIPPED) -> tuple[BaselineNetwork, dict[str, Any]]:
    """The best network of a training run, and the record of that run."""
    record, groups = read(path)
    try:
        with torch.random.fork_rng(devices=[]):
            network = BaselineNetwork(Design(**record["design"]))
        # A ResUNet that was saved without joins added its skips, which is what new joins do.
        joins = {name: one for name, one in network.state_dict().items() if ".join." in name}
        network.load_state_dict(joins | groups["best"])
    except (KeyError, TypeError, RuntimeError) as error:
        raise InputError(f"{path}: its weights do not match the network it describes") from error
    return network.to(device()).eval(), record
