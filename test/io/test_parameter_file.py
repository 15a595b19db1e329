import pytest

from niching_mcl.core.errors import ParameterError
from niching_mcl.io.parameter_file import load_parameters


def section(node, values):
    return f"{node}:\n  ros__parameters: {{{values}}}\n"


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8", **options):
        (tmp_path / "params.yaml").write_bytes(text.encode(encoding))
        return load_parameters(tmp_path / "params.yaml", **options)

    return write_and_load


@pytest.mark.parametrize(
    "node", ["amcl", "/amcl", "tb3_0/amcl", "/a/b/amcl", "/**", "/**/amcl", "/*/amcl", "/a/*"]
)
def test_any_key_that_can_name_the_node_applies(load, node):
    text = section(node, "alpha1: 0.1") + section("map_server", "alpha2: 9")
    assert load(text, "utf-16") == {"alpha1": 0.1}


def test_namespaces_and_parameters_may_nest(load):
    text = "robot:\n  amcl:\n    ros__parameters:\n      initial_pose:\n        x: 1\n"
    assert load(text) == {"initial_pose.x": 1}


def test_wildcard_and_repeated_sections_combine(load):
    text = section("/**", "a: 1, b: 1") + section("amcl", "b: 2") + section("amcl", "c: 3")
    assert load(text) == {"a": 1, "b": 2, "c": 3}


def test_a_plain_list_of_values_needs_no_section(load):
    assert load("max_beams: 30\n") == {"max_beams": 30}


def test_several_robots_need_a_namespace(load):
    text = section("/**", "a: 0") + section("left/amcl", "b: 1") + section("right/amcl", "b: 2")
    with pytest.raises(ParameterError, match="--namespace from /left, /right"):
        load(text)
    assert load(text, namespace="/right") == {"a": 0, "b": 2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (section("planner", "a: 1"), "no section for the node /amcl"),
        ("amcl:\n  ros_parameters:\n    a: 1\n", "no ros__parameters under amcl"),
        ("amcl: [", "not valid YAML"),
        ("just words", "not YAML of the form"),
    ],
)
def test_a_malformed_file_is_refused_with_its_cause(load, text, cause):
    with pytest.raises(ParameterError, match=cause):
        load(text)


def test_real_files_load(data_dir):
    paths = list(data_dir.glob("amcl_params/*.yaml"))
    assert paths
    for path in paths:
        values = load_parameters(path)
        assert values["alpha1"] == 0.2
        assert "controller_frequency" not in values
