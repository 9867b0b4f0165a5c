"""The line, the plane, radial states and the polar sector, behind the protocol in `base`."""
