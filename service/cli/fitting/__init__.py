"""`spotband fit`, for one problem file or a folder of them. Start at `command`.

`fleet` pairs each file with its `logs` to make `cells`, has `workers` fit them, here or on a
`cluster`, and puts each fit into its file by the rules in `problems`.
"""
