"""Krylov solves, Newton's method, time stepping and spectra."""
