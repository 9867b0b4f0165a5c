"""A study: everything that determines a run. Frozen, checked once, TOML in and out."""

from .loading import StudySource, load_study, parse_setting
from .schema import Study

__all__ = ["Study", "StudySource", "load_study", "parse_setting"]
