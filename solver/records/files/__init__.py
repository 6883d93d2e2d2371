"""Stage 1 of reading a log: turn a file of any accepted kind into sheets of rows of text.

Start at `archives.unpacked`, which detects a file's format and opens gzips and zips. Excel files
then go to `workbook`, and Parquet to `parquet`. Text is decoded by `text`, and split by `keyed`
(JSON lines, RADIUS) or `delimited` (CSV). Each gives a `sheet.Sheet`, and one `limits.Budget` caps
the total unpacked.
"""
