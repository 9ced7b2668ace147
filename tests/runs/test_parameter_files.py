import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import JSON

from koilib import InputError, Parameters
from koilib.runs.parameters.files import read_parameter_file
from koilib.runs.storing.provenance import differences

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


BOMB = "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9 if n else 'x'}]\n" for n in range(12))
CHAIN = "".join(f"a{n}: &a{n} [{f'*a{n - 1}' if n else 'x'}]\n" for n in range(300))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("exclude: " + "[" * 600 + "]" * 600, "nested more than 50"),
        ('{"exclude": ' + "[" * 9000 + "]" * 9000 + "}", "nested more than 50"),
        ('{"exclude": ' + "[" * 60 + "]" * 60 + "}", "nested more than 50"),
        (CHAIN, "nested more than 50"),
        (BOMB, "aliases expanded"),
        ("exclude: &a [*a]", "inside itself"),
        ("cells: 3", "there is no parameter cells"),
        ('{"cells": [3]}', "damaged notebook"),
        (
            '{"format_version": 1, "parameters": {}, "provenance": {"inputs": 3}}',
            "provenance.inputs",
        ),
    ],
    ids=lambda text: text[:25],
)
def test_files_past_the_limits_are_refused(text, message, tmp_path):
    (tmp_path / "p.yml").write_text(text)
    with pytest.raises(InputError, match=f"p.yml.*{message}"):
        read_parameter_file(tmp_path / "p.yml")


def test_a_modest_alias_still_works(tmp_path):
    (tmp_path / "p.yml").write_text("n_surveys: &n 7\nn_coverage: *n")
    assert Parameters(**read_parameter_file(tmp_path / "p.yml")[0]).n_coverage == 7


NAMES = st.sampled_from(list(Parameters.model_fields))
VALUES = st.dictionaries(
    NAMES, JSON | st.sampled_from(["~nobody-/x", "x" * 300, 10**400]), max_size=2
)
RECORDS = st.fixed_dictionaries(
    {"format_version": st.just(1), "parameters": VALUES},
    optional=dict.fromkeys(["provenance", "vary", "boxes"], JSON),
)
YAML = st.lists(NAMES | st.sampled_from([*":-[]{},?!|\n\"'", ": ", "&a ", "*a", "\\U", "FFFFFFFF"]))


@settings(max_examples=400)
@given(
    st.one_of(
        JSON.map(json.dumps), VALUES.map(json.dumps), RECORDS.map(json.dumps), YAML.map("".join)
    )
)
def test_any_file_gives_parameters_or_an_input_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "fuzzed.yml"
    path.write_text(text)
    try:
        values, record = read_parameter_file(path)
        p = Parameters(**values)
    except InputError as error:
        assert str(error)
    else:
        assert set(p.to_dict()) == set(Parameters.model_fields)
        assert isinstance(differences(record.get("provenance", {}), {"stars": "0"}), list)
