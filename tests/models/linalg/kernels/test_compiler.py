import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import models

HERE = Path(__file__).parent


@pytest.mark.slow
def test_the_kernels_are_right_on_a_processor_with_narrow_vectors(tmp_path):
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    lanes = "from models.linalg.kernels.simd import LANES; print(LANES)"
    assert subprocess.check_output([sys.executable, "-c", lanes], env=plain, text=True) == "8\n"
    tests = HERE / "test_products.py", HERE / "test_posterior.py", HERE.parents[1] / "lists" / "test_als.py"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests]
    done = subprocess.run(command, env=plain, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.slow
def test_a_kernel_is_compiled_again_when_a_file_that_it_calls_changes(tmp_path):
    copy = tmp_path / "models"
    shutil.copytree(Path(models.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    script = (
        "import numpy as np; from models.linalg.lowrank import LowRank\n"
        "at = np.zeros(1, np.int32)\n"
        "print(LowRank.product(np.full((1, 1), 2.0), np.full((1, 1), 3.0)).at(at, at)[0])"
    )

    def product():
        return float(subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path, text=True))

    assert product() == 6
    simd = copy / "linalg" / "kernels" / "simd.py"
    simd.write_text(simd.read_text() + "\n\n@device\ndef total(vector):\n    return 7.0\n")
    assert product() == 7
