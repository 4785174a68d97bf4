"""Multi-echelon, multi-commodity, multi-period supply chain network design."""
