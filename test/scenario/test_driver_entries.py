import pytest
from driver_messages import SITE, site_with

from foa_ros.core import InputError
from foa_ros.scenario import parse_scenario


def test_the_addresses_of_a_layout_count_up():
    site = parse_scenario(SITE.replace("address: 0", "address: 0x10"))
    assert [sensor.address for sensor in site.sensors] == ["0x10", "17", "18", ""]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (site_with("preset: nooplop_nodeframe2"), "did you mean 'nooploop_nodeframe2'"),
        (site_with("range: data"), "needs a 'topic'"),
        (site_with("topic: /uwb"), "does not say what to read"),
        (site_with("preset: pozyx"), "does not say which sensor"),
        (site_with("preset: loco"), "does not say which target"),
        (site_with("preset: distance, topic: '/{tag}/d'"), "no topic name"),
        (site_with("preset: distance, range: 'a..b'"), "no field path"),
        (site_with("preset: distance, sensor: index"), "position in a list"),
        (site_with("preset: distance, type: Float64"), "no message type"),
        (site_with("preset: distance, scale: 0"), "out of range"),
        (site_with("preset: pixel, bearing: x"), "two ways"),
        (site_with("preset: pixel").replace("range_bearing", "range"), "no sensor measures"),
        (SITE.replace("address: 2", "address: '007'"), "address of 'r0' too"),
        (SITE.replace("address: 0", "address: AN"), "count up"),
        (SITE.replace("address: 2", "address: ''"), "is empty"),
    ],
)
def test_a_mistake_names_its_line_and_cure(text, message):
    with pytest.raises(InputError, match=rf"line \d+.*{message}"):
        parse_scenario(text)
