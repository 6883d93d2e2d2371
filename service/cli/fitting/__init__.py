"""`spotband fit`, for one problem file or a folder of them."""
