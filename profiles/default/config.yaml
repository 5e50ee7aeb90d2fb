# Read on every run, since it stands beside the Snakefile.
rerun-incomplete: true   # after a kill, redo what was under way without being asked
scheduler: greedy        # honours priorities, and starts no solver for each decision

# Snakemake and Matplotlib keep files in the home folder, which may be read-only. Only a profile is
# read before Snakemake makes its cache there.
__use_yte__: true
__definitions__:
  - |
    import atexit, os, shutil, tempfile
    for variable, usual in (("XDG_CACHE_HOME", "~/.cache"), ("XDG_CONFIG_HOME", "~/.config")):
        try:
            folder = os.path.expanduser(os.environ.get(variable) or usual)
            os.makedirs(folder, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            os.environ[variable] = tempfile.mkdtemp(prefix="zaqlms-")
            atexit.register(shutil.rmtree, os.environ[variable], ignore_errors=True)
  # Snakemake meets a missing or badly saved config file with a traceback.
  - |
    import pathlib, sys
    for word in sys.argv[1:]:
        if word.endswith((".yaml", ".yml")) and "=" not in word:
            try:
                pathlib.Path(word).read_text("utf-8")
            except UnicodeError:
                sys.exit(f"Error: Snakemake reads only UTF-8, and {word} is not. Save it as UTF-8.")
            except OSError as error:
                sys.exit(f"Error: {word}: {error.strerror}.")
