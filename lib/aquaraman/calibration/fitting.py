"""From a study's standards to a model."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from aquaraman.calibration.model import Model, other_analytes
from aquaraman.calibration.model_file import Record, versions
from aquaraman.calibration.review import reviewed
from aquaraman.calibration.transfer import matched, widened
from aquaraman.errors import InputError, log, quiet
from aquaraman.files import sha256
from aquaraman.metrology.scatter import Scatter, fit_scatters
from aquaraman.models.folds import collinear, compositions
from aquaraman.models.joint.estimator import Joint
from aquaraman.models.registry import method_class, public
from aquaraman.models.transfer.estimator import Transfer
from aquaraman.preprocess.conform import clipped, conform, describe, working_axis
from aquaraman.preprocess.locate import check_window
from aquaraman.preprocess.memo import Memo
from aquaraman.quality.design import check_columns, check_size, dark_frames
from aquaraman.quality.spectra import learn_likeness
from aquaraman.spectra import Array
from aquaraman.study import Measurements, Study


def calibrate(study: Study, method: str = "auto") -> Model:
    """Fit a method to a study's standards. Its test set plays no part.

    Args:
        study: from `load_study`.
        method: auto, joint, pls, peak, paper (Nocera et al.) or ratio (Razzell Hollis).

    Returns:
        A model, whose uncertainties come from its errors on standards that it had not seen.
    """
    check_method(study, public(method))
    model = fit_model(study, standards(study), method, Memo())
    for finding in model.record.findings:
        log.warning(f"{study.path}: {finding}")
    if any(one.verdict != "agrees" for one in model.record.standards):
        log.warning(f"{study.path}: correct these standards, or name them under `exclude`")
    return model


def check_method(study: Study, method: str) -> None:
    """Say which analytes a method cannot measure, and refuse it if that is all of them."""
    bandless = [one.name for one in study.analytes if one.band is None]
    if bandless and method_class(method).needs_band:
        message = (
            f"{study.path}: `{method}` cannot measure {', '.join(bandless)}, for which no band is "
            "known; give `band` in the study file, or use `auto`, `joint` or `pls`"
        )
        if len(bandless) == len(study.analytes):
            raise InputError(message)
        log.warning(message)
    if study.transfer_from and method != "auto":
        if not method_class(method).needs_band:
            with _naming(study.path):
                check_size(study.calibration, study.analytes)
        log.warning(f"{study.path}: `{method}` does not use `transfer_from`; only `auto` does")
    if note := collinear_note(study):
        log.warning(f"{study.path}: {note}")


def collinear_note(study: Study) -> str:
    """A caution about standards that are dilutions of one mixture; empty for any others."""
    known = study.calibration.concentration
    names = known.columns[collinear(known.to_numpy(float)) & (known.nunique() > 1).to_numpy()]
    if len(names) < 2:
        return ""
    return (
        f"{', '.join(names)} keep their proportions in all standards, so only known bands can "
        "tell them apart. `pls` cannot, and validation cannot show their cross-talk; add "
        "standards in other proportions"
    )


def standards(study: Study) -> Measurements:
    """The calibration spectra of a `study` that can be fitted, on the axis that a model uses."""
    usable, left_out = _sorted_out(study)
    for sentence in left_out:
        log.warning(sentence)
    with _naming(study.path):
        # With `transfer_from`, the old standards show the spectra that no band is known for.
        check_size(usable, () if study.transfer_from else study.analytes)
        check_columns(usable, study.analytes)
    return usable


def _sorted_out(study: Study) -> tuple[Measurements, list[str]]:
    """The standards that can be fitted, and a sentence on each kind that cannot."""
    data = study.calibration
    windows = [one.window for one in study.analytes if one.window]
    with _naming(study.path):
        axis = working_axis(data.spectra, windows)
        for analyte in study.analytes:
            measured = data.spectra.shift[np.isfinite(data.spectra.intensity).mean(axis=0) > 0.5]
            check_window(measured, analyte)
    ready = conform(data.spectra, axis, (axis[0], axis[-1]), windows)
    on_band = np.zeros(axis.size, dtype=bool)
    for low, high in windows:
        on_band |= (axis >= low) & (axis <= high)
    cut = (clipped(ready.intensity) & on_band).any(axis=1)
    unknown = data.concentration.isna().all(axis=1).to_numpy()
    dark = np.zeros(len(data), bool)
    if ready.usable.any():
        dark[ready.usable] = dark_frames(axis, ready.intensity[ready.usable])
    causes = {
        "a band is saturated": cut,
        "no concentration is given": unknown,
        "it is a dark frame, with no water to be seen": dark,
        "it is flat, or has a gap": ~ready.usable,
    }
    left_out = [
        f"{describe(data.spectra, np.flatnonzero(rows))}: not fitted, as {cause}"
        for cause, rows in causes.items()
        if rows.any()
    ]
    spectra = replace(data.spectra, shift=axis, intensity=ready.intensity)
    return replace(data, spectra=spectra)[~np.any(list(causes.values()), axis=0)], left_out


def fit_model(
    study: Study, data: Measurements, method: str, memo: Memo, review: bool = True
) -> Model:
    """Fit a method to some of the study's `standards`, and by default `review` them."""
    shift, truth = data.spectra.shift, data.concentration.to_numpy(float)
    source = study.transfer_from if method == "auto" else None
    unfitted = method_class(method).for_study(study, shift, memo)
    if source:
        with quiet():
            old = matched(study, shift, standards(source))
        unfitted = Transfer(shift, study.analytes, memo, study.extra_baselines, old)
    with _naming(study.path):
        estimator = unfitted.fitted(data.spectra.intensity, truth, data.sample)
        monitor = Joint.for_study(study, shift, memo).fitted(
            data.spectra.intensity, truth, data.sample
        )
    choices, known, reading = estimator.explain(), data.concentration, monitor.held_out_reading_
    ranges = {name: (known[name].min(), known[name].max()) for name in choices}
    others = other_analytes(truth, list(known), ranges)

    def scatter(found: Array) -> dict[str, Scatter]:
        value, level, sd, rest = (
            table[:, known.columns.isin(choices)] for table in (found, truth, reading.sd, others)
        )
        names = [name for name in known if name in choices]
        seen = value, level, sd, rest, pd.factorize(data.sample)[0]
        own = memo.once("scatter", seen, lambda: fit_scatters(value, level, data.sample, sd, rest))
        return dict(zip(names, own, strict=True))

    scatters, watched = scatter(estimator.held_out_), scatter(monitor.held_out_)
    gaps = np.nan_to_num(np.abs(estimator.held_out_ - monitor.held_out_)).max(axis=0)
    for name, gap in zip(known, gaps.tolist(), strict=True):
        if name in scatters:
            scatters[name] = scatters[name].model_copy(update={"widest_gap": gap})
    if isinstance(estimator, Transfer):
        scatters = widened(scatters, estimator, data)
    record = Record(
        method=method,
        study=study.name,
        simulated=study.simulated,
        analytes=study.analytes,
        columns=study.columns,
        sample_column=study.sample_column,
        laser_nm=study.laser_nm,
        axis=study.axis,
        transfer_from=source.name if source else None,
        calibrated_range=ranges,
        choices=choices,
        inputs=input_hashes(study),
        versions=versions(),
        scatter=scatters,
        monitor_scatter=watched,
        shift=shift,
        state=estimator.state_.model_dump(mode="json"),
        monitor={} if estimator.joint else monitor.state_.model_dump(mode="json"),
        likeness=learn_likeness(
            reading, compositions(truth, data.sample), (truth == 0).all(axis=1).any()
        ),
    )
    if review:
        blind = [name for name in choices if not estimator.corrects_light(name)]
        with quiet():
            left_out = _sorted_out(study)[1]
        if study.excluded:
            left_out.append(f"{', '.join(study.excluded)}: left out by `exclude` in the study file")
        record = reviewed(record, data, monitor, estimator.held_out_, blind)
        record = record.model_copy(update={"left_out": tuple(left_out)})
    return Model(record)


def input_hashes(study: Study) -> dict[str, str]:
    """The SHA-256 of each of the study's files, by its path from the study file."""

    def name(path: Path) -> str:
        same_drive = path.absolute().drive == study.path.absolute().drive
        return (
            Path(os.path.relpath(path, study.path.parent)).as_posix() if same_drive else path.name
        )

    return {name(path): sha256(path) for path in study.inputs}


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
