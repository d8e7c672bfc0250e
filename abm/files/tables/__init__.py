"""These modules split any text file or workbook into a table, for every other reader."""
