"""Any data file as a `Table`, and the CSV writer. Polars is imported only when a file is read."""

from jaxowt.tables._options import TableOptions
from jaxowt.tables._read import read_table
from jaxowt.tables._table import Column, Table, TimeAxis
from jaxowt.tables._write import write_csv

__all__ = ["Column", "Table", "TableOptions", "TimeAxis", "read_table", "write_csv"]
