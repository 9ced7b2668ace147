from koilib.runs.storing.disk_cache import CacheEntry


def test_an_entry_is_found_by_its_key_and_replaced_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("KOILIB_CACHE", str(tmp_path))
    entry = CacheEntry("fits", 1, b"data")
    entry.write(b"two\nlines")
    assert CacheEntry("fits", 1, b"data").read() == b"two\nlines"
    assert CacheEntry("fits", 2, b"data").read() is None
    entry.path.write_bytes(entry.path.read_bytes()[:-1])
    assert entry.read() is None
    entry.write(b"again")
    assert entry.read() == b"again"


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("KOILIB_CACHE", str(tmp_path / "file"))
    CacheEntry("fits").write(b"lost")
    assert CacheEntry("fits").read() is None
