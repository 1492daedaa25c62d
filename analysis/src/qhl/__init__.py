"""Load, fit and plot the results of qhl, the quantum Hall Liouvillian code.

Units are ℓ = ħ = v = 1. Figures are in `qhl.plot`.
"""

from importlib.metadata import version

from qhl._curves import density_profile, propagator, relative_d_est
from qhl._exponent import ExponentFit, fit_exponent
from qhl._forms import FormComparison, FormFit, compare_forms
from qhl._load import ResultFileError, load
from qhl._scan import load_scan, table
from qhl._spectrum import born_spectrum, diffusivity, spectrum
from qhl._window import TooLittleData, default_window

__version__ = version("qhl")
__all__ = [
    "ExponentFit",
    "FormComparison",
    "FormFit",
    "ResultFileError",
    "TooLittleData",
    "born_spectrum",
    "compare_forms",
    "default_window",
    "density_profile",
    "diffusivity",
    "fit_exponent",
    "load",
    "load_scan",
    "propagator",
    "relative_d_est",
    "spectrum",
    "table",
]
