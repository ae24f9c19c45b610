"""A transformer: pretrained to fill in masked patches, then tuned for concentration."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, RegressorMixin
from torch import Tensor, nn

from aquaraman.analytes import Analyte
from aquaraman.errors import InputError
from aquaraman.papers.chen.synthetic import POINTS
from aquaraman.papers.chen.training import warm_cosine
from aquaraman.preprocess.normalise import water_bands
from aquaraman.preprocess.steps import Recipe
from aquaraman.preprocess.tdcn.baseline import rebin
from aquaraman.preprocess.tdcn.weights import device
from aquaraman.spectra import Array

_READ = (300.0, 1900.0)
"""The range in cm⁻¹ that is read, if no analyte's window lies beyond it."""
_PATCH = 16
"""Points in a patch, as in Brosse's code."""
_PATCHES = POINTS // _PATCH


class Size(NamedTuple):
    """An encoder of `layers` attention layers, each `width` wide with `heads` heads.

    `hidden` is the width inside a layer. A step of training takes `batch` spectra, at a learning
    `rate` that rises to this value and falls again.
    """

    layers: int
    width: int
    heads: int
    hidden: int
    batch: int
    rate: float


SIZES = {"small": Size(2, 32, 2, 64, 32, 5e-3), "brosse": Size(6, 256, 8, 1024, 64, 3e-4)}
"""`small` trains in seconds on one core. `brosse` has the defaults of his code (GitHub,
nbrosse/raman-spectra); his post gives no size."""


class Encoder(nn.Module):
    """Attention layers over 32 patches, with one head for patches and one for analytes."""

    def __init__(self, analytes: int, size: Size = SIZES["small"]) -> None:
        super().__init__()
        self.embed = nn.Linear(_PATCH, size.width)
        self.place = nn.Parameter(0.2 * torch.randn(_PATCHES, size.width))
        self.blank = nn.Parameter(torch.zeros(size.width))
        self.layers = nn.Sequential(*(self._layer(size) for _ in range(size.layers)))
        self.fill = nn.Linear(size.width, _PATCH)
        self.measure = nn.Linear(_PATCHES * size.width, analytes)
        nn.init.zeros_(self.measure.weight)

    @staticmethod
    def _layer(size: Size) -> nn.Module:
        return nn.TransformerEncoderLayer(
            size.width, size.heads, size.hidden, dropout=0, batch_first=True, norm_first=True
        )

    def filled(self, patches: Tensor, masked: Tensor) -> Tensor:
        """Every patch, as it is guessed from those that are not masked."""
        tokens = torch.where(masked[..., None], self.blank, self.embed(patches))
        return self.fill(self.layers(tokens + self.place))

    def forward(self, patches: Tensor) -> Tensor:
        return self.measure(self.layers(self.embed(patches) + self.place).flatten(1) / _PATCHES)


class MaskedTransformer(RegressorMixin, BaseEstimator):
    """A regressor after Brosse's outline, from spectra on `shift` to each of the `analytes`.

    For `pretraining_steps` batches it fills in the `masked_share` of a spectrum's patches; then it
    learns concentrations for `tuning_steps`. `seed` fixes weights and batches. A spectrum whose
    concentrations are all NaN serves for pretraining alone. After a fit, `losses_` has the mean
    squared error of each step, for "pretraining" and "tuning". `size` is "small" or "brosse".
    """

    def __init__(
        self,
        shift: Array,
        analytes: tuple[Analyte, ...],
        pretraining_steps: int = 500,
        tuning_steps: int = 500,
        masked_share: float = 0.3,
        seed: int = 0,
        size: str = "small",
    ) -> None:
        self.shift, self.analytes, self.seed = shift, analytes, seed
        self.pretraining_steps, self.tuning_steps = pretraining_steps, tuning_steps
        self.masked_share, self.size = masked_share, size

    def fit(self, X: Array, y: Array, groups: object = None) -> Self:
        """Pretrain on the spectra `X`, then tune on concentrations `y`. `groups` is not needed."""
        if self.pretraining_steps < 0 or self.tuning_steps < 1 or not 0 < self.masked_share < 1:
            raise InputError(
                "pretraining_steps must be 0 or more, tuning_steps 1 or more, and masked_share "
                "between 0 and 1"
            )
        if self.size not in SIZES:
            raise InputError(f"size must be one of {', '.join(SIZES)}, but is {self.size!r}")
        spectra = self._prepared(X)
        usable = np.isfinite(spectra).all(axis=1)
        spectra, truth = spectra[usable], np.asarray(y, float).reshape(usable.size, -1)[usable]
        for analyte, column in zip(self.analytes, truth.T, strict=True):
            if np.unique(column[~np.isnan(column)]).size < 2:
                raise InputError(f"{analyte.name} needs two concentrations among the standards")
        self.mean_ = spectra.mean(axis=0)
        self.scale_ = (spectra - self.mean_).std() or 1.0
        self.level_, self.spread_ = np.nanmean(truth, axis=0), np.nanstd(truth, axis=0)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(self.seed)
            self.encoder_ = Encoder(len(self.analytes), SIZES[self.size]).to(device())
        patches, labelled = self._patches(spectra), ~np.isnan(truth).all(axis=1)
        self.losses_ = {"pretraining": self._pretrain(patches)}
        self.losses_["tuning"] = self._tune(self._patches(spectra[labelled]), truth[labelled])
        return self

    @torch.no_grad()
    def predict(self, X: Array) -> Array:
        """Concentrations in `X`, (spectra, analytes); NaN where it cannot be normalised."""
        found = self.encoder_(self._patches(self._prepared(X)))
        return self.level_ + self.spread_ * found.cpu().numpy()

    def describe(self) -> str:
        """The fitted model's size and training, in words."""
        size, weights = SIZES[self.size], sum(one.numel() for one in self.encoder_.parameters())
        return (
            f"{size.layers} layers of width {size.width} ({weights:,} weights), after "
            f"{self.pretraining_steps} steps of pretraining and {self.tuning_steps} of tuning, "
            f"each on up to {size.batch} spectra"
        )

    def _prepared(self, X: Array) -> Array:
        """Each spectrum alone: despiked, over a water band if any, less its baseline, cropped."""
        intensity = np.asarray(X, dtype=float)
        if intensity.shape[1:] != self.shift.shape:
            raise InputError(f"spectra must have the axis's {self.shift.size} points")
        edges = [*_READ, *(edge for analyte in self.analytes for edge in analyte.window or ())]
        inside = (self.shift >= min(edges)) & (self.shift <= max(edges))
        if inside.sum() < _PATCHES:
            inside[:] = True
        water = [None, *water_bands(self.shift)][-1]
        lam = 1e6 * (3 / np.median(np.diff(self.shift))) ** 4
        scaled = Recipe(despike=True, normalise=water).apply(self.shift, intensity)[:, inside]
        flat = Recipe(baseline="arpls", lam=min(lam, 1e10)).apply(self.shift[inside], scaled)
        return np.where(np.isnan(flat[:, :1]), np.nan, rebin(np.nan_to_num(flat)))

    def _patches(self, spectra: Array) -> Tensor:
        standard = torch.tensor((spectra - self.mean_) / self.scale_).float()
        return standard.reshape(-1, _PATCHES, _PATCH).to(device())

    def _pretrain(self, patches: Tensor) -> Array:
        count = int(np.clip(round(self.masked_share * _PATCHES), 1, _PATCHES - 1))

        def loss(rows: Tensor, generator: torch.Generator) -> Tensor:
            order = torch.rand(len(rows), _PATCHES, generator=generator).argsort(dim=1)
            masked, batch = (order < count).to(device()), patches[rows]
            return (self.encoder_.filled(batch, masked) - batch)[masked].square().mean()

        return self._descend(loss, len(patches), self.pretraining_steps)

    def _tune(self, patches: Tensor, truth: Array) -> Array:
        target = torch.tensor((truth - self.level_) / self.spread_).float().to(device())

        def loss(rows: Tensor, _: torch.Generator) -> Tensor:
            error = self.encoder_(patches[rows]) - target[rows]
            return error[~target[rows].isnan()].square().mean()

        return self._descend(loss, len(patches), self.tuning_steps)

    def _descend(
        self, loss: Callable[[Tensor, torch.Generator], Tensor], spectra: int, steps: int
    ) -> Array:
        generator = torch.Generator().manual_seed(self.seed)
        optimiser = torch.optim.AdamW(self.encoder_.parameters(), weight_decay=0.05, fused=True)
        losses, size = np.empty(steps), SIZES[self.size]
        for step in range(steps):
            optimiser.param_groups[0]["lr"] = size.rate * warm_cosine(step, steps)
            optimiser.zero_grad()
            value = loss(torch.randperm(spectra, generator=generator)[: size.batch], generator)
            value.backward()
            optimiser.step()
            losses[step] = value.item()
        return losses
