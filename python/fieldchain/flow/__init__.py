"""Single-phase flow: well tests, pumping tests, their sensitivities, and upscaling."""

from fieldchain.flow._forward import Forward, RadialAverages
from fieldchain.flow._medium import SteadyState
from fieldchain.flow._reservoir import Aquifer, Reservoir
from fieldchain.flow._upscaling import Upscaled, effective_permeability, upscale
from fieldchain.flow._well import Well

__all__ = [
    "Aquifer",
    "Forward",
    "RadialAverages",
    "Reservoir",
    "SteadyState",
    "Upscaled",
    "Well",
    "effective_permeability",
    "upscale",
]
