"""Find Gazebo Classic, and run its programs under bubblewrap.

The sandbox needs no root. It lets Debian's Gazebo run from its own folder, and its network is loopback
alone, which keeps Gazebo's multicast discovery off the real one and several Gazebos apart.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from foa_ros.core.errors import SetupError
from foa_ros.files.atomic import prepare_folder, replacing

SHARED = "/tmp/foa"  # where the sandbox sees the one folder that it may write to

_PATH = "/usr/local/bin:/usr/bin:/bin"
# What every Gazebo says that has no sound card, screen or network.
_HARMLESS = re.compile(r"ALSA|AL lib|OpenAL|Audio|RenderEngine|getifaddrs|\[Msg\]")
_SOURCE = Path(__file__).with_name("classic_plugin.cc")


def _cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "foa_ros"


def find_root() -> Path | None:
    """Return the root of the system with Gazebo Classic: this one, or the one from setup-gazebo.sh."""
    if shutil.which("gzserver", path=_PATH):
        return Path("/")
    root = Path(os.environ.get("FOA_GAZEBO_ROOT") or _cache() / "gazebo11")
    return root.absolute() if (root / ".complete").exists() else None


def has_program(name: str) -> bool:
    """Tell whether the sandbox has a program."""
    root = find_root() or Path("/")
    return any((root / folder.lstrip("/") / name).exists() for folder in _PATH.split(":"))


def start(script: str, folder: Path, variables: dict[str, str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a shell script in the sandbox, in `folder`. `options` are those of Popen.

    Whatever it starts ends when the script does, or this process.
    """
    root, bwrap = find_root(), shutil.which("bwrap")
    if root is None or bwrap is None:
        missing = "Gazebo Classic" if root is None else "bubblewrap"
        raise SetupError(f"{missing} is not installed; run `make setup-gazebo` in a checkout of foa_ros")
    command = [bwrap, "--unshare-net", "--unshare-pid", "--die-with-parent", "--ro-bind", str(root), "/"]
    command += ["--dev", "/dev", "--proc", "/proc", "--tmpfs", "/tmp", "--ro-bind-try", "/sys", "/sys"]
    command += ["--bind", str(folder.absolute()), SHARED, "--chdir", SHARED]
    if "DISPLAY" in variables:
        authority = os.environ.get("XAUTHORITY") or str(Path.home() / ".Xauthority")
        command += ["--ro-bind-try", "/tmp/.X11-unix", "/tmp/.X11-unix"]
        command += ["--dev-bind-try", "/dev/dri", "/dev/dri"]
        command += ["--ro-bind-try", authority, "/tmp/.Xauthority"]
    return subprocess.Popen(
        [*command, "sh", "-c", script],
        env={"PATH": _PATH, "HOME": "/tmp", "LC_ALL": "C", **variables},
        stdin=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C goes to the owner, which ends the sandbox in its own time
        **options,
    )


def built_plugin() -> Path:
    """Return the world plugin, which is compiled once for each source and Gazebo. Raises SetupError."""
    root = find_root() or Path("/")
    versions = sorted(path.name for path in root.glob("usr/lib/*/libgazebo.so.*"))
    digest = hashlib.sha256(_SOURCE.read_bytes() + repr((root, versions)).encode()).hexdigest()[:16]
    library = _cache() / f"lockstep-{digest}" / "liblockstep.so"
    if library.exists():
        return library
    prepare_folder(library.parent)
    shutil.copy(_SOURCE, library.parent)
    with replacing(library) as scratch:
        flags = "-std=c++17 -shared -fPIC -w $(pkg-config --cflags --libs gazebo)"
        script = f"g++ {_SOURCE.name} -o {scratch.name} {flags}"
        compiler = start(script, library.parent, {}, stderr=subprocess.PIPE)
        print("Compiling the plugin for Gazebo Classic, once.", file=sys.stderr)
        complaint = compiler.communicate()[1].decode(errors="replace")
        if compiler.returncode:
            raise SetupError(explain("the plugin did not compile; install g++ and libgazebo-dev", complaint))
    return library


def uncoloured(output: str) -> str:
    """Return what a Gazebo has printed, without its colour codes."""
    return re.sub(r"\x1b\[[0-9;]*m", "", output)


def explain(problem: str, output: str) -> str:
    """Return the message for a failure in the sandbox, with the last lines of its `output`."""
    if output.startswith("bwrap:"):
        problem = "bubblewrap could not make a sandbox for Gazebo; allow user namespaces, or run as root"
    lines = uncoloured(output).splitlines()
    telling = [line for line in lines if line.strip() and not _HARMLESS.search(line)]
    return "\n  ".join([problem, *telling[-5:]])
