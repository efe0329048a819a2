from .at_age import AtAge as AtAge
from .at_age import read_at_age as read_at_age
from .files import read_text as read_text
from .files import read_toml_text as read_toml_text
from .files import resolve as resolve
from .headings import Column as Column
from .reading import read_table as read_table
from .table import Table as Table
