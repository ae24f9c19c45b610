"""Small simulated files under the names that the manual's examples use."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pooch
import pytest

from aquaraman.datasets import dig4bio, kocevska, luciani
from aquaraman.datasets.fetch import fetch
from aquaraman.datasets.references import grating_axis, reference_spectrum, write_pixels
from aquaraman.datasets.simulate import published_table
from aquaraman.datasets.simulator import Instrument, simulate
from aquaraman.files import sha256

SMALL = Path(__file__).parents[1] / "fixtures/release_06cc9e1/workspace/data/small"
COARSE = Instrument(axis=np.arange(850.0, 1800, 6), band_width=1.5, noise=0.3)
INSTRUMENTS = ("anton_532.csv", "anton_785.csv")


def mixtures(count, seed, **ions):
    """One spectrum each of so many mixtures, with a column in g/L for each `ion=heading`."""
    levels = np.random.default_rng(seed).uniform(0, 8000, (count, len(ions))).round()
    spectra = simulate(
        pd.DataFrame(levels, columns=list(ions)), 1, COARSE, seed
    ).measurements.spectra
    known = pd.DataFrame(levels / 1000, columns=list(ions.values()))
    return known.join(pd.DataFrame(spectra.intensity, columns=spectra.shift))


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    """A folder of stand-ins for the public sets' files, from which every download is served."""
    folder = tmp_path_factory.mktemp("downloads")
    ions = {"nitrate": "NO3", "nitrite": "NO2", "sulfate": "SO4", "carbonate": "CO3"}
    for seed, (part, workbook) in enumerate((("train", "training"), ("test", "test"))):
        table = mixtures(4, seed, **{ion: f"molality {name}" for ion, name in ions.items()})
        known, counts = table.iloc[:, : len(ions)], table.iloc[:, len(ions) :]
        known.assign(**{"Experiment\nName": part}).to_excel(folder / f"{workbook}_data.xlsx")
        np.savez(folder / f"{part}.npz", wavelength=COARSE.axis, **{f"X{part}": counts})
    for seed, name in enumerate(INSTRUMENTS):
        table = mixtures(12, seed, sulfate="Mg_SO4", nitrite="glucose", nitrate="Na_acetate")
        table.assign(fold_idx=table.index % 3).to_csv(folder / name, index=False)
    published_table(replicates=1).to_csv(folder / luciani.FILE, index=False)
    listing = [{"filename": luciani.FILE, "download_url": luciani.FILE}]
    (folder / Path(luciani.URL).name.partition("?")[0]).write_text(json.dumps(listing))

    def download(url, target, _):
        shutil.copy(folder / Path(url).name.partition("?")[0], target)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pooch, "HTTPDownloader", lambda **_: download)
        for module, names in ((kocevska, kocevska.HASHES), (dig4bio, INSTRUMENTS)):
            patch.setattr(module, "HASHES", {name: sha256(folder / name) for name in names})
        yield folder


@pytest.fixture(scope="module")
def furnish(downloads):
    """Add to the tutorial's folder the files that the other pages name."""

    def furnish(lab):
        shutil.copytree(lab, lab.parent / "first_instrument")
        shutil.copytree(downloads, lab / "Downloads")
        shutil.copytree(SMALL, lab / "data/simulated")
        for name in ("kocevska", "dig4bio"):
            fetch(name, into=lab / "data")
        shift = grating_axis(250, 3900, 532.1)
        for name, file in (("neon", "lamp.csv"), ("polystyrene", "polystyrene.csv")):
            write_pixels(lab / file, reference_spectrum(name, shift, 532.1))
        columns = {"nitrate": "nitrate (g/L)", "sulfate": "sulfate (g/L)"}
        mixtures(5, 2, **columns).to_csv(lab / "five_solutions.csv", index=False)
        columns |= {"sulfate": "Mg_SO4", "nitrite": "glucose", "carbonate": "bromate"}
        for seed, file in enumerate(("standards.csv", "unknowns.csv")):
            mixtures(5, seed, **columns).to_csv(lab / file, index=False)

    return furnish
