from pdsc_explorer.apps.hosting import configure

configure(get_config(), notebooks="notebooks")  # noqa: F821
