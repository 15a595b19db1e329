import pytest

from niching_mcl.core.errors import ParameterError
from niching_mcl.io.parameter_file import load_parameters

ALIASES = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"a{level + 1}: &a{level + 1} [{', '.join([f'*a{level}'] * 9)}]\n" for level in range(11)
)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ALIASES + "amcl: {ros__parameters: {max_beams: *a11}}", "50,000 values"),
        ("max_beams: " + "[" * 5000 + "]" * 5000, "32 levels"),
        ("max_beams: &loop [*loop]", "inside its own anchor"),
        ("max_beams: !!bool perhaps", "not valid YAML"),
        ("/**" * 40 + "/amcl: {ros__parameters: {}}", "too long a node name"),
    ],
    ids=["aliases", "nesting", "loop", "tag", "wildcards"],
)
def test_a_file_past_a_limit_is_refused_in_a_short_line(tmp_path, text, cause):
    (tmp_path / "params.yaml").write_text(text)
    with pytest.raises(ParameterError, match=cause) as refusal:
        load_parameters(tmp_path / "params.yaml")
    assert len(str(refusal.value)) < 300


def test_ordinary_aliases_and_merges_are_read(tmp_path):
    text = "common: &common {max_beams: &n 90}\namcl: {ros__parameters: {<<: *common, min_particles: *n}}"
    (tmp_path / "params.yaml").write_text(text)
    assert load_parameters(tmp_path / "params.yaml") == {"max_beams": 90, "min_particles": 90}
