import subprocess
import sys
from pathlib import Path

import fornix


def run_python(code, cwd):
    return subprocess.run([sys.executable, "-c", code], cwd=cwd, check=True, capture_output=True, text=True).stdout


def test_it_is_installed_with_its_types_and_all_its_names():
    folder = Path(fornix.__file__).parent
    assert folder.parent.name == "site-packages"
    assert (folder / "py.typed").exists()
    for name in dir(fornix):
        getattr(fornix, name)


def test_only_reading_needs_the_readers_dependencies(tmp_path):
    code = "import sys, fornix; fornix.run; print({'h5py', 'pandas', 'nibabel'} & set(sys.modules))"
    assert run_python(code, tmp_path) == "set()\n"


def test_it_does_not_hide_the_stubs_that_a_user_has_generated(tmp_path):
    (tmp_path / "fornix/v1").mkdir(parents=True)
    (tmp_path / "fornix/v1/gateway_pb2.py").write_text("print('stub')")
    assert run_python("from fornix.v1 import gateway_pb2; from fornix import run", tmp_path) == "stub\n"
