"""Find the files that ship with the package, however it was installed."""

from pathlib import Path

from foa_ros.core.errors import SetupError


def shipped(folder: str) -> Path:
    """Return the shipped `config`, `launch` or `msg` folder."""
    package = Path(__file__).resolve().parents[1]
    in_wheel, in_checkout = package / "share", package.parent
    under_prefix = [parent / "share" / "foa_ros" for parent in package.parents]  # colcon
    for share in (in_wheel, in_checkout, *under_prefix):
        if (share / "package.xml").is_file() and (share / folder).is_dir():
            return share / folder
    raise SetupError(f"the {folder} folder of foa_ros is missing; install the package again")
