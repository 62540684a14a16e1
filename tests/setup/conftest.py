import shutil
import subprocess

import pytest

from tests.processes import environment
from tests.setup.installing import ROOT, WHEELS, sh


@pytest.fixture
def checkout(tmp_path):
    """A repository of the files as they are now, committed or not, with nothing that git ignores."""
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("This needs git and a checkout.")
    folder = tmp_path / "checkout"
    listed = subprocess.check_output(["git", "ls-files", "-z", "-co", "--exclude-standard"], cwd=ROOT, text=True)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    commit = "git -c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false commit -qm Snapshot"
    sh(f"git init -q && git add . && {commit}", folder, environment())
    yield folder
    shutil.rmtree(tmp_path)  # an installation is half a gigabyte, and pytest would keep it


@pytest.fixture
def offline(tmp_path):
    """An environment in which pip and uv see the downloaded wheels and no index, and the kernel is not yet compiled."""
    if not (WHEELS / "downloaded").exists():
        pytest.skip("The dependencies' wheels are not here. `make test-slow` downloads them.")
    (tmp_path / "uv.toml").write_text(f"no-index = true\nfind-links = ['{WHEELS}']\n")
    settings = environment(cache_dir=tmp_path / "cache", data_dir=tmp_path / "data")
    pip = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(WHEELS), "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    uv = {"UV_OFFLINE": "1", "UV_CONFIG_FILE": str(tmp_path / "uv.toml"), "UV_CACHE_DIR": str(tmp_path / "uv")}
    return {name: value for name, value in settings.items() if not name.startswith(("PIP_", "UV_"))} | pip | uv
