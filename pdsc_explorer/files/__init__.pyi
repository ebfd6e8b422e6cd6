from .archive import load, save
from .dispersion import BandFit, ResonanceFit, fit_resonances
from .export import export_branch, export_comb, export_mat, export_netcdf, export_profile, to_xarray
from .resonances import ResonanceTable, read_resonances
from .streams import FileError, MissingArgumentError

__all__ = [
    "BandFit",
    "FileError",
    "MissingArgumentError",
    "ResonanceFit",
    "ResonanceTable",
    "export_branch",
    "export_comb",
    "export_mat",
    "export_netcdf",
    "export_profile",
    "fit_resonances",
    "load",
    "read_resonances",
    "save",
    "to_xarray",
]
