"""The one reader of tables, from CSV files and workbooks."""
