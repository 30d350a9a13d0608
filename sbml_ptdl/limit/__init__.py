"""The PDMP's statistics without sampling."""
