import pytest

from pdsc_explorer.dynamics.checkpoint import Checkpoint

RECORDS = [{"index": 0, "value": 0.1 + 0.2}, {"index": 1, "text": "δ\n"}]


@pytest.fixture
def store(tmp_path):
    store = Checkpoint(tmp_path / "sweep.jsonl", "abc")
    assert store.open() == []
    for record in RECORDS:
        store.append(record)
    return store


def test_a_file_cut_at_any_byte_resumes_from_its_whole_records(store):
    whole = store.path.read_bytes()
    for length in range(len(whole) + 1):
        store.path.write_bytes(whole[:length])
        kept = store.open()
        assert kept == RECORDS[: max(whole[:length].count(b"\n") - 1, 0)]
        for record in RECORDS[len(kept) :]:
            store.append(record)
        assert store.path.read_bytes() == whole


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"abc", b"xyz", "another sweep"),
        (b'"version": 1', b'"version": 2', "version 2"),
        (b'{"format"', b"\xff notes", "not a sweep's checkpoint"),
        (b'"value"', b"value", "line 2"),
    ],
)
def test_other_files_are_refused_and_left_alone(store, old, new, words):
    content = store.path.read_bytes().replace(old, new) + b"last words"
    store.path.write_bytes(content)
    with pytest.raises(ValueError, match=words):
        store.open()
    assert store.path.read_bytes() == content


def test_bad_paths_are_refused(tmp_path):
    for path in (tmp_path, tmp_path / "missing" / "sweep.jsonl", 3):
        with pytest.raises(ValueError, match="checkpoint must be"):
            Checkpoint(path, "abc").open()
