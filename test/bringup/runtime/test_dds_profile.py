"""The shipped Fast DDS profile gives way to the user's own."""

from xml.etree import ElementTree

import pytest

from foa_ros.bringup.runtime.dds import profile_environment


def test_the_shipped_profile_is_the_default():
    (path,) = set(profile_environment({}).values())
    assert ElementTree.parse(path).find("{*}participant").get("is_default_profile") == "true"


@pytest.mark.parametrize(
    "name", ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE", "FASTDDS_BUILTIN_TRANSPORTS"]
)
def test_a_variable_of_the_users_wins(name):
    assert profile_environment({name: "own"}) == {}


def test_a_profile_in_the_working_folder_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert profile_environment({}) == {}
