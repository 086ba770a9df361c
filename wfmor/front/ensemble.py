"""The released path of the ensemble's class, which the full model shares with a trained front."""

from wfmor.plane.ensemble import Ensemble

__all__ = ["Ensemble"]
