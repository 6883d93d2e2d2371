"""Stage 1 of reading a log: turn a file of any accepted kind into sheets of rows of text.

Start at `archives.unpacked`. It detects a file's kind, opens gzips and zips, and hands the contents
to `workbook`, to `parquet`, or to `text` and then `keyed` or `delimited`. The result is always a
`sheet.Sheet`, and all that is unpacked counts against the log's one `limits.Budget`.
"""
