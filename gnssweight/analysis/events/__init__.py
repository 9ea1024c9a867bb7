"""Diffraction, multipath and attenuation, found and named."""
