"""The data that koilib ships or downloads, and the published values that it compares with."""
