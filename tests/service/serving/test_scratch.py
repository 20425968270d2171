import stat
import tempfile

from service.serving.scratch import scratch_folder


def test_a_new_server_clears_what_a_killed_one_left_but_not_a_live_ones_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in ("rankfill-serve-killed", "something-else"):
        (tmp_path / name / "models").mkdir(parents=True)
    (tmp_path / "rankfill-serve-link").symlink_to("something-else")
    with scratch_folder() as first, scratch_folder() as second:
        assert first.is_dir() and second.is_dir()
        assert stat.S_IMODE(first.stat().st_mode) == 0o700
    assert sorted(path.name for path in tmp_path.iterdir()) == ["rankfill-serve-link", "something-else"]
    assert (tmp_path / "something-else" / "models").is_dir()
