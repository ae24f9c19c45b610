import csv
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import aquaraman as aq
from aquaraman.analytes import Analyte
from aquaraman.calibration.results import COLUMNS, FLAGS
from aquaraman.datasets.simulator import Instrument, simulate
from aquaraman.files import sha256, write_csv, writing
from aquaraman.metrology.rounding import significant, with_uncertainty
from aquaraman.report.stage import VALIDATION, build, read_validation

NAMES = ["<script>alert(1)</script>", "=1+1", "007", "NA"]
STUDY = "simulated: true\ncalibration: cal.csv\nunit: mg/L\nanalytes:\n  nitrate:\n"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.pieces = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)


def spectra(levels, seed):
    instrument = Instrument(axis=np.arange(800.0, 1900, 4), fluorescence=0, cosmic_rays=0)
    data = simulate(pd.DataFrame({"nitrate": levels}), 2, instrument, seed).measurements
    table = pd.DataFrame(data.spectra.intensity, columns=data.spectra.shift)
    return pd.concat([data.concentration, table], axis=1)


def prepare(root, study):
    """A workspace as notebook 09 leaves it. The last unknown's spectra are all zeros."""
    data, reports = root / "data" / "007", root / "reports" / "007"
    data.mkdir(parents=True)
    spectra([0.0, 1000, 2000, 4000, 6000, 9000, 12000], 1).to_csv(data / "cal.csv", index=False)
    unknowns = spectra([0.0, 5000, 8000, 100], 2).drop(columns="nitrate")
    unknowns.iloc[-2:] = 0
    unknowns.assign(sample=np.repeat(NAMES, 2)).to_csv(data / "test.csv", index=False)
    (data / "study.yaml").write_text(study, encoding="utf-8")
    loaded = aq.load_study(data / "study.yaml")
    aq.calibrate(loaded, "paper").save(reports / "model.json")
    with writing(reports / VALIDATION) as stream:
        write_csv(aq.validate(loaded, "paper"), stream)
    return reports


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root = tmp_path_factory.mktemp("workspace")
    prepare(root, STUDY + "test: test.csv\n")
    build(root, "007")
    return root


@pytest.fixture
def root(built, tmp_path):
    return shutil.copytree(built, tmp_path / "copy")


def page(root):
    return Page(root / "reports/007/report.html")


def test_the_verdict_comes_first_and_is_plain(built):
    text = page(built).text
    model = aq.load_model(built / "reports/007/model.json")
    order = [
        "Simulated data",
        "cannot see down to the EU limit for drinking water for nitrate",
        f"0 to 12000 {significant(model.limits().lod[0])}",
        "ISO/IEC 17025, 7.8.6",
        "not checked, because nitrite is not measured",
        "Calibration and residuals",
        "Uncertainty budget",
        "lacks these terms",
        "were corrected or unharmed",
        "shutter closed",
        "Results for the unknowns",
        sha256(built / "data/007/cal.csv"),
        sha256(built / "reports/007/model.json"),
        f"numpy {np.__version__}",
    ]
    places = [text.index(words) for words in order]
    assert places == sorted(places)


def test_the_page_stands_alone_and_names_stay_text(built):
    found = page(built)
    assert set(NAMES) <= set(found.pieces)
    assert "script" not in found.tags
    assert [link[:15] for link in found.links] == ["data:image/png;"]


def test_unknowns_are_judged_and_their_flags_explained(built):
    text = page(built).text
    blank, strong = text.split(NAMES[0])[1].split(NAMES[1])[:2]
    assert "< LOD" in blank
    assert "cannot tell" in blank
    value, sign, half, verdict = strong.split()[:4]
    assert (sign, verdict) == ("±", "above")
    assert abs(float(value) - 5000) < float(half)
    assert "NA no result cannot tell failed" in text
    assert FLAGS["failed"] in text
    assert FLAGS["saturated"] not in text
    assert "The spectrum is flat" in text.split("NA no result")[1]


def test_results_csv_is_the_results_table_and_runs_no_formula(built):
    with (built / "reports/007/results.csv").open(encoding="utf-8", newline="") as stream:
        head, *rows = csv.reader(stream)
    assert head == [*COLUMNS, "data"] and {row[-1] for row in rows} == {"simulated"}
    assert [row[1] for row in rows[::2]] == [NAMES[0], "'=1+1", "007", "NA"]


def test_a_second_run_gives_the_same_bytes(built, root):
    build(root, "007")
    assert sha256(root / "reports/007/report.html") == sha256(built / "reports/007/report.html")


def test_a_limit_of_the_users_own(root):
    (root / "params.yaml").write_text("report:\n  limit: {nitrate: 7 g/L}\n", encoding="utf-8")
    build(root, "007")
    text = page(root).text
    assert "detect nitrate at the chosen limit" in text
    assert "cannot see" not in text
    assert "below" in text.split(NAMES[0])[1].split(NAMES[1])[0].split()


@pytest.mark.parametrize(("share", "fit"), [(0.29, True), (0.31, False)])
def test_an_instrument_is_fit_with_an_loq_of_30_per_cent_of_the_limit(root, share, fit):
    loq = aq.load_model(root / "reports/007/model.json").limits().loq[0]
    (root / "params.yaml").write_text(f"report:\n  limit: nitrate={loq / share}", encoding="utf-8")
    build(root, "007")
    html = (root / "reports/007/report.html").read_text(encoding="utf-8")
    assert ('class="box good"' in html, "not fit to judge" not in html) == (fit, fit)


def test_findings_and_what_was_left_out_are_listed(root):
    path = root / "reports/007/model.json"
    said = {"findings": ("Standard <b> reads 9.",), "left_out": ("Standard c is dark.",)}
    aq.Model(aq.load_model(path).record.model_copy(update=said)).save(path)
    build(root, "007")
    text = page(root).text
    assert "have 1 finding:" in text and "nothing doubtful" not in text
    assert "Standard <b> reads 9. Left out of the calibration: Standard c is dark." in text


def test_a_validation_with_the_first_releases_columns_is_read(built, root):
    path = root / "reports/007" / VALIDATION
    pd.read_csv(path).iloc[:, :10].to_csv(path, index=False)
    build(root, "007")
    assert page(root).text.split("Files and")[0] == page(built).text.split("Files and")[0]


@pytest.mark.slow
def test_without_a_test_set_and_in_a_unit_that_needs_a_density(tmp_path):
    reports = prepare(tmp_path, STUDY.replace("mg/L", "mmol/kg").replace("true", "false"))
    build(tmp_path, "007")
    text = page(tmp_path).text
    assert "cannot be compared" in text
    assert "density" in text
    assert "no unknowns" in text
    assert "imulated" not in text
    assert (reports / "results.csv").read_text(encoding="utf-8") == ",".join(COLUMNS) + "\n"


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("params.yaml", "report: {limit: Mars}", r"params\.yaml.*Mars"),
        ("params.yaml", "report: {limits: EU}", r"params\.yaml.*one key"),
        ("data/007/study.yaml", STUDY, r"model\.json.*changed"),
        (f"reports/007/{VALIDATION}", "a,b\n1,2\n", r"validation\.csv: not a results table"),
        (f"reports/007/{VALIDATION}", ",".join(COLUMNS), "no results for nitrate"),
    ],
)
def test_bad_input_leaves_the_last_report(built, root, file, content, message):
    (root / file).write_text(content, encoding="utf-8")
    with pytest.raises(aq.InputError, match=message):
        build(root, "007")
    assert page(root).text == page(built).text


@pytest.mark.slow
def test_the_command_names_a_missing_model(root):
    (root / "reports/007/model.json").unlink()
    command = [sys.executable, "-m", "aquaraman.report", "007"]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert "model.json: missing" in done.stderr


@pytest.mark.parametrize("name", ["NA", "007", "-x", "'q"])
def test_an_analytes_name_survives_the_saved_table(tmp_path, name):
    class Model:
        analytes = (Analyte(name, "g/L"),)

    with writing(tmp_path / "v.csv") as stream:
        write_csv(pd.DataFrame({"analyte": [name]}).reindex(columns=COLUMNS), stream)
    assert list(read_validation(tmp_path / "v.csv", Model).analyte) == [name]


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (12345.6, 451.2, "12350 ± 450"),
        (0.123456, 0.00996, "0.123 ± 0.010"),
        (-0.004, 1.26, "0.0 ± 1.3"),
        (-3.21e-6, 1.1e-6, "−0.0000032 ± 0.0000011"),
        (1234567.0, float("nan"), "1230000"),
    ],
)
def test_a_result_is_rounded_as_its_uncertainty_is(value, uncertainty, text):
    assert with_uncertainty(value, uncertainty) == text
