"""Stand-ins for robots. Each module here may define rigs, and `all_rigs` finds them."""

import pkgutil
from importlib import import_module

from rigs.rig import Rig


def all_rigs():
    for module in pkgutil.iter_modules(__path__):
        import_module(f"{__name__}.{module.name}")
    return sorted((rig for rig in Rig.known if rig.robot), key=lambda rig: rig.__name__)
