"""The triangular network of Chen et al. with its three cells, and the ResUNet beside it.

Signals are held as images one pixel high with channels last, for which CPU kernels are fastest.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from scipy.interpolate import BSpline
from torch import Tensor, nn
from torch.nn import functional

from aquaraman.errors import InputError

POINTS = 512
"""The length of the spectra that the networks of Chen et al. take."""
CELLS = ("SimpleCell", "SimpleResCell", "ResCell")
NETWORKS = (*CELLS, "ResUNet")
OUTPUTS = ("direct", "spline")


@dataclass(frozen=True)
class Design:
    """A network's shape. The defaults are the best network of Chen et al.

    Attributes:
        network: a triangular network's cell, or ResUNet.
        channels: the width of each row, from the top down.
        output: `direct` reads the baseline off the last cell; `spline` is `SplineOutput`.
    """

    network: str = "SimpleResCell"
    channels: tuple[int, ...] = (32, 48, 72, 108, 162)
    output: str = "direct"

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", tuple(self.channels))
        for name, known in (("network", NETWORKS), ("output", OUTPUTS)):
            if (given := getattr(self, name)) not in known:
                raise InputError(f"{name} must be one of {', '.join(known)}, but is {given!r}")
        if not 2 <= len(self.channels) <= 9 or min(self.channels) < 1:
            raise InputError(f"channels must be 2 to 9 widths above 0, but is {self.channels}")


def _conv(into: int, out: int, stride: int = 1) -> nn.Module:
    return nn.Conv2d(into, out, (1, 5), (1, stride), (0, 2))


def _up(into: int, out: int) -> nn.Module:
    return nn.ConvTranspose2d(into, out, (1, 5), (1, 2), (0, 2), (0, 1))


def _act(signal: Tensor) -> Tensor:
    return functional.leaky_relu(signal, 0.1)


class Cell(nn.Module):
    """C in equation 3. It adds its inputs; the kinds differ in what the shortcut spans."""

    def __init__(self, kind: str, width: int) -> None:
        super().__init__()
        self.kind, self.after = kind, _conv(width, width)
        if kind == "ResCell":
            self.before = _conv(width, width)

    def forward(self, own: Tensor, *neighbours: Tensor) -> Tensor:
        if self.kind == "ResCell":
            return own + self.after(_act(sum(neighbours, self.before(_act(own)))))
        fused = sum(neighbours, own)
        if self.kind == "SimpleResCell":
            return fused + self.after(_act(fused))
        return _act(self.after(fused))


class Triangle(nn.Module):
    """Equation 3: cell (i, j) hears the cells above it, to its left, and below that one."""

    def __init__(self, cell: str, channels: tuple[int, ...]) -> None:
        super().__init__()
        rows = len(channels)
        self.places = [(i, j) for j in range(rows) for i in range(rows - j)]
        self.cells = nn.ModuleDict({f"{i}{j}": Cell(cell, channels[i]) for i, j in self.places})
        self.down = nn.ModuleDict(
            {f"{i}{j}": _conv(channels[i - 1], channels[i], 2) for i, j in self.places if i}
        )
        self.up = nn.ModuleDict(
            {f"{i}{j}": _up(channels[i + 1], channels[i]) for i, j in self.places if j}
        )

    def forward(self, signal: Tensor) -> Tensor:
        x: dict[tuple[int, int], Tensor] = {}
        for i, j in self.places:
            inputs = [x[i, j - 1], self.up[f"{i}{j}"](x[i + 1, j - 1])] if j else []
            if i:
                inputs.append(self.down[f"{i}{j}"](x[i - 1, j]))
            x[i, j] = self.cells[f"{i}{j}"](*inputs or [signal])
        return x[self.places[-1]]


def _join(width: int) -> nn.Module:
    """From two concatenated signals to one. It starts as their sum, and learns any other mix."""
    join = nn.Conv2d(2 * width, width, 1, bias=False)
    join.weight.data = torch.eye(width).repeat(1, 2)[..., None, None]
    return join


class ResUNet(nn.Module):
    """One contracting and one expanding path of residual blocks, concatenated row by row."""

    def __init__(self, channels: tuple[int, ...]) -> None:
        super().__init__()
        self.contract = nn.ModuleList(Cell("ResCell", width) for width in channels)
        self.expand = nn.ModuleList(Cell("SimpleResCell", width) for width in channels[:-1])
        self.down = nn.ModuleList(_conv(upper, lower, 2) for upper, lower in pairwise(channels))
        self.up = nn.ModuleList(_up(lower, upper) for upper, lower in pairwise(channels))
        self.join = nn.ModuleList(_join(width) for width in channels[:-1])

    def forward(self, signal: Tensor) -> Tensor:
        rows = [self.contract[0](signal)]
        for row, down in enumerate(self.down, 1):
            rows.append(self.contract[row](down(rows[-1])))
        signal = rows.pop()
        for row in reversed(range(len(rows))):
            both = torch.cat([rows[row], self.up[row](signal)], dim=1)
            signal = self.expand[row](self.join[row](both))
        return signal


class DirectOutput(nn.Module):
    """The spectrum goes in, and the last cell gives the baseline."""

    inputs = outputs = 1

    def features(self, spectra: Tensor) -> Tensor:
        return 4 * (spectra[..., None] - 0.5)

    def forward(self, spectra: Tensor, maps: Tensor) -> Tensor:
        return maps[..., 0] / 4 + 0.5


class SplineOutput(nn.Module):
    """The last cell steers a penalised spline through the spectrum.

    For each point it gives the bands' height, how far the rest can be trusted as baseline, and the
    spline's stiffness. The network need not learn to copy levels to four digits, so it needs far
    less training than `DirectOutput`. Four points share a position, which quarters the work.
    """

    inputs = outputs = 4 * 4
    basis: Tensor
    blur: Tensor
    overlap: Tensor
    products: Tensor

    def __init__(self, intervals: int = 32) -> None:
        super().__init__()
        knots = np.arange(-3, intervals + 4) * (POINTS / intervals)
        basis = BSpline.design_matrix(np.arange(POINTS) + 0.5, knots, 3).toarray()
        distance = np.subtract.outer(np.arange(POINTS), np.arange(POINTS))
        blur = np.exp(-0.5 * np.minimum((distance / np.array([[[4]], [[20]]])) ** 2, 100))
        blur /= blur.sum(axis=1, keepdims=True)
        overlap = np.array(np.nonzero(basis.T @ basis))
        constants = {
            "basis": basis,
            "blur": np.hstack(blur).astype(np.float32),
            "overlap": overlap,
            "products": basis[:, overlap[0]] * basis[:, overlap[1]],
        }
        for name, values in constants.items():
            self.register_buffer(name, torch.tensor(values), persistent=False)

    def features(self, spectra: Tensor) -> Tensor:
        """The spectrum and its detail at three scales, compressed so that weak bands show."""
        slope = spectra.diff(prepend=spectra[:, :1])
        blurred = (spectra @ self.blur).split(POINTS, dim=1)
        detail = torch.stack([slope, *(spectra - one for one in blurred)], dim=2)
        each = torch.cat([4 * (spectra[..., None] - 0.5), torch.asinh(300 * detail) / 2], dim=2)
        return each.reshape(len(spectra), -1, self.inputs)

    def forward(self, spectra: Tensor, maps: Tensor) -> Tensor:
        bands, trust, *stiffness = maps.double().reshape(len(maps), POINTS, -1).unbind(2)
        weight, size = _positive(trust), self.basis.shape[1]
        normal = weight.new_zeros(len(maps), size, size)
        normal[:, self.overlap[0], self.overlap[1]] = weight @ self.products
        identity = torch.eye(size, dtype=torch.double, device=maps.device)
        for order, local, usual in zip((2, 3), stiffness, (0.1, 10), strict=True):
            change = identity.diff(order, dim=0)
            penalty = usual * _positive(functional.adaptive_avg_pool1d(local, len(change)))
            normal = normal + (change.T * penalty[:, None]) @ change
        target = spectra - torch.sinh(4 * torch.tanh(bands / 4)) / 30
        coefficients = torch.linalg.solve(normal, ((weight * target) @ self.basis)[..., None])
        return (coefficients[..., 0] @ self.basis.T).float()


def _positive(value: Tensor) -> Tensor:
    """An exponential that levels off, which keeps the spline's equations well conditioned."""
    return torch.exp(10 * torch.tanh(value / 5))


class BaselineNetwork(nn.Module):
    """From (spectra, 512) intensities between 0 and 1 to their baselines."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        self.design, widths = design, design.channels
        self.output = SplineOutput() if design.output == "spline" else DirectOutput()
        self.first = _conv(self.output.inputs, widths[0])
        self.body = Triangle(design.network, widths) if design.network in CELLS else ResUNet(widths)
        self.last = nn.Linear(widths[0], self.output.outputs)

    def forward(self, spectra: Tensor, bfloat16: bool = False) -> Tensor:
        features = self.output.features(spectra).mT[:, :, None]
        with torch.autocast(spectra.device.type, torch.bfloat16, enabled=bfloat16):
            signal = self.body(self.first(features.contiguous(memory_format=torch.channels_last)))
        return self.output(spectra, self.last(signal[:, :, 0].mT.float()))
