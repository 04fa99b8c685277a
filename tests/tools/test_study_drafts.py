import json
import tomllib

import pytest

from soilgrid import InputError
from soilgrid.inputs.study_file import read_toml
from soilgrid.tools.study_drafts import save_draft


@pytest.fixture
def save(tmp_path):
    """Saves a study whose samples are a temporary file with the given text."""

    def saved(text="first", keys=None, **more):
        (tmp_path / "copy.csv").write_text(text)
        samples = {"key": "samples", "keys": {"path": str(tmp_path / "copy.csv"), **(keys or {})}}
        draft = {"folder": str(tmp_path / "研究"), "keys": {"study.kind": "capacity"}}
        draft["files"] = [samples | {"remark": "two\nlines", "is_temporary": True}]
        (tmp_path / "draft.json").write_text(json.dumps(draft | more))
        return save_draft(tmp_path / "draft.json")

    return saved


def copies(study):
    return {file.name: file.read_text() for file in (study.parent / "inputs").iterdir()}


def test_saving_again_replaces_the_copies(save):
    save()
    assert copies(save("second")) == {"samples.csv": "second"}


def test_a_copy_that_was_edited_or_is_open_in_the_project_is_kept(save):
    inputs = save().parent / "inputs"
    (inputs / "samples.csv").write_text("corrected")
    save("second")
    study = save("third", open_files=[str(inputs / "samples-2.csv")])
    assert copies(study) == {"samples.csv": "corrected", "samples-2.csv": "second", "samples-3.csv": "third"}
    assert read_toml(study)["samples"]["path"] == "inputs/samples-3.csv"
    assert copies(save("fourth")) == {"samples.csv": "corrected", "samples-2.csv": "fourth"}


def test_a_study_that_was_edited_is_not_replaced(save):
    study = save()
    study.write_text("# mine")
    with pytest.raises(InputError, match="changed by hand"):
        save("second")
    assert study.read_text() == "# mine" and copies(study) == {"samples.csv": "first"}


def test_awkward_names_and_long_lists_are_written_as_plain_toml(save):
    keys = {"where": {"样点 编号.a": [f'S{number}，"甲"' for number in range(90)]}, "crs": 'LOCAL_CS["a",UNIT["m",1]]'}
    study = save(keys=keys)
    text = study.read_text(encoding="utf-8")
    assert read_toml(study)["samples"] == tomllib.loads(text)["samples"] == keys | {"path": "inputs/samples.csv"}
    assert max(map(len, text.splitlines())) <= 120


def test_chosen_columns_become_pollutants_and_further_keys_join_them(save):
    further = "[pollutant.镉]\nscreening = 0.3\n[samples]\nnon_detects = 'zero'"
    keys = read_toml(save(keys={"pollutants": ["镉含量(mg/kg)", "六价铬"]}, further_keys=further))
    assert keys["samples"] == {"path": "inputs/samples.csv", "pollutants": ["Cd", "Cr(VI)"], "non_detects": "zero"}
    assert keys["pollutant"] == {"Cd": {"column": "镉含量(mg/kg)", "screening": 0.3}, "Cr(VI)": {"column": "六价铬"}}


def test_a_mistake_leaves_the_earlier_study_whole(save):
    study = save()
    with pytest.raises(InputError, match="Cd_top and Cd_deep are both Cd"):
        save("second", keys={"pollutants": ["Cd_top", "Cd_deep"]})
    with pytest.raises(InputError, match="Further keys: this is not valid TOML"):
        save("second", further_keys="[soil")
    assert copies(study) == {"samples.csv": "first"}
