"""The thirteen figures of Rankin, Avitabile, Baladron, Faye and Lloyd (arXiv:1304.7206)."""

from .command import draw_paper

__all__ = ["draw_paper"]
