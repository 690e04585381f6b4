import pytest

from aoci_gym import Model, policies
from aoci_gym.oracle.named_policies import policy_by_name


@pytest.mark.parametrize(
    ("name", "actions"),
    [("threshold:4", [0, 1, 1]), ("periodic:4", [0, 0, 1]), ("zero-wait", [1, 1, 1])],
)
def test_a_name_gives_its_policy(name, actions):
    policy = policy_by_name(name, Model())
    assert policy([[3, 3], [4, 3], [4, 4]]).tolist() == actions


def test_any_other_name_is_a_file(tmp_path):
    policies.periodic(7).save(tmp_path / "p.json")
    assert policy_by_name(str(tmp_path / "p.json"), Model()) == policies.periodic(7)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("periodic", "needs a whole number, as in periodic:6"),
        ("threshold:0", "threshold must be a whole number.*not 0"),
        ("optimum", "Did you mean 'optimal'.*threshold:N, periodic:N, or a policy file"),
    ],
)
def test_a_bad_name_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        policy_by_name(name, Model())
