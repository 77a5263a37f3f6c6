"""Books of contracts and their files. Private: use `nested_risk`."""
