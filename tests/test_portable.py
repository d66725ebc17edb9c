"""What Windows, macOS and network mounts lack, taken away here."""

import errno
import os
import stat

import pytest
import torch
from lightning.pytorch.accelerators import MPSAccelerator

from rockcast.errors import InputError
from rockcast.io.atomic import write_text
from rockcast.methods.store import resolve_device
from rockcast.training import loop
from tests.helpers import SHIPPED, rockcast

fcntl = pytest.importorskip("fcntl", reason="this is Windows itself")
POSIX_ONLY = "pread preadv pwrite pwritev fdatasync sched_getaffinity posix_fadvise posix_fallocate"
BINARY = 1 << 30


def like_windows(patch, within):
    """Its rules hold for the files `within` some folders."""
    real_open, real_sync = os.open, os.fsync

    def open_(path, flags, *more, **options):
        if any(str(path).startswith(str(folder)) for folder in within):
            if os.path.isdir(path) and "dir_fd" not in options:  # noqa: PTH112
                raise PermissionError(errno.EACCES, "Permission denied", path)
            assert flags & BINARY or "lock" in str(path), f"{path} would be opened as text"
        return real_open(path, flags & ~BINARY, *more, **options)

    def sync(file):
        if fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        real_sync(file)

    for name in POSIX_ONLY.split():
        patch.delattr(os, name, raising=False)
    patch.setattr(os, "O_BINARY", BINARY, raising=False)
    patch.setattr(os, "open", open_)
    patch.setattr(os, "fsync", sync)


def like_a_network_mount(patch, within):
    real_sync = os.fsync

    def sync(file):
        if stat.S_ISDIR(os.fstat(file).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")
        real_sync(file)

    patch.setattr(os, "fsync", sync)


@pytest.mark.parametrize("form", ["segy", "zarr"])
def test_cubes_are_the_same_bytes_everywhere(form, demo, tmp_path, monkeypatch):
    monkeypatch.setattr("rockcast.report.style.save", lambda *_: None)
    field = tmp_path / "field.yaml"
    cubes = "{p_impedance: seismic/p_impedance.sgy, s_impedance: seismic/s_impedance.sgy}"
    field.write_text(f"folder: {demo}\nseismic: {{attributes: {cubes}, inlines: [0, 1003]}}")
    words = ["invert", field, f"checkpoint={SHIPPED}", "outputs=[mean]", f"format={form}"]
    made = []
    for system in (lambda *_: None, like_windows, like_a_network_mount):
        out = tmp_path / str(len(made))
        with monkeypatch.context() as patch:
            system(patch, [demo, tmp_path])
            assert rockcast(*words, f"out={out}") == 0
        files = [*out.glob("clay_mean.sgy"), *out.glob("clay_mean.zarr/**/*")]
        made.append({p.relative_to(out): p.read_bytes() for p in files if p.is_file()})
    assert made[0] and made[0] == made[1] == made[2]


@pytest.mark.parametrize(("code", "remedy"), [(errno.ENOSPC, "Free"), (errno.EACCES, "Close")])
def test_only_a_full_disk_is_called_one(code, remedy, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=remedy):
        write_text(tmp_path / "a.txt", "text")
    assert not list(tmp_path.iterdir())


def test_auto_never_chooses_apples_gpu(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(MPSAccelerator, "is_available", staticmethod(lambda: True))
    assert resolve_device("auto").type == "cpu"
    assert loop._trainer({"accelerator": "auto"}, []).strategy.root_device.type == "cpu"
    with pytest.raises(InputError, match="Use auto or cpu"):
        resolve_device("mps")
