"""Answer the four things that Snakemake asks of conda, without any channel.

An environment is a new venv that sees the packages of this Python. As in conda, the real pip then
installs the file's pip section, from the folder of the file.
"""

import json
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import yaml


def install(base):
    """Returns the folder to put on the PATH."""
    (base / "bin").mkdir(parents=True)
    (base / "bin/activate").write_text('export CONDA_PREFIX="$1" PATH="$1/bin:$PATH"\n')
    (base / "bin/conda").write_text(
        f'#!/bin/sh\nexec "{sys.executable}" "{__file__}" "{base}" "$@"\n'
    )
    (base / "bin/conda").chmod(0o755)
    return base / "bin"


def create(file, prefix):
    venv.create(prefix, symlinks=True)
    (packages,) = prefix.glob("lib/python*/site-packages")
    (prefix / "site-packages").symlink_to(Path(yaml.__file__).parents[1])
    (packages / "theirs.pth").write_text(str(prefix / "site-packages"))
    note = {"name": "python", "url": "https://channel.example/python-3.conda", "md5": "0" * 32}
    (prefix / "conda-meta").mkdir()
    (prefix / "conda-meta/python.json").write_text(json.dumps(note))
    wanted = prefix / "wanted.txt"
    wanted.write_text("\n".join(yaml.safe_load(file.read_text())["dependencies"][-1]["pip"]))
    pip = [prefix / "bin/python", "-m", "pip", "install", "--no-index", "--no-deps", "-r", wanted]
    subprocess.run(pip, cwd=file.parent, check=True)


if __name__ == "__main__":
    base, *words = sys.argv[1:]
    if words[0] == "env":
        create(*(Path(words[words.index(option) + 1]) for option in ("--file", "--prefix")))
    elif words[0] == "--version":
        print("conda 25.1.0")
    else:
        strict = {"channel_priority": "strict"}
        print(
            json.dumps({"conda_prefix": base, "platform": sysconfig.get_platform(), "get": strict})
        )
