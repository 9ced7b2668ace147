import pytest

from koilib import InputError, Parameters
from koilib.runs.parameter_files import read_parameter_file

TEXT = "# ours\nmax_period: 1e2\nexclude: [952.10, 961.01]\ndrop_estimated: no\nstars:\n"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").replace("ours", "été").encode("cp1252"),
        ("---\n" + TEXT.replace("max_period: ", "Max Period:\t")).encode("utf-8-sig"),
    ],
)
def test_parameter_files_as_people_save_them(content, tmp_path):
    (tmp_path / "p.yml").write_bytes(content)
    p = Parameters(**read_parameter_file(tmp_path / "p.yml")[0])
    assert p.changed() == {"max_period": 100, "exclude": ["952.10", "961.01"]}


def test_paths_are_found_beside_the_file(files, tmp_path):
    (tmp_path / "p.yml").write_text("stars: stars.csv")
    assert Parameters(**read_parameter_file(tmp_path / "p.yml")[0]).stars == files["stars"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nseed: 2", "line 2: seed is set twice"),
        ("seed: 1\n  x: [", "line 2: this is not valid YAML"),
        ("seed = 1", "must hold lines such as"),
        ("sede: 1", "Did you mean seed"),
        ('{"cells": []}', "has not been executed"),
    ],
)
def test_bad_files_are_explained(text, message, tmp_path):
    (tmp_path / "p.yml").write_text(text)
    with pytest.raises(InputError, match=f"p.yml.*{message}"):
        read_parameter_file(tmp_path / "p.yml")
