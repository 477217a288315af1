"""The release. Rooms read it here, since the top of the package lies above them."""

__version__ = "0.4.0"
