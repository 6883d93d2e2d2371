"""Stage 1, bytes: from a file of any accepted kind to sheets of numbered rows of text.

Start at `archives.unpacked`. It tells a file's kind, opens gzips and zips, and hands what is inside
to `workbook`, to `parquet`, or to `text` and then `keyed` or `delimited`. Each of them gives the
`Sheet` of `sheet`, and charges what it unpacks to the log's one `limits.Budget`.
"""
