"""The families of objects that make up a ``Boolean`` model. docs/objects.md has the method."""

from fieldchain.objects._boolean import density_in
from fieldchain.objects._families import Box, Channel, Ellipsoid, Family, Fracture

__all__ = ["Box", "Channel", "Ellipsoid", "Family", "Fracture", "density_in"]
