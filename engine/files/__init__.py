"""Reading the files that users bring: solutions and kernel tables. Nothing is ever unpickled."""

from .fields import FileField, read_field
from .limits import ENDINGS, MOST_BYTES
from .tables import read_kernel_table
from .text import decode

__all__ = ["ENDINGS", "MOST_BYTES", "FileField", "decode", "read_field", "read_kernel_table"]
