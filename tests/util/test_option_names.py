import shlex

from aoci_gym._util.option_names import format_options, option_name, options_as_flags

OPTIONS = {"time_column": "a b", "hold": True, "missing": ["-9", "n/a"], "where": {"id": "it's"}}


def test_keywords_can_be_pasted_into_a_call():
    assert eval(f"dict({format_options(**OPTIONS)})") == OPTIONS


def test_flags_can_be_pasted_into_a_shell():
    with options_as_flags():
        words = shlex.split(format_options(**OPTIONS))
    assert "|".join(words) == "--time-column|a b|--hold|--missing|-9|--missing|n/a|--where|id=it's"


def test_flags_are_named_only_within_the_block():
    with options_as_flags():
        assert option_name("fit_share") == "--fit-share"
    assert option_name("fit_share") == "`fit_share`"
