"""`spotband fit`, for one problem file or a folder of them. Start at `command`.

`single` fits one file, and `fleet` a folder. For a folder, `logs` finds each cell's logs, `cells`
defines the job of fitting one cell, `workers` runs the jobs on this machine or `cluster` on Dask,
and `report` collects the results. `problems` decides whether and how a fit is written to its file.
"""
