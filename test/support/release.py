"""The modules, topics, parameters and launch arguments of the release."""

from pathlib import Path

import yaml

COMMIT = "1d41ea3"
INTERFACE = yaml.safe_load((Path(__file__).parents[1] / "released" / "interface.yaml").read_text())
MODULES = INTERFACE["modules"].split()
