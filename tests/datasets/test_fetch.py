import hashlib
import json
import shutil
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest
import yaml

from aquaraman.datasets import dig4bio, kocevska, luciani, simulate
from aquaraman.datasets.fetch import fetch
from aquaraman.errors import InputError

SMALL = "Spectra ID,401,405.3, Nitrate,Nitrite ,Sulphate\n0,7.10,8,122,0,0\n1,9,1e1,511,511,0\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.server.files.get(self.path)
        if body is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if self.path in self.server.cut else body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def host(monkeypatch):
    """A local server that stands in for every public host, in every test of this file."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.cut = {}, set()
        server.url = f"http://127.0.0.1:{server.server_port}/"
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(kocevska, "URL", server.url)
        monkeypatch.setattr(dig4bio, "URL", server.url)
        monkeypatch.setattr(luciani, "URL", server.url + "files?version=3")
        thread = threading.Thread(target=server.serve_forever, args=(0.005,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def into(tmp_path):
    return tmp_path / "project" / "data"


@pytest.fixture
def small(tmp_path):
    path = tmp_path / luciani.FILE
    path.write_bytes(SMALL.encode())
    return path


@pytest.fixture
def instruments(tmp_path, monkeypatch, host):
    """Stand-ins for the Dig4Bio files, on disk and on the server."""
    folder = tmp_path / "clone" / "data" / "raw"
    folder.mkdir(parents=True)
    for number, name in enumerate(dig4bio.HASHES):
        body = f"200,202,Mg_SO4\n1,2,{number}\n".encode()
        (folder / name).write_bytes(body)
        host.files[f"/{name}"] = body
        monkeypatch.setitem(dig4bio.HASHES, name, hashlib.sha256(body).hexdigest())
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def publish(host, entry, body=SMALL):
    other = {"filename": "notes.pdf", "download_url": host.url + "notes"}
    host.files["/files?version=3"] = json.dumps([other, entry]).encode()
    host.files["/file"] = body.encode()


@pytest.mark.parametrize(
    "source", [None, ".", "kocevska", "kocevska/original", "kocevska/original/train.npz"]
)
def test_kocevska_equals_the_reference_tables(shared, host, into, source):
    reference = shared / "data" / "kocevska"
    if source is None:
        host.files = {f"/{path.name}": path.read_bytes() for path in reference.glob("original/*")}
    (study,) = fetch("kocevska", source=source and shared / "data" / source, into=into)
    assert study == into / "kocevska" / "study.yaml"
    for name in ("calibration.csv", "test.csv", "study.yaml"):
        assert (study.parent / name).read_bytes() == (reference / name).read_bytes()
    assert "GPL-3.0" in (study.parent / "CREDIT.md").read_text(encoding="utf-8")


def test_kocevska_names_the_file_that_is_missing(shared, tmp_path, into):
    shutil.copytree(
        shared / "data/kocevska/original",
        tmp_path / "part",
        ignore=shutil.ignore_patterns("test.npz"),
    )
    with pytest.raises(InputError, match=r"part: the set also needs test\.npz"):
        fetch("kocevska", source=tmp_path / "part", into=into)


def test_dig4bio_gives_a_study_for_each_instrument(shared, into):
    reference = shared / "data" / "dig4bio"
    studies = fetch("dig4bio", source=reference, into=into)
    for study, name in zip(studies, ("anton_532", "anton_785", "timegate"), strict=True):
        assert study == into / f"dig4bio_{name}" / "study.yaml"
        assert study.read_bytes() == (reference / f"{name}.yaml").read_bytes()
        table = f"{name}.csv"
        assert (study.parent / table).read_bytes() == (reference / table).read_bytes()


def test_a_download_leaves_only_the_studies(instruments, into):
    studies = fetch("dig4bio", into=into)
    assert sorted(into.iterdir()) == [study.parent for study in studies]
    assert (studies[2].parent / "timegate.csv").read_bytes() == b"200,202,Mg_SO4\n1,2,2\n"
    assert "Lange" in (studies[2].parent / "CREDIT.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("absent", "answered 404"), ("changed", "SHA-256"), ("cut", "connection failed")],
)
def test_a_failed_download_leaves_nothing(instruments, host, into, fault, cause):
    if fault == "absent":
        del host.files["/timegate.csv"]
    elif fault == "changed":
        host.files["/timegate.csv"] += b"\n"
    else:
        host.cut.add("/timegate.csv")
    with pytest.raises(InputError, match=rf"timegate\.csv: .*{cause}.*--from"):
        fetch("dig4bio", into=into)
    assert not into.parent.exists()


@pytest.mark.parametrize("given", [".", "timegate.csv"])
def test_hashes_are_checked_for_files_on_disk_too(instruments, into, given):
    (instruments / "timegate.csv").write_bytes(b"200,202,Mg_SO4\n1,2,9\n")
    with pytest.raises(InputError, match=r"timegate\.csv: this is not the file as published"):
        fetch("dig4bio", source=instruments / given, into=into)
    assert not into.exists()


def test_a_renamed_file_is_known_by_its_hash(instruments, into):
    renamed = (instruments / "anton_785.csv").rename(instruments / "anton_785 (1).csv")
    assert fetch("dig4bio", source=renamed, into=into) == [into / "dig4bio_anton_785/study.yaml"]
    assert (into / "dig4bio_anton_785/anton_785.csv").read_bytes() == renamed.read_bytes()


def test_a_missing_instrument_is_reported(instruments, tmp_path, into, caplog):
    (instruments / "anton_532.csv").unlink()
    assert len(fetch("dig4bio", source=tmp_path, into=into)) == 2
    assert "anton_532.csv" in caplog.text


def test_a_second_fetch_restores_what_is_missing_and_keeps_the_users_files(instruments, into):
    studies = fetch("dig4bio", into=into)
    (studies[0].parent / "notes.txt").write_bytes(b"mine")
    before = contents(into)
    studies[0].unlink()
    assert fetch("dig4bio", into=into) == studies
    assert contents(into) == before


def test_a_changed_file_stops_the_whole_fetch(instruments, into):
    studies = fetch("dig4bio", into=into)
    shutil.rmtree(studies[0].parent)
    studies[2].write_bytes(b"mine")
    before = contents(into)
    with pytest.raises(InputError, match=r"timegate.study\.yaml: exists and differs"):
        fetch("dig4bio", into=into)
    assert contents(into) == before


def test_wrong_names_and_places_are_refused(small, tmp_path, into):
    with pytest.raises(InputError, match="luciani, kocevska, dig4bio"):
        fetch("nocera", into=into)
    with pytest.raises(InputError, match="absent: no such file"):
        fetch("luciani", source=tmp_path / "absent", into=into)
    with pytest.raises(InputError, match=r"train\.npz.* not found"):
        fetch("kocevska", source=tmp_path, into=into)
    with pytest.raises(InputError, match="none of the published files"):
        fetch("dig4bio", source=small, into=into)
    with pytest.raises(InputError, match="this is a file"):
        fetch("luciani", source=small, into=small)
    assert contents(tmp_path) == {small: SMALL.encode()}


def test_luciani_splits_a_simulated_file_of_the_published_layout(tmp_path, into, caplog):
    table = simulate.published_table(replicates=2).rename(columns={"Nitrite": " Nitrite "})
    table.to_csv(tmp_path / "download.csv", index=False, encoding="utf-8-sig")
    (study,) = fetch("luciani", source=tmp_path / "download.csv", into=into)
    simulate.main([str(tmp_path / "simulated"), "--replicates", "2"])
    for name, ions in (("calibration.csv", {1}), ("test.csv", {2, 3})):
        assert (study.parent / name).read_bytes() == (tmp_path / "simulated" / name).read_bytes()
        assert set((pd.read_csv(study.parent / name).iloc[:, -3:] > 0).sum(axis=1)) == ions
    assert "simulated" not in yaml.safe_load(study.read_bytes())
    assert "holds 124 spectra of 1019 points, but the published file has 694" in caplog.text


def test_luciani_selects_the_solutions_of_the_papers_tables(tmp_path, into, caplog):
    printed = simulate.published_table(replicates=10).iloc[:, [0, 1, 2, -3, -2, -1]]
    # The published file's counts: 69 more spectra of one ion, and 5 more of two.
    others = [(0, level, 0) for level in (260, 756, 1250, 3800, 7600, 9000, 15333)] * 10
    others = pd.DataFrame([*others[1:], *[(1022, 1022, 0)] * 5], columns=printed.columns[-3:])
    table = pd.concat([others, printed.replace({"Sulphate": {16097: 16907}})]).fillna(1)
    table[printed.columns].to_csv(tmp_path / "download.csv", index=False)
    (study,) = fetch("luciani", source=tmp_path / "download.csv", into=into)
    names = ("calibration.csv", "test.csv", luciani.OTHERS)
    labels = [pd.read_csv(study.parent / name).iloc[:, -3:] for name in names]
    assert [(len(one), len(one.drop_duplicates())) for one in labels] == [
        (220, 22),
        (400, 40),
        (74, 8),
    ]
    assert 253 in set(labels[0].Nitrite) and 260 in set(labels[2].Nitrite)
    assert "74 spectra are of solutions that the paper does not list" in caplog.text
    assert "lacks" not in caplog.text


def test_luciani_names_the_printed_solutions_that_the_file_lacks(small, into, caplog):
    fetch("luciani", source=small, into=into)
    assert "A7, B1" in caplog.text and "E4, F1" in caplog.text


def test_luciani_keeps_a_file_of_other_solutions_whole(small, into, caplog):
    small.write_bytes(SMALL.replace(",122,", ",200,").encode())
    (study,) = fetch("luciani", source=small, into=into)
    assert pd.read_csv(study.parent / "calibration.csv").Nitrate.tolist() == [200]
    assert "all are kept" in caplog.text


@pytest.mark.parametrize("nested", [False, True])
def test_luciani_follows_either_form_of_the_listing(host, into, nested):
    address = {"download_url": host.url + "file"}
    if nested:
        details = address | {"sha256_hash": hashlib.sha256(SMALL.encode()).hexdigest()}
        publish(host, {"filename": luciani.FILE, "content_details": details})
    else:
        publish(host, {"name": luciani.FILE} | address)
    (study,) = fetch("luciani", into=into)
    header = b"Spectra ID,401,405.3,Nitrate,Nitrite,Sulphate\n"
    assert (study.parent / "calibration.csv").read_bytes() == header + b"0,7.10,8,122,0,0\n"
    assert (study.parent / "test.csv").read_bytes() == header + b"1,9,1e1,511,511,0\n"


def test_luciani_checks_the_hash_in_the_listing(host, into):
    details = {"download_url": host.url + "file", "sha256_hash": "0" * 64}
    publish(host, {"filename": luciani.FILE, "content_details": details})
    with pytest.raises(InputError, match="not the file as published"):
        fetch("luciani", into=into)


@pytest.mark.parametrize("answer", [b"<html>Sign in</html>", b"[]", b'{"error": 1}', b"7", b"\xff"])
def test_luciani_refuses_an_answer_that_does_not_list_the_file(host, into, answer):
    host.files["/files?version=3"] = answer
    with pytest.raises(InputError, match=r"does not list .*--from"):
        fetch("luciani", into=into)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (SMALL, "", "one column named Nitrate"),
        (",", ";", "one column named Nitrate"),
        ("Sulphate", "Chloride", "one column named Sulphate"),
        ("405.3", "401.0", "one column for each Raman shift"),
        (",511,511,0\n", ",51", "line 3: has 4 cells"),
        (",122,", ",,", "line 2: Nitrate is ''"),
        (",122,", ",-1,", "line 2: Nitrate is '-1'"),
        ("7.10", "high", "line 2: the intensity at 401"),
        ("511,511", "511,0", "both solutions of one ion and mixtures"),
        ("ID", "\xe9", "UTF-8"),
    ],
)
def test_luciani_refuses_another_layout(small, into, old, new, cause):
    small.write_bytes(SMALL.replace(old, new).encode("latin-1"))
    with pytest.raises(InputError, match=rf"{luciani.FILE}.*{cause}"):
        fetch("luciani", source=small, into=into)
    assert not into.exists()


def test_luciani_asks_for_an_archive_to_be_unpacked(small, tmp_path, into):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.write(small, small.name)
    with pytest.raises(InputError, match=r"all\.zip: this is an archive"):
        fetch("luciani", source=tmp_path / "all.zip", into=into)


def test_luciani_does_not_guess_between_two_versions(small, tmp_path, into):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / small.name).write_bytes(SMALL.replace("122", "306").encode())
    with pytest.raises(InputError, match="give the file that you mean"):
        fetch("luciani", source=tmp_path, into=into)
