"""`spotband fit`, for one problem file or a folder of them. Start at `command`.

`single` fits one file. `fleet` pairs each file of a folder with its `logs` to make `cells`, has
`workers` fit them, here or on a `cluster`, and gives a `report`. Both put a fit into its file by
the rules in `problems`.
"""
