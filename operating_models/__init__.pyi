from .catalogue import fit as fit
from .catalogue import load as load
from .catalogue import names as names
from .fitting.fit import Fit as Fit
from .importers.ss3 import import_ss3 as import_ss3
