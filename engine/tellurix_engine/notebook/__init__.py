"""What `to_xarray`, `to_dataframe`, `plot` and a notebook's HTML view give. See `shown`."""
