from pathlib import Path


def test_a_locked_file_is_reported_under_its_own_name(aoci, monkeypatch):
    def replace(draft, target):
        raise PermissionError(13, "Access is denied", str(draft), None, str(target))

    Path("policy.json").write_text("old")
    monkeypatch.setattr(Path, "replace", replace)
    aoci("solve --out policy.json", code=2)
    assert aoci.err.startswith("error: policy.json: Access is denied. Check its permissions")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"policy.json": "old"}
