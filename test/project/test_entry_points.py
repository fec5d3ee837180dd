import subprocess
import sys

import pytest


@pytest.mark.parametrize("module", ["foa_ros.cli.main", "foa_ros.bringup.container"])
def test_numpy_is_not_loaded_before_main_can_limit_its_threads(module):
    subprocess.run(
        [sys.executable, "-c", f"import sys, {module}; assert 'numpy' not in sys.modules"], check=True
    )
