import os
import subprocess
import sys

import numba
import pytest

from gleamherd.runtime import jit, machine_code, sources
from tests.runtime.support import copy_of_package

HELPER = "from gleamherd.runtime.jit import inlined\n@inlined\ndef offset(): return 1\n"
LOOP = """
from gleamherd.helper import offset
from gleamherd.runtime.jit import kernel
@kernel
def moved(x): return x + offset()
"""
RUN = "from gleamherd.loop import moved; print(moved({}), len(moved.stats.cache_hits))"


def doubled(x):
    return 2 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def comes_from_disk():
    """Whether a fresh kernel, which must give the right result, finds its machine code."""
    compiled = jit.kernel(doubled)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


def flipped(content):
    middle = len(content) // 3
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda good: good[:-20], lambda good: good[::-1], flipped]
)
def test_damaged_code_is_compiled_again(cache, damage):
    assert [comes_from_disk(), comes_from_disk()] == [False, True]
    (file,) = cache.rglob("*.nb?")
    file.write_bytes(damage(file.read_bytes()))
    assert [comes_from_disk(), comes_from_disk()] == [False, True]


def test_one_signature_s_code_is_not_taken_for_another_s(cache):
    comes_from_disk()
    (of_integers,) = cache.rglob("*.nbc")
    jit.kernel(doubled)(0.25)
    (of_floats,) = set(cache.rglob("*.nbc")) - {of_integers}
    of_floats.write_bytes(of_integers.read_bytes())
    assert jit.kernel(doubled)(0.25) == 0.5


def test_the_versions_last_used_are_kept(cache, monkeypatch):
    def run_version(digest):
        for folder in cache.glob("*/gleamherd-*"):
            os.utime(folder, (0, folder.stat().st_mtime - 100))
        monkeypatch.setattr(sources, "DIGEST", digest)
        monkeypatch.setattr(sources, "digest_of", lambda _: digest)
        return comes_from_disk()

    found = [run_version(digest) for digest in "abcdaeab"]
    assert found == [False, False, False, False, True, False, True, False]
    assert len(list(cache.rglob("*.nbc"))) == machine_code._KEPT_VERSIONS


def test_nothing_is_kept_by_a_process_that_outlives_an_upgrade(cache, monkeypatch):
    monkeypatch.setattr(sources, "DIGEST", "of the sources when the process started")
    assert [comes_from_disk(), comes_from_disk()] == [False, False]


def test_a_numba_with_another_kind_of_cache_gets_none(cache, monkeypatch):
    monkeypatch.setattr(numba.core.dispatcher, "FunctionCache", lambda _: object())
    assert [comes_from_disk(), comes_from_disk()] == [False, False]


def test_users_own_functions_are_cached_as_ever(cache):
    comes_from_disk()
    assert numba.njit(cache=True)(doubled)(1) == 2
    assert [file.parent.parent for file in cache.rglob("*.nbi")] == [cache]


def test_the_digest_is_the_same_on_windows_and_ignores_backups(tmp_path):
    package = copy_of_package(tmp_path)
    file = package / "errors.py"
    file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    (package / "._errors.py").write_text("junk")
    assert sources.digest_of(package) == sources.DIGEST


@pytest.mark.parametrize("shared_folder", [False, True])
def test_an_upgrade_of_a_helper_reaches_the_loops_that_use_it(tmp_path, shared_folder):
    package = copy_of_package(tmp_path)
    (helper := package / "helper.py").write_text(HELPER)
    (package / "loop.py").write_text(LOOP)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache") * shared_folder}

    def at_once(*arguments):
        lines = ([sys.executable, "-B", "-c", RUN.format(each)] for each in arguments)
        options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE, "text": True}
        processes = [subprocess.Popen(line, **options) for line in lines]
        return [process.communicate()[0].strip() for process in processes]

    assert at_once(1, 0.5) == ["2 0", "1.5 0"]
    assert at_once(1, 0.5) == ["2 1", "1.5 1"]
    before = helper.stat()
    helper.write_text(HELPER.replace("1", "7"))
    os.utime(helper, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert at_once(1) == ["8 0"]


@pytest.mark.parametrize("compile_", [jit.kernel, jit.inlined, jit.shared])
def test_only_options_of_numba_s_manual_are_used(cache, compile_):
    documented = {"nopython", "nogil", "error_model", "forceinline", "boundscheck"}
    assert set(compile_(doubled).targetoptions) <= documented
