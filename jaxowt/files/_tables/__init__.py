"""The table reader and the CSV writer. Polars is imported only when a file is read."""

from jaxowt.files._tables._options import TableOptions
from jaxowt.files._tables._read import read_table
from jaxowt.files._tables._table import Column, Table, TimeAxis
from jaxowt.files._tables._write import write_csv

__all__ = ["Column", "Table", "TableOptions", "TimeAxis", "read_table", "write_csv"]
