"""Each student's server, which starts in their home folder."""

from pathlib import Path

from pdsc_explorer.apps.hosting import configure, copy_notebooks

copy_notebooks(Path("pdsc-notebooks"))
configure(get_config(), notebooks="pdsc-notebooks")  # noqa: F821
