from hsgen.api.cache import cache_contents, clear_cache
from hsgen.runtime import cache, compiler

KEY = "0123456789abcdef" * 2


def files(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_clearing_deletes_only_what_hsgen_put_there(tmp_path, monkeypatch):
    folder = tmp_path / "cache"
    monkeypatch.setenv("HSGEN_CACHE", str(folder))
    assert (cache_contents().size, folder.exists()) == (0, False)
    compiler._build.__wrapped__(compiler.njit, "def one():\n    return 1\n", "one", "int64()")
    assert cache.recall("test", "question", lambda: 1) == cache.recall("test", "question", lambda: 2)
    own = sum((folder / name).stat().st_size for name in files(folder))
    users = {
        "notes.txt",
        "schemes/mine.json",
        f"data/{KEY}.json",
        f"kernels/{KEY}/notes",
        "kernels/a/module.py",
    }
    for name in [*users, f"schemes/{KEY}.json", f"../elsewhere/{KEY}.json"]:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    (folder / "sources").symlink_to(tmp_path / "elsewhere")

    shown = cache_contents()
    assert (shown.kernels, shown.answers, shown.size) == (1, 2, own)
    assert clear_cache() == shown
    assert files(tmp_path) == {f"cache/{name}" for name in users} | {f"elsewhere/{KEY}.json"}
    assert sorted(path.name for path in (folder / "kernels").iterdir()) == [KEY, "a"]
    assert cache.recall("test", "question", lambda: 2) == 2
