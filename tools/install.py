"""Install packages in this Python's environment: with uv, which is quicker, or else with pip.

The Makefile calls this before anything is installed, with arguments that both tools take.
uv does not read pip's settings, so it is handed them, and takes packages from pip's main index.
"""

import ast
import os
import subprocess
import sys
from pathlib import Path

UV_VERSION = "0.13.15"
UV_FOLDER = Path(sys.prefix) / "uv"  # apart from the packages, which a run's record lists
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
PIP_INSTALL = [*PIP, "install", "--quiet", "--no-deps", "--no-compile"]

# Each setting of pip's that uv has too: uv's variable, and what parts several values in it.
IN_UV = {
    "index-url": ("UV_DEFAULT_INDEX", None),
    "find-links": ("UV_FIND_LINKS", ","),
    "constraint": ("UV_CONSTRAINT", " "),
    "cert": ("SSL_CERT_FILE", None),
    "no-cache-dir": ("UV_NO_CACHE", None),
}
# Pip chooses among the wheels of all indexes, but uv among those of the first that has the version.
# An extra index may hold only a poorer one, such as soundfile's without its library. So uv is not
# told of them, and pip takes over if the main index lacks a package.
LEFT_TO_PIP = {"extra-index-url"}
# These have no bearing on what is installed, or from where. Any other setting needs pip itself.
HARMLESS = {
    *("break-system-packages", "cache-dir", "config-file", "default-timeout", "no-input"),
    *("disable-pip-version-check", "progress-bar", "quiet", "require-virtualenv", "retries"),
    *("root-user-action", "timeout"),
}


def pip_settings() -> dict[str, str]:
    """What `pip install` reads from its files and variables. A later section overrides."""
    aloud = os.environ | {"PIP_QUIET": "0"}  # a quiet pip lists nothing, not even its index
    listing = subprocess.check_output([*PIP, "config", "list"], env=aloud, text=True)
    pairs = [line.partition("=") for line in listing.splitlines()]
    return {
        key.removeprefix(section): ast.literal_eval(value)
        for section in ("global.", "install.", ":env:.")
        for key, _, value in pairs
        if key.startswith(section) and value != "''"
    }


def uv_environment(settings: dict[str, str]) -> dict[str, str]:
    """The environment with pip's settings in place of uv's own, which may name another index."""
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("UV_") or name == "UV_CACHE_DIR"
    }
    for key in settings.keys() & IN_UV.keys():
        name, separator = IN_UV[key]
        environment[name] = separator.join(settings[key].split()) if separator else settings[key]
    return environment


def install_with_uv(arguments: list[str]) -> str | None:
    """Returns the reason if it could not."""
    settings = pip_settings()
    if others := settings.keys() - IN_UV.keys() - LEFT_TO_PIP - HARMLESS:
        return f"pip is set up with {', '.join(sorted(others))}"
    uv = UV_FOLDER / "bin" / "uv"
    fetch = [*PIP_INSTALL, "--only-binary", ":all:", "--target", UV_FOLDER, f"uv=={UV_VERSION}"]
    if not uv.exists() and subprocess.run(fetch, capture_output=True).returncode:
        return f"uv {UV_VERSION} cannot be had"
    command = [uv, "pip", "install", "--quiet", "--no-config", "--no-deps"]
    command += ["--python", sys.executable, *arguments]
    ran = subprocess.run(command, env=uv_environment(settings))
    return "uv failed" if ran.returncode else None


def install(arguments: list[str]) -> int:
    try:
        reason = install_with_uv(arguments)
    except (OSError, subprocess.CalledProcessError):  # pip names a fault in its own settings
        reason = "uv cannot be started"
    if reason is None:
        return 0
    print(f"Using pip, since {reason}.", flush=True)
    return subprocess.run([*PIP_INSTALL, *arguments]).returncode


if __name__ == "__main__":
    sys.exit(install(sys.argv[1:]))
