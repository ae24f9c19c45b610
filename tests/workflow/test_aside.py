import os
import sys

import pytest

from aquaraman.workflow.aside import alongside, aside

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")


def test_in_a_users_notebook_the_work_is_done_at_once():
    done = []
    aside(lambda: done.append(os.getpid()))
    assert done == [os.getpid()]


def test_in_a_stage_the_file_is_there_by_the_end(tmp_path):
    with alongside():
        aside(lambda: (tmp_path / "by").write_text(str(os.getpid())))
    assert (int((tmp_path / "by").read_text()) != os.getpid()) == (sys.platform == "linux")


def test_a_file_that_cannot_be_written_fails_the_stage(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"), alongside():
        aside(lambda: (tmp_path / "absent" / "figure.pdf").write_text(""))
